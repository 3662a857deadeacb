"""Small operations on masks and planes."""

import math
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


def local_maximum(plane: np.ndarray, size: int) -> np.ndarray:
    return cv2.dilate(plane, np.ones((size, size), np.uint8))


def fill_holes(mask: np.ndarray, largest: float = math.inf) -> np.ndarray:
    """In place."""
    contours, hierarchy = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    for index in np.flatnonzero(hierarchy[0, :, 3] >= 0).tolist() if contours else ():
        if cv2.contourArea(contours[index]) < largest:
            cv2.drawContours(mask, [contours[index]], 0, (255,), cv2.FILLED)
    return mask
