"""Movers are what moves of its own accord in front of a moving camera: their flow departs from the camera's."""

from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.scene.camera.borders import picture_area
from rpca_app.scene.camera.registration import SMALLEST_SIDE, matched_brightness
from rpca_app.scene.geometry.morphology import closed, disc, fill_holes, opened

f32 = np.float32
# Something moves if its own motion is this many pixels, this multiple of the picture's usual, and this share
# of the fastest thing's. Parallax is mostly less.
LEAST_MOTION, USUAL_MULTIPLE, FASTEST_SHARE = 0.3, 5.0, 0.15
# It must also show: the pictures differ there by this many grey levels more than they usually do.
LEAST_CHANGE = 3.0
UNEXPLAINED = 25  # grey levels that not even the flow removes, as from something small and fast
PROBE_STEP = 6  # pixels between those that statistics are taken from
WIDEST_GAP = 15  # pixels within one mover, whose plain parts show no flow


class Neighbour(NamedTuple):
    grey: np.ndarray
    homography: np.ndarray  # from the frame's pixels to the neighbour's


class _Departure(NamedTuple):
    motion: np.ndarray
    change: np.ndarray
    unexplained: np.ndarray


def find_movers(grey: np.ndarray, neighbours: list[Neighbour]) -> np.ndarray:
    """Return 1 on and around the movers. With a neighbour on each side, what they only uncover is left out."""
    if not neighbours or min(grey.shape) < SMALLEST_SIDE:
        return np.zeros(grey.shape, np.uint8)
    departures = [_departure(grey, neighbour) for neighbour in neighbours]
    motion, change, unexplained = (np.nan_to_num(np.fmin.reduce(maps)) for maps in zip(*departures, strict=True))
    probe = np.s_[::PROBE_STEP, ::PROBE_STEP]
    shows = change > LEAST_CHANGE + 2 * np.median(change[probe])
    fastest = float(np.quantile((motion * shows)[probe], 0.99))
    fast = motion > max(LEAST_MOTION, USUAL_MULTIPLE * float(np.median(motion[probe])), FASTEST_SHARE * fastest)
    moving = (fast & shows) | (unexplained > UNEXPLAINED)
    solid = fill_holes(closed(opened(moving.view(np.uint8), 3), WIDEST_GAP))
    return (solid | (cv2.dilate(solid, disc(WIDEST_GAP)) & fast)) & 1


def _departure(grey: np.ndarray, neighbour: Neighbour) -> _Departure:
    """Return how the frame departs from a neighbour, with NaN where that does not see the place."""
    size, backward = grey.shape[::-1], cv2.WARP_INVERSE_MAP
    other = cv2.warpPerspective(
        neighbour.grey, neighbour.homography, size, None, cv2.INTER_CUBIC | backward, cv2.BORDER_REPLICATE
    )
    inside = cv2.warpPerspective(picture_area(neighbour.grey), neighbour.homography, size, flags=backward)
    inside = cv2.bitwise_and(inside, picture_area(grey))
    other = np.where(inside, matched_brightness(other, grey, inside), grey)
    tracker = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    tracker.setFinestScale(1)
    tracker.setVariationalRefinementIterations(3)
    flow = tracker.calc(grey, other, None)  # type: ignore[call-overload]
    followed = cv2.remap(other, flow + _pixels(grey.shape), None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)  # type: ignore[call-overload]
    own = flow - _smooth_part(flow, inside)
    unknown = np.where(inside, f32(0), f32(np.nan))
    return _Departure(
        motion=cv2.magnitude(*cv2.split(own)) + unknown,
        change=cv2.blur(cv2.absdiff(grey, other), (5, 5)) + unknown,
        unexplained=cv2.blur(cv2.absdiff(grey, followed), (3, 3)) + unknown,
    )


def _smooth_part(flow: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Return a robust cubic fit, which takes up the parallax of the ground and the lens's distortion."""
    terms, probe = _cubic_terms(inside.shape), np.s_[::PROBE_STEP, ::PROBE_STEP]
    design, values = terms[probe].reshape(-1, terms.shape[2]), flow[probe].reshape(-1, 2)
    amounts = np.zeros((design.shape[1], 2), f32)
    for _ in range(4):
        misfit = np.linalg.norm(values - design @ amounts, axis=1)
        weights = inside[probe].ravel() / (1 + (misfit / (2 * max(0.05, float(np.median(misfit))))) ** 2) ** 2
        weighted = design.T * weights
        amounts = np.linalg.solve(weighted @ design + 0.1 * np.eye(len(amounts)), weighted @ values).astype(f32)
    return (terms.reshape(-1, len(amounts)) @ amounts).reshape(flow.shape)


@lru_cache(2)
def _cubic_terms(shape: tuple[int, ...]) -> np.ndarray:
    x, y = np.meshgrid(np.linspace(-1, 1, shape[1], dtype=f32), np.linspace(-1, 1, shape[0], dtype=f32))
    return np.dstack([x**across * y**down for across in range(4) for down in range(4 - across)])


@lru_cache(2)
def _pixels(shape: tuple[int, ...]) -> np.ndarray:
    return np.dstack(np.meshgrid(np.arange(shape[1], dtype=f32), np.arange(shape[0], dtype=f32)))
