"""Where to look: rectangles, polygons and mask pictures, combined into one picture of the watched area."""

import re
from collections.abc import Sequence

import cv2
import numpy as np

from rpca_app.errors import SettingError


def parse_shape(text: str) -> np.ndarray | None:
    """The corners of `x,y,width,height` or `x1,y1,x2,y2,x3,y3,…`; None if the text is not numbers."""
    if not re.fullmatch(r"[-\d\s,;.]*", text):
        return None
    try:
        numbers = [float(part) for part in re.split(r"[\s,;]+", text.strip())]
    except ValueError:
        numbers = []
    if len(numbers) == 4 and min(numbers[2:]) > 0:
        x, y, width, height = numbers
        return np.array([(x, y), (x + width - 1, y), (x + width - 1, y + height - 1), (x, y + height - 1)])
    if len(numbers) >= 6 and len(numbers) % 2 == 0:
        return np.reshape(numbers, (-1, 2))
    raise SettingError(f"the region {text!r} is neither a rectangle x,y,width,height nor a polygon x1,y1,x2,y2,x3,y3,…")


def draw_shape(corners: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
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
