"""The margins of registered frames, where the camera looked elsewhere."""

from functools import partial

import cv2
import numpy as np

from rpca_app.media.frames.layout import Layout
from rpca_app.runtime.threads import each, tiles
from rpca_app.scene.geometry.homographies import rescaled, translation

STRIPE = 64  # rows that are filled at a time


def fill_margins(frames: np.ndarray, layout: Layout, to_sources: list[np.ndarray]) -> None:
    """Give each frame, where it did not look, the median of those that did, so that it casts no vote there.

    `to_sources` are the homographies from the registered view to each frame as it was taken.
    """
    start = 0
    for height, width in layout.shapes:
        planes = frames[:, start : start + height * width].reshape(len(frames), height, width)
        matrices = [rescaled(homography, layout.shapes[0], (height, width)) for homography in to_sources]
        each(partial(_fill_rows, planes, matrices), tiles(height, STRIPE))
        start += height * width


def _fill_rows(planes: np.ndarray, to_sources: list[np.ndarray], rows: slice) -> None:
    everywhere = np.ones(planes.shape[1:], np.uint8)
    flags = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
    size = (planes.shape[2], rows.stop - rows.start)
    matrices = (homography @ translation(0, rows.start) for homography in to_sources)
    is_seen = np.array([cv2.warpPerspective(everywhere, matrix, size, flags=flags) for matrix in matrices], bool)
    y, x = np.nonzero(is_seen.any(axis=0) & ~is_seen.all(axis=0))
    is_seen = is_seen[:, y, x]
    values = planes[:, rows.start + y, x]
    ranked = np.sort(np.where(is_seen, values, values.max(initial=0)), axis=0)
    median = np.take_along_axis(ranked, is_seen.sum(axis=0, keepdims=True) // 2, axis=0)
    planes[:, rows.start + y, x] = np.where(is_seen, values, median)
