"""Run the tests in a fresh venv that holds the oldest declared version of every dependency.

python -m scripts.check.lower_bounds [PYTEST ARGUMENTS]
"""

import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def oldest_requirements() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [project["optional-dependencies"][name] for name in ("cluster", "formats", "sklearn", "test")]
    declared = [requirement for group in (project["dependencies"], *extras) for requirement in group]
    return [requirement.replace(">=", "==") for requirement in declared if ">=" in requirement]


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        python = Path(folder, "Scripts" if sys.platform == "win32" else "bin", "python")
        subprocess.run([python, "-m", "pip", "install", "--quiet", f"{ROOT}[test]", *oldest_requirements()], check=True)
        return subprocess.run([python, "-m", "pytest", "-n", "2", *sys.argv[1:]], cwd=ROOT).returncode


if __name__ == "__main__":
    sys.exit(main())
