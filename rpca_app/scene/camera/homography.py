"""The homography between two nearby views, from a grid of tracked points."""

import math

import cv2
import numpy as np

GRID_POINTS = 220
LEAST_POINTS, LEAST_AGREEMENT = 15, 0.25
LEAST_TEXTURE = 3e-4  # OpenCV's measure of how well a point can be tracked
STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.02)
STRONGEST_ZOOM = 1.5  # from one view to the other


def find_homography(
    source: np.ndarray, target: np.ndarray, usable: np.ndarray | None, tolerance: float, levels: int = 3
) -> np.ndarray | None:
    """From the pixels of one 8-bit picture to those of the other; None unless points all over them agree.

    `usable` is 0 where points of `source` must not be taken. `tolerance` is in pixels.
    """
    points = _grid(source.shape)
    if usable is not None:
        points = points[usable[points[:, 1].astype(int), points[:, 0].astype(int)] > 0]
    if len(points) < LEAST_POINTS:
        return None
    moved, found, _ = cv2.calcOpticalFlowPyrLK(  # type: ignore[call-overload]
        source, target, points, None, winSize=(15, 15), maxLevel=levels, criteria=STOP, minEigThreshold=LEAST_TEXTURE
    )
    before, after = points[found[:, 0] > 0], moved[found[:, 0] > 0]
    if len(before) < LEAST_POINTS:
        return None
    matrix, agree = cv2.findHomography(before, after, cv2.USAC_FAST, tolerance, maxIters=200)
    if matrix is None or agree.sum() < max(LEAST_POINTS, LEAST_AGREEMENT * len(before)):
        return None
    # Once more without the worse half, which holds the points that straddle an object's edge.
    errors = np.linalg.norm(moved_points(before, matrix) - after, axis=1)
    close = errors <= max(tolerance / 5, 2 * float(np.median(errors[agree[:, 0] > 0])))
    refitted = cv2.findHomography(before[close], after[close])[0] if close.sum() >= LEAST_POINTS else None
    matrix = matrix if refitted is None else refitted
    return matrix if is_plausible(matrix, source.shape, STRONGEST_ZOOM) else None


def moved_points(points: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    lifted = np.column_stack([points, np.ones(len(points))]) @ matrix.T
    return lifted[:, :2] / lifted[:, 2:]


def corners(shape: tuple[int, ...]) -> np.ndarray:
    return np.array([(0, 0), (shape[1] - 1, 0), (shape[1] - 1, shape[0] - 1), (0, shape[0] - 1)], float)


def is_plausible(matrix: np.ndarray, shape: tuple[int, ...], zoom: float) -> bool:
    """Whether a picture stays in front of the camera, and no side changes in length by more than `zoom` times."""
    before = corners(shape)
    depths = np.column_stack([before, np.ones(4)]) @ matrix[2]
    if not np.isfinite(matrix).all() or depths.min() * depths.max() <= 0:
        return False
    own, new = (
        np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1) for points in (before, moved_points(before, matrix))
    )
    return bool((new < zoom * own).all() and (own < zoom * new).all())


def scaling(source: tuple[int, ...], target: tuple[int, ...]) -> np.ndarray:
    """From the pixels of a picture to those of the same picture at another size."""
    across, down = target[1] / source[1], target[0] / source[0]
    return np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])


def rescaled(matrix: np.ndarray, source: tuple[int, ...], target: tuple[int, ...]) -> np.ndarray:
    """The same homography, for pictures of the size `target`."""
    return scaling(source, target) @ matrix @ scaling(target, source)


def translation(across: float, down: float) -> np.ndarray:
    return np.array([[1, 0, across], [0, 1, down], [0, 0, 1]], float)


def _grid(shape: tuple[int, ...]) -> np.ndarray:
    step = max(4, round(math.sqrt(shape[0] * shape[1] / GRID_POINTS)))
    y, x = np.mgrid[step // 2 : shape[0] : step, step // 2 : shape[1] : step]
    return np.column_stack([x.ravel(), y.ravel()]).astype(np.float32)
