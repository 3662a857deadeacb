"""A second process compiles the kernels that a first run needs last, while that run compiles those it needs first.

Numba compiles one function at a time in a process. The two meet in its cache, so nothing is lost if this one fails.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction

import numpy as np

from rpca_app.lowrank.solver.solve import Settings, solve, solver_maker
from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.runtime.jit import on_compile
from rpca_app.runtime.parent import exit_with
from rpca_app.runtime.stops import on_stop
from rpca_app.runtime.threads import thread_count
from rpca_app.scene.background.fit.model import Background
from rpca_app.scene.background.noise import noise_of_one_picture
from rpca_app.scene.background.rendering import Rendered
from rpca_app.scene.foreground.detector import Detector
from rpca_app.scene.settings import SceneSettings


@contextmanager
def compiling_beside() -> Iterator[None]:
    """Start the second process if a kernel has to be compiled and there is a core for it."""
    processes = list[subprocess.Popen[bytes]]()
    is_first = threading.Semaphore(thread_count() > 1)

    def start() -> None:
        if is_first.acquire(blocking=False):
            same_package = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
            command = [sys.executable, "-P", "-m", __name__, str(os.getpid())]
            nowhere = subprocess.DEVNULL
            with suppress(OSError):
                processes.append(
                    subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere, env=same_package)
                )

    def kill() -> None:
        for process in processes:
            process.kill()

    try:
        with on_stop(kill), on_compile(start):
            yield
    finally:
        kill()
        for process in processes:
            process.wait()


def _solve() -> None:
    matrix = np.random.default_rng(0).normal(size=(8, 4)).astype(np.float32)
    settings = Settings(weight=0.5, delta=0.1, tol=1e-3, max_iter=2, beta=None, method="suslmr")
    solve(matrix, matrix < 1, solver_maker("suslmr", {}), settings, None)


def _render(layout: Layout) -> np.ndarray:
    """Return a grey background."""
    centre = np.full(layout.size, 50, np.float32)
    no_basis = np.empty((0, layout.size), np.int16)
    gain = np.eye(1, 2)
    model = Background(layout, centre, no_basis, gain, rows=np.empty(0), ridge=np.empty(0), level=1, solve={})
    return model.render(gain)[0]


def _detect(layout: Layout, background: np.ndarray) -> None:
    samples = background.copy()
    layout.planes(samples)[0][100:200, 100:160] = 200
    frame = Frame(samples, 0, Fraction(0), Fraction(1), "")
    noise = noise_of_one_picture(samples, background, layout)
    Detector(layout, SceneSettings(window=1, sample_frames=1)).apply(Rendered(frame, background, noise))


if __name__ == "__main__":
    exit_with(parent=int(sys.argv[1]))
    ordinary = Layout("yuv", 640, 360, subsampled=True)  # and large enough for its outlines to be refined
    _solve()
    _detect(ordinary, _render(ordinary))
