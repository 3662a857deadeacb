"""The residual of a frame: its reduced picture less its background's. Pictures are planes x height x width."""

from functools import cached_property

import cv2
import numpy as np

from rpca_app.scene.geometry.boxes import Region
from rpca_app.scene.geometry.reduced import halved

CHROMA_WEIGHT = 1.5  # against luma, which varies more
COARSE_BLUR = 1.0  # pixels of the halved picture: wide enough to average out grain and ripples


class Residual:
    """It holds a picture and its background, both padded to even sides, and their difference at three scales."""

    def __init__(self, picture: np.ndarray, background: np.ndarray) -> None:
        self.shape = picture.shape[1:]
        self.picture, self.background = _evened(picture), _evened(background)
        self.fine = self.picture - self.background
        self.halved = halved(self.fine)

    @cached_property
    def coarse(self) -> np.ndarray:
        """This is the halved residual, blurred."""
        return np.stack([cv2.GaussianBlur(plane, (5, 5), COARSE_BLUR) for plane in self.halved])

    def contrast(self, region: Region) -> np.ndarray:
        """Return how far each pixel of a region is from its background, in grey levels."""
        change = self.fine[(..., *region)]
        return cv2.blur(cv2.magnitude(change[0], CHROMA_WEIGHT * chroma_size(change)), (3, 3))


def chroma_size(planes: np.ndarray) -> np.ndarray:
    """Return the length of each pixel's chroma, which is 0 in a grey picture."""
    if len(planes) == 1:
        return np.zeros_like(planes[0])
    return cv2.magnitude(planes[1], planes[2])


def _evened(planes: np.ndarray) -> np.ndarray:
    odd_rows, odd_columns = planes.shape[1] % 2, planes.shape[2] % 2
    if not odd_rows and not odd_columns:
        return planes
    return np.pad(planes, ((0, 0), (0, odd_rows), (0, odd_columns)), mode="edge")
