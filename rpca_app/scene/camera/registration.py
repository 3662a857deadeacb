"""Registration by optical flow: an affine map for a camera that shakes, and a homography for one that moves."""

import math
from typing import Any, NamedTuple

import cv2
import numpy as np

from rpca_app.media.frames.layout import Layout
from rpca_app.scene.geometry.homographies import is_plausible, rescaled, transformed, translation

SMALLEST_SIDE = 32  # pixels; a smaller picture has too few points to register by
PATCH = (15, 15)  # pixels around a point, by which it is tracked
DARK = 20  # grey levels added to a brightness, so that noise in the dark is no texture
CORNERS = 100  # that are looked for, to fit an affine map
LEAST_CORNERS = 12  # that must agree with it
AFFINE_TOLERANCE = 1.2  # pixels
LEAST_SPREAD = 0.3  # of the picture, over which the agreeing corners lie; one object covers less
STRONGEST_SHEAR = 0.15  # or zoom, or turn in radians; a shake does less
GRID_POINTS = 220  # that are followed, to fit a homography
LEAST_POINTS = 15  # that must agree with it
LEAST_AGREEMENT = 0.25  # the same as a share of the points
LEAST_TEXTURE = 3e-4  # OpenCV's measure of how well a point can be tracked
QUICK_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.02)  # iterations, and pixels
BLURRED_TOLERANCE = 2.0  # pixels, for a step that the usual tolerance could not follow
STRONGEST_ZOOM = 1.5  # from one view to the other
TRIALS = 200  # of RANSAC
IDENTITY = np.eye(2, 3)


class Match(NamedTuple):
    motion: np.ndarray
    before: np.ndarray  # the points that agree with it
    after: np.ndarray


def texture(luma: np.ndarray) -> np.ndarray:
    """Return the local contrast in 8 bits, which a change of light leaves alone."""
    around = cv2.blur(luma, PATCH)
    return cv2.convertScaleAbs(np.clip((luma - around) / (np.abs(around) + DARK), -0.5, 0.5), alpha=250, beta=128)


def matched_brightness(picture: np.ndarray, like: np.ndarray, where: np.ndarray | None = None) -> np.ndarray:
    """Return the picture as bright as another, since optical flow takes a change of exposure for motion."""
    return cv2.convertScaleAbs(picture, alpha=(cv2.mean(like, where)[0] + 1) / (cv2.mean(picture, where)[0] + 1))


class Registrar:
    """A finder of the affine map from the pixels of a reference texture to those of another."""

    def __init__(self, reference: np.ndarray) -> None:
        self.shape = reference.shape
        self._reference = reference
        self._corners = cv2.goodFeaturesToTrack(reference, CORNERS, qualityLevel=0.02, minDistance=max(self.shape) / 25)

    def locate(self, other: np.ndarray, agreement: float = 0.3) -> np.ndarray | None:
        match = self.match(other, agreement)
        return None if match is None else match.motion

    def match(self, other: np.ndarray, agreement: float = 0.3) -> Match | None:
        """Return None unless that share of the corners agree, all over the picture, as they do not on water."""
        if self._corners is None:
            return None
        before, after = _tracked(self._reference, other, self._corners[:, 0])
        if len(before) < LEAST_CORNERS:
            return None
        motion, agree = cv2.estimateAffine2D(before, after, ransacReprojThreshold=AFFINE_TOLERANCE, maxIters=TRIALS)
        if motion is None or agree.sum() < max(LEAST_CORNERS, agreement * len(self._corners)):
            return None
        match = Match(motion, before[agree[:, 0] > 0], after[agree[:, 0] > 0])
        spread = (np.ptp(match.before, axis=0) / self.shape[::-1]).prod()
        return match if spread > LEAST_SPREAD and np.abs(motion - IDENTITY)[:, :2].max() < STRONGEST_SHEAR else None

    def shift(self, motion: np.ndarray) -> np.ndarray:
        """Return how far the middle of the picture moves."""
        return (motion - IDENTITY) @ (self.shape[1] / 2, self.shape[0] / 2, 1)


def find_homography(
    source: np.ndarray, target: np.ndarray, usable: np.ndarray | None = None, tolerance: float = 0.7, levels: int = 3
) -> np.ndarray | None:
    """Return the homography from one 8-bit picture to another, or None unless points all over them agree.

    `usable` is 0 where points of `source` must not be taken. `tolerance` is in pixels.
    """
    step = max(4, round(math.sqrt(source.size / GRID_POINTS)))
    y, x = np.mgrid[step // 2 : source.shape[0] : step, step // 2 : source.shape[1] : step].reshape(2, -1)
    points = np.column_stack([x, y]).astype(np.float32)[slice(None) if usable is None else usable[y, x] > 0]
    if len(points) < LEAST_POINTS:
        return None
    options = {"maxLevel": levels, "criteria": QUICK_STOP, "minEigThreshold": LEAST_TEXTURE}
    before, after = _tracked(source, target, points, **options)
    if len(before) < LEAST_POINTS:
        return None
    homography, agree = cv2.findHomography(before, after, cv2.USAC_FAST, tolerance, maxIters=TRIALS)
    if homography is None or agree.sum() < max(LEAST_POINTS, LEAST_AGREEMENT * len(before)):
        return None
    # Once more without the worse half, which holds the points that straddle an object's edge.
    errors = np.linalg.norm(transformed(before, homography) - after, axis=1)
    close = errors <= max(tolerance / 5, 2 * float(np.median(errors[agree[:, 0] > 0])))
    refitted = cv2.findHomography(before[close], after[close])[0] if close.sum() >= LEAST_POINTS else None
    homography = homography if refitted is None else refitted
    return homography if is_plausible(homography, source.shape, STRONGEST_ZOOM) else None


def find_step(before: np.ndarray, after: np.ndarray) -> np.ndarray | None:
    """Return the homography from one frame to the next. Tracking alone loses a fast pan, so a shift is tried too."""
    after = matched_brightness(after, before)
    if (homography := find_homography(before, after)) is not None:
        return homography
    (across, down), _ = cv2.phaseCorrelate(
        *(texture(np.float32(1) * grey) - np.float32(128) for grey in (before, after))
    )
    shift = translation(round(across), round(down))
    shifted = warp_plane(after, shift[:2], after.shape, to_reference=True)
    rest = find_homography(before, shifted, tolerance=BLURRED_TOLERANCE)
    return None if rest is None else shift @ rest


def _tracked(source: np.ndarray, target: np.ndarray, points: np.ndarray, **options: Any) -> tuple[Any, Any]:
    """Return the points that Lucas and Kanade's method could follow, and where they went."""
    moved, found, _ = cv2.calcOpticalFlowPyrLK(source, target, points, None, winSize=PATCH, **options)  # type: ignore[call-overload]
    return points[found[:, 0] > 0], moved[found[:, 0] > 0]


def warp_plane(
    plane: np.ndarray, motion: np.ndarray, shape: tuple[int, ...], *, to_reference: bool, outside: float | None = None
) -> np.ndarray:
    """Return a plane moved by an affine map of pictures of `shape`. Beyond it lies `outside`, or else its edge."""
    scaled = rescaled(np.vstack([motion, (0, 0, 1)]), shape, plane.shape)[:2]
    flags = cv2.INTER_LINEAR | (cv2.WARP_INVERSE_MAP if to_reference else 0)
    border = cv2.BORDER_REPLICATE if outside is None else cv2.BORDER_CONSTANT
    return cv2.warpAffine(plane, scaled, plane.shape[::-1], None, flags, border, (outside or 0.0,))


def warp(
    samples: np.ndarray, layout: Layout, motion: np.ndarray, shape: tuple[int, ...], *, to_reference: bool
) -> np.ndarray:
    return layout.pack(warp_plane(plane, motion, shape, to_reference=to_reference) for plane in layout.planes(samples))
