"""Refining an enlarged outline at full size, along its edge alone."""

from typing import NamedTuple

import numpy as np

from rpca_app.media.frames.layout import Layout
from rpca_app.runtime.jit import helper, kernel
from rpca_app.scene.background.residual import CHROMA_WEIGHT

f32 = np.float32
CORE = 235  # of 255 in the soft mask: surely inside
FRINGE = 40  # possibly inside
EDGE_SHARE = 0.45  # of the contrast nearby
LEAST_CONTRAST = 12.0  # grey levels; under it, single pixels are too noisy to say more than the reduced mask


class FullSize(NamedTuple):
    """A frame's planes and its background's, and what a difference in each is worth in grey levels."""

    picture: tuple[np.ndarray, ...]
    background: tuple[np.ndarray, ...]
    weights: np.ndarray

    @classmethod
    def of(cls, picture: np.ndarray, background: np.ndarray, layout: Layout) -> "FullSize":
        chroma = CHROMA_WEIGHT if layout.colour == "yuv" else 1
        weights = np.array([1, chroma, chroma], f32) / f32(layout.grey_level)
        return cls(tuple(layout.planes(picture)), tuple(layout.planes(background)), weights)


@kernel
def refined(soft: np.ndarray, nearby: np.ndarray, top: int, left: int, full: FullSize) -> np.ndarray:
    """Return a blob's mask, given its enlarged soft mask, the contrast near each pixel, and where these lie."""
    height, width = soft.shape
    distance = _distances(height, width, top, left, full)
    inside = np.zeros((height + 2, width + 2), np.uint8)
    for y in range(height):
        around = _sums_of_nine(distance, y)
        for x in range(width):
            differs = around[x] > f32(9 * EDGE_SHARE) * nearby[y, x]
            is_sharp = (soft[y, x] > CORE) | (differs & (soft[y, x] > FRINGE))
            inside[y + 1, x + 1] = is_sharp if nearby[y, x] > f32(LEAST_CONTRAST) else soft[y, x] > 127
    _repeat_edges(inside)
    mask = np.empty((height, width), np.uint8)
    for y in range(height):
        votes = _sums_of_nine(inside, y)
        for x in range(width):
            mask[y, x] = 255 if votes[x] > 4 else 0
    return mask


@helper
def _distances(height: int, width: int, top: int, left: int, full: FullSize) -> np.ndarray:
    """Return the largest difference in any plane, in grey levels, with a margin of one pixel."""
    distance = np.zeros((height + 2, width + 2), f32)
    differences = np.empty(width + 1, f32)
    for plane in range(len(full.picture)):
        own = full.picture[plane]
        other = full.background[plane]
        weight = full.weights[plane]
        halved = int(own.shape[1] < full.picture[0].shape[1])
        first = left >> halved
        stop = ((left + width - 1) >> halved) + 1
        for y in range(height):
            ours = own[(top + y) >> halved, first:stop]
            theirs = other[(top + y) >> halved, first:stop]
            for x in range(len(ours)):
                differences[x] = weight * abs(f32(ours[x]) - f32(theirs[x]))
            row = distance[y + 1, 1:]
            for x in range(width):
                row[x] = max(row[x], differences[np.uint64(((left + x) >> halved) - first)])
    _repeat_edges(distance)
    return distance


@helper
def _repeat_edges(padded: np.ndarray) -> None:
    for x in range(padded.shape[1]):
        padded[0, x], padded[-1, x] = padded[1, x], padded[-2, x]
    for y in range(len(padded)):
        padded[y, 0], padded[y, -1] = padded[y, 1], padded[y, -2]


@helper
def _sums_of_nine(padded: np.ndarray, y: int) -> np.ndarray:
    """Return the sum over the 3x3 pixels around each pixel of a row."""
    above = padded[y]
    row = padded[y + 1]
    below = padded[y + 2]
    sums = np.empty(len(row), f32)
    for x in range(len(row)):
        sums[x] = f32(above[x]) + f32(row[x]) + f32(below[x])
    for x in range(len(row) - 2):
        sums[x] += sums[x + 1] + sums[x + 2]
    return sums
