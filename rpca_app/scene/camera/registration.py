"""Finding the map between two views of a scene, and warping by it."""

from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.media.layout import Layout

LEAST_POINTS = 12
IDENTITY = np.eye(2, 3)


def texture(luma: np.ndarray) -> np.ndarray:
    """Local contrast in 8 bits, which a change of light leaves alone."""
    around = cv2.blur(luma, (15, 15))
    return cv2.convertScaleAbs(np.clip((luma - around) / (np.abs(around) + 20), -0.5, 0.5), alpha=250, beta=128)


class Match(NamedTuple):
    motion: np.ndarray
    before: np.ndarray  # the points that agree with it
    after: np.ndarray


class Registrar:
    """Finds the affine map from the pixels of a reference texture to those of another."""

    def __init__(self, reference: np.ndarray) -> None:
        self.shape = reference.shape
        self._reference = reference
        self._points = cv2.goodFeaturesToTrack(reference, 100, 0.02, max(self.shape) / 25)

    def locate(self, other: np.ndarray, agreement: float = 0.3) -> np.ndarray | None:
        match = self.match(other, agreement)
        return None if match is None else match.motion

    def match(self, other: np.ndarray, agreement: float = 0.3) -> Match | None:
        """None unless many points all over the picture agree, as they do not on water or on one object."""
        if self._points is None or len(self._points) < LEAST_POINTS:
            return None
        moved, found, _ = cv2.calcOpticalFlowPyrLK(self._reference, other, self._points, None, winSize=(15, 15))  # type: ignore[call-overload]
        before, after = self._points[found > 0], moved[found > 0]
        if len(before) < LEAST_POINTS:
            return None
        motion, agree = cv2.estimateAffine2D(before, after, ransacReprojThreshold=1.2, maxIters=200)
        if motion is None or agree.sum() < max(LEAST_POINTS, agreement * len(self._points)):
            return None
        match = Match(motion, before[agree.reshape(-1) > 0], after[agree.reshape(-1) > 0])
        spread = np.ptp(match.before, axis=0) / self.shape[::-1]
        return match if spread.prod() > 0.3 and np.abs(motion - IDENTITY)[:, :2].max() < 0.15 else None

    def shift(self, motion: np.ndarray) -> np.ndarray:
        """How far the middle of the picture moves."""
        return (motion - IDENTITY) @ (self.shape[1] / 2, self.shape[0] / 2, 1)


def warp_plane(
    plane: np.ndarray,
    motion: np.ndarray,
    shape: tuple[int, ...],
    to_reference: bool,
    outside: float | None = None,
) -> np.ndarray:
    """`motion` was measured on pictures of `shape`. Beyond the plane lies `outside`, or else its edge."""
    zoom = np.array([plane.shape[1] / shape[1], plane.shape[0] / shape[0]])
    linear = motion[:, :2] * zoom[:, None] / zoom
    corner = (zoom - 1) / 2
    scaled = np.column_stack([linear, zoom * motion[:, 2] + corner - linear @ corner])
    flags = cv2.INTER_LINEAR | (cv2.WARP_INVERSE_MAP if to_reference else 0)
    border = cv2.BORDER_REPLICATE if outside is None else cv2.BORDER_CONSTANT
    return cv2.warpAffine(plane, scaled, plane.shape[::-1], None, flags, border, (outside or 0.0,))


def warp(
    samples: np.ndarray, layout: Layout, motion: np.ndarray, shape: tuple[int, ...], to_reference: bool
) -> np.ndarray:
    return layout.pack(warp_plane(plane, motion, shape, to_reference) for plane in layout.planes(samples))
