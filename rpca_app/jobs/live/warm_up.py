"""Compiling and loading the kernels before a camera is opened, since it would not wait for that."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from rpca_app.jobs.live.settings import live_settings
from rpca_app.jobs.options import Options
from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.scene.live import LiveSeparator

SIDE = 64
FRAMES = 30


def warm_up() -> None:
    """Separate a small clip in which the light changes and a square passes, which needs every kernel."""
    layout = replace(Layout("yuv", SIDE, SIDE), subsampled=True)
    rng = np.random.default_rng(0)
    separator = LiveSeparator(layout, live_settings(Options(), "", layout.shapes[0], layout, 1 / 10))
    scene = rng.uniform(60, 140, layout.size)
    shading = np.linspace(0, 1, layout.size) ** 4
    for number in range(FRAMES):
        samples = (scene + (number % 3) * 8 * shading).astype(np.uint8)
        layout.planes(samples)[0][20:32, 2 * number - 30 : 2 * number - 18] = 255
        separator.apply(Frame(samples, number, Fraction(number, 10), Fraction(1, 10), ""))
