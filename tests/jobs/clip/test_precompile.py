import os
import subprocess
import sys

import cv2
import numpy as np
import psutil
import pytest
from commands import finish, start, wait_for
from footage import crossing, write_video

SIGNATURES = """
import os, runpy, sys
from rpca_app import separate
from rpca_app.lowrank.solver import kernels
from rpca_app.scene.background.fit import lift
from rpca_app.scene.foreground import blobs, edges, features

late = [kernels.measure, kernels.correct, kernels.unpack, lift.compose, features._measure, blobs._boxes, edges.refined]
if len(sys.argv) > 1:
    separate(sys.argv[1], outputs=[])
else:
    sys.argv.append(str(os.getppid()))
    runpy.run_module("rpca_app.jobs.clip.precompile", run_name="__main__")
for kernel in late:
    print(*(f"{kernel.__name__}{signature}" for signature in kernel.signatures), sep="\\n")
"""


def signatures(*clip):
    """Return what separating the clip compiles or, with no clip, what the second process does."""
    return subprocess.check_output([sys.executable, "-c", SIGNATURES, *clip], text=True).splitlines()


def test_the_second_process_compiles_what_an_ordinary_video_needs(tmp_path):
    light = np.linspace(0, 40, 640)[:, None]  # which comes and goes, so that there is something to solve
    frames = [
        cv2.resize(frame, (640, 360)) * 0.8 + light * (n % 3) / 2 for n, frame in enumerate(crossing().frames[::2])
    ]
    video = write_video(tmp_path / "clip.mp4", np.uint8(frames))
    beside = signatures()
    needed = signatures(video)
    assert beside
    assert all(beside)
    assert set(beside) <= set(needed)


@pytest.mark.skipif(sys.platform == "win32", reason="uses signals")
@pytest.mark.parametrize("stop", ["terminate", "kill"])
def test_a_stop_ends_the_second_process_too(clip, tmp_path, stop):
    cache = tmp_path / "cache"
    fresh = os.environ | {"NUMBA_CACHE_DIR": str(cache), "RPCA_APP_THREADS": "2"}
    run = start("separate", clip, "-o", tmp_path / "out", env=fresh)
    children = psutil.Process(run.pid).children
    (second,) = wait_for(lambda: [child for child in children() if "precompile" in " ".join(child.cmdline())])
    getattr(run, stop)()
    finish(run)
    wait_for(lambda: not second.is_running() or second.status() == psutil.STATUS_ZOMBIE)
    assert not list(cache.rglob("*refined*"))  # which it compiles last
