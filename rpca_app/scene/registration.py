"""Following a camera that shakes, and noticing one that pans."""

from collections.abc import Callable, Iterable
from itertools import pairwise

import cv2
import numpy as np

from rpca_app.media.layout import Layout
from rpca_app.threads import each

LEAST_POINTS = 12
LEAST_SHAKE = 0.7  # pixels of the small picture
LARGEST_SHAKE = 0.15  # of the longer side; beyond it the camera pans
IDENTITY = np.eye(2, 3)


def texture(luma: np.ndarray) -> np.ndarray:
    """Local contrast in 8 bits, which a change of light leaves alone."""
    around = cv2.blur(luma, (15, 15))
    return cv2.convertScaleAbs(np.clip((luma - around) / (np.abs(around) + 20), -0.5, 0.5), alpha=250, beta=128)


class Tracker:
    """Finds the affine map from the pixels of a reference texture to those of another."""

    def __init__(self, reference: np.ndarray) -> None:
        self.shape = reference.shape
        self._reference = reference
        self._points = cv2.goodFeaturesToTrack(reference, 100, 0.02, max(self.shape) / 25)

    def locate(self, other: np.ndarray, agreement: float = 0.3) -> np.ndarray | None:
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
        spread = np.ptp(before[agree.reshape(-1) > 0], axis=0) / self.shape[::-1]
        return motion if spread.prod() > 0.3 and np.abs(motion - IDENTITY)[:, :2].max() < 0.15 else None

    def shift(self, motion: np.ndarray) -> np.ndarray:
        """How far the middle of the picture moves."""
        return (motion - IDENTITY) @ (self.shape[1] / 2, self.shape[0] / 2, 1)


def camera_motion(luma_of: Callable[[int], np.ndarray], count: int) -> tuple[Tracker | None, bool]:
    """A tracker if the camera shakes, and whether it pans, from `count` key frames in order."""
    probes = each(lambda index: texture(luma_of(index)), range(0, count, max(1, count // 12)))
    if count < 3 or min(probes[0].shape) < 32:
        return None, False
    reach = LARGEST_SHAKE * max(probes[0].shape)
    # The median is free of passers-by; if the shake blurs it too much, the frame most like it serves.
    median = _median(probes)
    for reference in (median, min(probes, key=lambda probe: cv2.norm(probe, median, cv2.NORM_L1))):
        tracker = Tracker(reference)
        located = [
            (probe, motion)
            for probe, motion in zip(probes, each(tracker.locate, probes), strict=True)
            if motion is not None
        ]
        if len(located) >= 0.75 * len(probes):
            break
    else:
        neighbours = (texture(luma_of(index)) for index in range(0, count, max(1, count // 32)))
        return None, _travel(neighbours) > reach
    shifts = np.array([tracker.shift(motion) for _, motion in located])
    if np.ptp(shifts, axis=0).max() > reach:
        return None, True
    middle = np.median(shifts, axis=0)
    if np.count_nonzero(np.linalg.norm(shifts - middle, axis=1) > LEAST_SHAKE) < 0.2 * len(shifts):
        return None, False
    recentre = np.column_stack([np.zeros((2, 2)), middle])
    return Tracker(
        _median([warp_plane(probe, motion - recentre, probe.shape, True) for probe, motion in located])
    ), False


def _median(pictures: list[np.ndarray]) -> np.ndarray:
    """By a sorting network, which runs on whole pictures at a time."""
    rows = list(pictures)
    for sweep in range(len(rows)):
        for index in range(sweep % 2, len(rows) - 1, 2):
            rows[index : index + 2] = (
                np.minimum(*rows[index : index + 2]),
                np.maximum(*rows[index : index + 2]),
            )
    return rows[len(rows) // 2]


def _travel(textures: Iterable[np.ndarray]) -> float:
    """How far the view strays, added up from frame to frame, for frames too far apart to be matched."""
    places = [np.zeros(2)]
    for before, after in pairwise(textures):
        tracker = Tracker(before)
        motion = tracker.locate(after, agreement=0.6)  # ripples, too, drift together for a moment
        places.append(places[-1] + (0 if motion is None else tracker.shift(motion)))
    return float(np.ptp(places, axis=0).max())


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
