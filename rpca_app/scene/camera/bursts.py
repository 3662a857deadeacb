"""Aligning hand-held photographs, which may be turned and shifted far, by matching SIFT features."""

import zlib
from functools import partial
from typing import Any, NamedTuple

import cv2
import numpy as np

from rpca_app.media.frames.layout import Layout
from rpca_app.runtime.threads import each, tiles
from rpca_app.scene.camera.margins import fill_margins
from rpca_app.scene.camera.registration import LEAST_POINTS, SMALLEST_SIDE, texture
from rpca_app.scene.camera.shake import Steadied
from rpca_app.scene.geometry.homographies import corners, is_plausible, rescaled, transformed, translation
from rpca_app.scene.geometry.reduced import reduce, reduced_shape

MATCHED_PIXELS = 1_000_000
FEATURES = 4000  # so many points fix a homography to a small part of a pixel
DISTINCT = 0.8  # Lowe's ratio of the best match's distance to the second best's
TOLERANCE = 1.5  # pixels
LEAST_SPREAD = 0.08  # of the picture, over which the agreeing points lie; one passer-by covers less
WIDEST_ZOOM = 2.0
STILL = 0.2  # pixels of the photograph; resampling for less would blur more than it aligns
ALIGNED_CORRELATION = 0.3  # of two textures
PLAIN_SPREAD = 8  # of a texture that has nothing to align by
STRIPE = 64  # rows that are warped at a time


class _Features(NamedTuple):
    texture: np.ndarray
    points: np.ndarray
    descriptors: Any


class BurstCamera(NamedTuple):
    """A camera with the methods of shake.Camera, for the photographs that it was made from."""

    homographies: dict[int, np.ndarray]  # from the plate to each photograph that moved, by its checksum
    shape: tuple[int, int]
    unaligned: list[int]  # the indices of those that are taken as they are, though they do not fit
    pans: bool = False

    @property
    def is_registered(self) -> bool:
        return bool(self.homographies)

    def steadied(self, samples: np.ndarray, layout: Layout) -> Steadied:
        if (homography := self.homographies.get(zlib.crc32(samples.data))) is None:
            return Steadied(samples, None)
        return Steadied(_warped(samples, layout, homography, cv2.INTER_LINEAR), homography)

    def shaken(self, samples: np.ndarray, layout: Layout, motion: np.ndarray | None, own: np.ndarray) -> np.ndarray:
        """Return the plate as a photograph sees it, and the photograph's `own` samples where it sees beyond."""
        if motion is None:
            return samples
        return _warped(samples, layout, np.linalg.inv(motion), cv2.INTER_CUBIC, beyond=own)

    def shaken_plane(self, plane: np.ndarray, motion: np.ndarray | None, outside: float) -> np.ndarray:
        if motion is None:
            return plane
        return cv2.warpPerspective(
            plane, rescaled(motion, self.shape, plane.shape), plane.shape[::-1], borderValue=outside
        )


def align_burst(frames: np.ndarray, layout: Layout) -> BurstCamera:
    """Bring the photographs to the view of the most central one, in place and with one resampling."""
    shape = layout.shapes[0]
    small = reduced_shape(layout.shapes[0], MATCHED_PIXELS)
    if min(small) < SMALLEST_SIDE:
        return BurstCamera({}, shape, [])
    features = [_features(reduce(frame, layout, small)[0]) for frame in frames]  # in turn: each takes 250 MB
    linked = _centred(max((_linked(features, first) for first in {0, len(frames) - 1}), key=len), small)
    moved = {row: rescaled(homography, small, shape) for row, homography in linked.items()}
    moved = {row: homography for row, homography in moved.items() if _shift(homography, shape) > STILL}
    centre = features[min(linked, key=lambda row: _shift(linked[row], small))]
    unaligned = [row for row in range(len(frames)) if row not in linked and not _fits(centre, features[row])]
    camera = BurstCamera({zlib.crc32(frames[row].data): moved[row] for row in moved}, shape, unaligned)
    for row, homography in moved.items():
        frames[row] = _warped(frames[row], layout, homography, cv2.INTER_LANCZOS4)
    if moved:
        fill_margins(frames, layout, [moved.get(row, np.eye(3)) for row in range(len(frames))])
    return camera


def _features(luma: np.ndarray) -> _Features:
    picture = cv2.normalize(luma, np.empty(0), 0, 255, cv2.NORM_MINMAX, cv2.CV_8U)
    points, descriptors = cv2.SIFT.create(
        FEATURES, contrastThreshold=0.01, enable_precise_upscale=True
    ).detectAndCompute(picture, None)  # type: ignore[call-overload]
    return _Features(texture(luma), np.array([point.pt for point in points]), descriptors)


def _linked(features: list[_Features], first: int) -> dict[int, np.ndarray]:
    """Return the homography from one photograph to each that it reaches, directly or through others."""
    linked = {first: np.eye(3)}
    waiting = [first]
    while waiting:
        known = waiting.pop(0)
        for row in set(range(len(features))) - set(linked):
            if (homography := _homography(features[known], features[row])) is not None:
                linked[row] = homography @ linked[known]
                waiting.append(row)
    return linked


def _centred(linked: dict[int, np.ndarray], shape: tuple[int, int]) -> dict[int, np.ndarray]:
    """Return the homographies from the photograph that is nearest to all the others."""
    choices = [{row: each @ np.linalg.inv(own) for row, each in linked.items()} for own in linked.values()]
    return min(choices, key=lambda choice: round(sum(_shift(each, shape) for each in choice.values())))


def _homography(source: _Features, target: _Features) -> np.ndarray | None:
    if min(len(source.points), len(target.points)) < LEAST_POINTS:
        return None
    pairs = cv2.BFMatcher().knnMatch(source.descriptors, target.descriptors, k=2)
    matches = [best for best, second in pairs if best.distance < DISTINCT * second.distance]
    if len(matches) < LEAST_POINTS:
        return None
    before = source.points[[m.queryIdx for m in matches]]
    after = target.points[[m.trainIdx for m in matches]]
    homography, agree = cv2.findHomography(before, after, cv2.USAC_MAGSAC, TOLERANCE)
    if (
        homography is None
        or agree.sum() < LEAST_POINTS
        or not is_plausible(homography, source.texture.shape, WIDEST_ZOOM)
    ):
        return None
    is_spread = np.ptp(before[agree[:, 0] > 0], axis=0).prod() > LEAST_SPREAD * source.texture.size
    if not is_spread:
        return None
    is_better = _likeness(source, target, homography) > _likeness(source, target, np.eye(3))
    return homography if is_better else np.eye(3)


def _likeness(source: _Features, target: _Features, homography: np.ndarray) -> float:
    """Return the correlation of two textures where they overlap."""
    ours = source.texture - np.float32(128)
    size = source.texture.shape[::-1]
    theirs = cv2.warpPerspective(
        target.texture - np.float32(128), homography, size, flags=cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    )
    return float(np.vdot(ours, theirs) / (np.linalg.norm(ours[theirs != 0]) * np.linalg.norm(theirs) + 1))


def _fits(centre: _Features, other: _Features) -> bool:
    """Return whether a photograph with no matches is where it should be, or too plain to tell."""
    return other.texture.std() < PLAIN_SPREAD or _likeness(centre, other, np.eye(3)) > ALIGNED_CORRELATION


def _shift(homography: np.ndarray, shape: tuple[int, ...]) -> float:
    return float(np.linalg.norm(transformed(corners(shape), homography) - corners(shape), axis=1).mean())


def _warped(
    samples: np.ndarray, layout: Layout, to_source: np.ndarray, method: int, beyond: np.ndarray | None = None
) -> np.ndarray:
    result = np.empty_like(samples) if beyond is None else beyond.copy()
    border = cv2.BORDER_REPLICATE if beyond is None else cv2.BORDER_TRANSPARENT
    for plane, target in zip(layout.planes(samples), layout.planes(result), strict=True):
        matrix = rescaled(to_source, layout.shapes[0], plane.shape)
        each(partial(_warp_rows, plane, matrix, method, border, target), tiles(len(plane), STRIPE))
    return result


def _warp_rows(
    plane: np.ndarray, to_source: np.ndarray, method: int, border: int, target: np.ndarray, rows: slice
) -> None:
    stripe = target[rows]
    matrix = to_source @ translation(0, rows.start)
    cv2.warpPerspective(plane, matrix, stripe.shape[::-1], stripe, method | cv2.WARP_INVERSE_MAP, border)
