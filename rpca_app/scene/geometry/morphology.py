"""Small operations on masks and planes."""

from functools import cache

import cv2
import numpy as np


@cache
def disc(size: int) -> np.ndarray:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (size, size))


def closed(mask: np.ndarray, size: int) -> np.ndarray:
    return cv2.morphologyEx(mask, cv2.MORPH_CLOSE, disc(size))


def opened(mask: np.ndarray, size: int) -> np.ndarray:
    return cv2.morphologyEx(mask, cv2.MORPH_OPEN, disc(size))


def fill_holes(mask: np.ndarray) -> np.ndarray:
    """Return the mask with its holes filled, in place."""
    contours, hierarchy = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    for index in np.flatnonzero(hierarchy[0, :, 3] >= 0).tolist() if contours else ():
        cv2.drawContours(mask, [contours[index]], 0, (255,), cv2.FILLED)
    return mask
