"""Registering a frame onto a canvas by the ground alone: a homography without drift, and then the parallax."""

from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.scene.camera.canvas import Grid, Parallax, Warp
from rpca_app.scene.camera.flow import aligned, cell_places, dense_flow, sampled_at
from rpca_app.scene.camera.registration import PATCH, find_homography
from rpca_app.scene.geometry.homographies import rescaled
from rpca_app.scene.geometry.morphology import disc
from rpca_app.scene.geometry.smooth import continued
from rpca_app.scene.geometry.vectors import magnitude
from rpca_app.scene.settings import SEEN

f32 = np.float32
REFINING_TOLERANCE = 0.8  # pixels of the reduced picture
MISFIT = 6.0  # levels of the stretched picture, at which a cell's flow is trusted half
LEAST_DETAIL = 12.0  # levels within 3x3 cells, under which a cell says little about its flow
FLOW_NOISE = 0.2  # cells; a smaller shift is more likely the flow's error than parallax
SMOOTHING = 9  # cells across


class Ground(NamedTuple):
    """What a frame is registered by."""

    reduced: np.ndarray  # its luma in 8 bits
    grey: np.ndarray  # the same in cells
    weights: np.ndarray  # SEEN on the cells that show the ground


def registered(centre: Ground, other: Ground, chained: np.ndarray, cells: Grid) -> Warp:
    """Return the warp from the canvas of `centre` to another frame, given the product of the steps between them."""
    homography = without_drift(centre, other, chained)
    return Warp(homography, _parallax(centre, other, homography, cells))


def _shared_ground(centre: Ground, other: Ground, homography: np.ndarray) -> np.ndarray:
    flags = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
    theirs = cv2.warpPerspective(other.weights, homography, centre.grey.shape[::-1], flags=flags)
    return (np.minimum(centre.weights, theirs) == SEEN).view(np.uint8)


def without_drift(centre: Ground, other: Ground, chained: np.ndarray) -> np.ndarray:
    """Return the homography from one frame to another, corrected by the ground that both show."""
    cells = centre.grey.shape
    shape = centre.reduced.shape
    shared = cv2.resize(_shared_ground(centre, other, chained), shape[::-1], interpolation=cv2.INTER_NEAREST)
    usable = cv2.erode(shared, np.ones(PATCH, np.uint8))
    # OpenCV's cubic kernel shifts smooth detail by up to a twentieth of a pixel, which would add up to drift.
    in_pixels = rescaled(chained, cells, shape)
    roughly = aligned(other.reduced, in_pixels, like=centre.reduced, where=usable, method=cv2.INTER_LINEAR)
    correction = find_homography(centre.reduced, roughly, usable, REFINING_TOLERANCE, levels=2)
    return chained if correction is None else chained @ rescaled(correction, shape, cells)


def _parallax(centre: Ground, other: Ground, homography: np.ndarray, cells: Grid) -> Parallax | None:
    """Return the flow that the homography leaves on the ground, continued under what hides it."""
    shared = _shared_ground(centre, other, homography)
    ours = centre.grey
    theirs = aligned(other.grey, homography, like=ours, where=shared)
    # What only one of them shows gives the flow nothing to hold on to.
    plain = cv2.convertScaleAbs(continued(ours.astype(f32), shared))
    ours = cv2.copyTo(ours, shared, plain.copy())
    theirs = cv2.copyTo(theirs, shared, plain)
    flow = dense_flow(ours, theirs)
    misfit = cv2.blur(cv2.absdiff(ours, sampled_at(theirs, flow + cell_places(ours.shape))).astype(f32), (5, 5))
    detail = cv2.morphologyEx(ours, cv2.MORPH_GRADIENT, disc(3)) / f32(LEAST_DETAIL)
    trust = cv2.erode(shared, disc(7)) * np.minimum(detail, 1) / (1 + np.square(np.square(misfit / MISFIT)))
    shifts = cv2.blur(continued(flow, trust), (SMOOTHING, SMOOTHING))
    kept = np.maximum(0, 1 - np.square(FLOW_NOISE / (magnitude(*cv2.split(shifts)) + f32(1e-6))))
    return Parallax(shifts * kept[..., None], cells) if kept.any() else None
