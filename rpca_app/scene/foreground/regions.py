"""Where to look: rectangles, polygons and mask pictures, combined into one picture of the watched area."""

from collections.abc import Sequence

import cv2
import numpy as np


def draw_shape(corners: list[tuple[float, float]], shape: tuple[int, int]) -> np.ndarray:
    canvas = np.zeros(shape, np.uint8)
    cv2.fillPoly(canvas, [np.rint(np.clip(corners, -1e6, 1e6)).astype(np.int32)], (1,))
    return canvas > 0


def watched_area(
    wanted: Sequence[np.ndarray], ignored: Sequence[np.ndarray], shape: tuple[int, int]
) -> np.ndarray | None:
    """255 inside any wanted region (anywhere if there is none) and outside the ignored ones, at `shape`."""
    if not wanted and not ignored:
        return None
    area = np.any(wanted, axis=0) if wanted else np.ones_like(ignored[0])
    for region in ignored:
        area = area & ~region
    return cv2.resize(np.uint8(255) * area, shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)
