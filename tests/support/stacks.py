"""Drawn stacks of measurements, with their truth."""

import numpy as np
from scipy import ndimage

from rpca_app.media.frames.convert import to_picture
from rpca_app.media.inputs import open_source

NOISE = 25


def flashing_cells(frames=150, side=96, seed=0):
    """A field that bleaches, in which cells flash and fade; and the flashes alone."""
    rng = np.random.default_rng(seed)
    sparks = np.zeros((frames, side, side))
    for row, column in rng.integers(6, side - 6, (12, 2)):
        for start in rng.integers(frames, size=max(1, frames // 70)):
            sparks[start:, row, column] += 0.8 ** np.arange(frames - start)
    flashes = 30_000 * ndimage.gaussian_filter(sparks, (0, 3, 3))
    field = 1800 + 3000 * ndimage.gaussian_filter(rng.normal(size=(side, side)), 4)
    bleaching = np.linspace(1, 0.8, frames)[:, None, None]
    return np.rint(bleaching * field + flashes + rng.normal(0, NOISE, flashes.shape)), flashes


def breathing_tissue(frames=120, side=80, seed=0):
    """Strong echoes of rank 3, under which a weak point moves; and the echoes alone."""
    rng, phase = np.random.default_rng(seed), np.arange(frames) / 9
    patterns = ndimage.gaussian_filter(rng.normal(size=(3, side, side)), (0, 1.5, 1.5))
    tissue = np.tensordot(np.c_[4000 + 0 * phase, 1500 * np.sin(phase), 300 * np.cos(2.3 * phase)], patterns, 1)
    stack = tissue + rng.normal(0, 2, tissue.shape)
    stack[np.arange(frames), 40, np.arange(frames) % side] += 60
    return stack.astype(np.float32), tissue


def frames_of(path, **options):
    source = open_source(path, 25, **options)
    return np.array([to_picture(frame.samples, source.layout) for frame in source.frames()])
