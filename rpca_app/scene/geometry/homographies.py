"""Homographies: the 3x3 matrices that map the pixels of one view to those of another."""

import cv2
import numpy as np


def transformed(points: np.ndarray, homography: np.ndarray) -> np.ndarray:
    """Return where points go. Each row holds one point's x and y."""
    return cv2.perspectiveTransform(np.asarray(points, float)[None], homography)[0]


def corners(shape: tuple[int, ...]) -> np.ndarray:
    return np.array([(0, 0), (shape[1] - 1, 0), (shape[1] - 1, shape[0] - 1), (0, shape[0] - 1)], float)


def is_plausible(homography: np.ndarray, shape: tuple[int, ...], zoom: float) -> bool:
    """Return whether a picture stays in front of the camera, and no side changes in length by over `zoom` times."""
    before = corners(shape)
    depths = np.column_stack([before, np.ones(4)]) @ homography[2]
    if not np.isfinite(homography).all() or depths.min() * depths.max() <= 0:
        return False
    own = _sides(before)
    new = _sides(transformed(before, homography))
    return bool((new < zoom * own).all() and (own < zoom * new).all())


def scaling(source: tuple[int, ...], target: tuple[int, ...]) -> np.ndarray:
    """Return the homography from a picture to the same picture at another size."""
    across, down = target[1] / source[1], target[0] / source[0]
    return np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])


def rescaled(homography: np.ndarray, source: tuple[int, ...], target: tuple[int, ...]) -> np.ndarray:
    """Return the same homography for pictures of the size `target`."""
    return scaling(source, target) @ homography @ scaling(target, source)


def translation(across: float, down: float) -> np.ndarray:
    return np.array([[1, 0, across], [0, 1, down], [0, 0, 1]], float)


def _sides(polygon: np.ndarray) -> np.ndarray:
    return np.linalg.norm(polygon - np.roll(polygon, 1, axis=0), axis=1)
