"""The first run, from an install that cannot hold the kernels' cache."""

import os
import shutil
import subprocess

from commands import COMMAND, ROOT


def test_the_first_run_says_that_it_compiles_and_caches_outside_a_read_only_install(clip, tmp_path):
    package = shutil.copytree(ROOT / "rpca_app", tmp_path / "rpca_app", ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(package.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()  # a file in its place stops even root
    home = {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
    command = [*COMMAND, "separate", clip, "--overwrite"]
    first, second = (
        subprocess.run(command, cwd=tmp_path, env=os.environ | home, capture_output=True, text=True) for _ in range(2)
    )
    assert (first.returncode, second.returncode) == (0, 0), first.stderr
    assert "compiling" in first.stderr
    assert second.stderr == ""
