"""The residual of a frame: its reduced picture less its background's. Pictures are planes x height x width."""

from functools import cached_property

import cv2
import numpy as np

from rpca_app.runtime.jit import kernel
from rpca_app.scene.geometry.boxes import Region
from rpca_app.scene.geometry.vectors import magnitude

CHROMA_WEIGHT = 1.5  # against luma, which varies more
COARSE_BLUR = 1.0  # pixels of the halved picture: wide enough to average out grain and ripples


class Residual:
    """A picture and its background, both padded to even sides, and their difference at three scales."""

    def __init__(self, picture: np.ndarray, background: np.ndarray) -> None:
        self.shape = picture.shape[1:]
        self.picture = _evened(picture)
        self.background = _evened(background)
        planes, height, width = self.picture.shape
        self.halved = np.empty((planes, height // 2, width // 2), np.float32)
        _halve_difference(self.picture, self.background, self.halved)

    @cached_property
    def fine(self) -> np.ndarray:
        return self.picture - self.background

    @cached_property
    def coarse(self) -> np.ndarray:
        """The halved residual, blurred."""
        coarse = np.empty_like(self.halved)
        for plane, target in zip(self.halved, coarse, strict=True):
            cv2.GaussianBlur(plane, (5, 5), COARSE_BLUR, target)
        return coarse

    def change(self, region: Region) -> np.ndarray:
        """Return a region of `fine`, without working out the rest."""
        return self.picture[(..., *region)] - self.background[(..., *region)]

    def contrast(self, region: Region) -> np.ndarray:
        """Return how far each pixel of a region is from its background, in grey levels."""
        change = self.change(region)
        return cv2.blur(magnitude(change[0], CHROMA_WEIGHT * chroma_size(change)), (3, 3))


def chroma_size(planes: np.ndarray) -> np.ndarray:
    """Return the length of each pixel's chroma, which is 0 in a grey picture."""
    if len(planes) == 1:
        return np.zeros_like(planes[0])
    return magnitude(planes[1], planes[2])


@kernel
def _halve_difference(picture: np.ndarray, background: np.ndarray, out: np.ndarray) -> None:
    sums = np.empty(picture.shape[2], np.float32)
    for plane in range(len(out)):
        for y in range(out.shape[1]):
            above = picture[plane, 2 * y]
            below = picture[plane, 2 * y + 1]
            row = out[plane, y]
            scene_above = background[plane, 2 * y]
            scene_below = background[plane, 2 * y + 1]
            for x in range(len(sums)):
                sums[x] = (above[x] - scene_above[x]) + (below[x] - scene_below[x])
            for x in range(len(row)):
                row[x] = np.float32(0.25) * (sums[2 * x] + sums[2 * x + 1])


def _evened(planes: np.ndarray) -> np.ndarray:
    odd_rows, odd_columns = planes.shape[1] % 2, planes.shape[2] % 2
    if not odd_rows and not odd_columns:
        return np.ascontiguousarray(planes)
    return np.pad(planes, ((0, 0), (0, odd_rows), (0, odd_columns)), mode="edge")
