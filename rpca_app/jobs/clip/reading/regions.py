"""From the --roi and --ignore options to the area that is watched."""

from pathlib import Path

import cv2
import numpy as np

from rpca_app.errors import InputError
from rpca_app.jobs.options import Options, parse_shape
from rpca_app.media.pictures.reader import read_picture


def area_to_watch(
    options: Options, name: str, shape: tuple[int, int], judged_shape: tuple[int, int]
) -> np.ndarray | None:
    """Return 255 where to look, at `judged_shape`. Regions are given in the pixels of the input, which has `shape`."""
    size = f"{shape[1]}x{shape[0]}"

    def region(text: str) -> np.ndarray:
        corners = parse_shape(text)
        if corners is not None:
            drawn = _drawn(corners, shape)
            if not drawn.any():
                raise InputError(f"{name}: the region {text} lies outside its {size} frames")
            return drawn
        picture = read_picture(Path(text)).astype(np.float32)
        if picture.shape[:2] != shape:
            raise InputError(f"{text}: is {picture.shape[1]}x{picture.shape[0]}, but the frames of {name} are {size}")
        brightness = picture if picture.ndim == 2 else picture.max(axis=2)
        return brightness > brightness.max() / 2

    if not options.roi and not options.ignore:
        return None
    area = np.any([*map(region, options.roi)], axis=0) if options.roi else np.ones(shape, bool)
    for ignored in map(region, options.ignore):
        area = area & ~ignored
    watched = cv2.resize(np.uint8(255) * area, judged_shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)
    if not watched.any():
        raise InputError(f"{name}: --roi and --ignore leave nothing to watch")
    return watched


def _drawn(corners: list[tuple[float, float]], shape: tuple[int, int]) -> np.ndarray:
    canvas = np.zeros(shape, np.uint8)
    cv2.fillPoly(canvas, [np.rint(np.clip(corners, -1e6, 1e6)).astype(np.int32)], (1,))
    return canvas > 0
