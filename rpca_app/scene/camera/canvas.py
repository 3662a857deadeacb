"""A canvas is one frame's view, widened to hold a few of its neighbours. Frames are registered onto it."""

import math
from dataclasses import replace

import cv2
import numpy as np

from rpca_app.media.layout import Layout
from rpca_app.scene.camera.path import Viewpoint
from rpca_app.scene.camera.registration import PATCH, find_homography, matched_brightness
from rpca_app.scene.geometry.homographies import corners, is_plausible, rescaled, scaling, transformed, translation

REFINING_TOLERANCE = 0.8  # pixels of the reduced picture
LEAST_OVERLAP = 0.15  # of the picture; less holds too few points to register by
WIDEST_ZOOM = 1.8  # between a sample frame and the canvas
WIDEST_MARGIN = 1.0  # of a frame's side


def refined_homography(
    centre: Viewpoint, movers: np.ndarray, other: Viewpoint, chained: np.ndarray
) -> np.ndarray | None:
    """Return a chained homography without its drift, or None if the two views share too little."""
    shape, flags = centre.grey.shape, cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    if not is_plausible(chained, shape, WIDEST_ZOOM):
        return None
    inside = cv2.warpPerspective(np.ones(shape, np.uint8), chained, shape[::-1], flags=cv2.WARP_INVERSE_MAP)
    if inside.mean() < LEAST_OVERLAP:
        return None
    aligned = cv2.warpPerspective(other.grey, chained, shape[::-1], None, flags, cv2.BORDER_REPLICATE)
    usable = cv2.erode(inside & (1 - movers), np.ones(PATCH, np.uint8))
    aligned = matched_brightness(aligned, centre.grey, usable)
    correction = find_homography(centre.grey, aligned, usable, REFINING_TOLERANCE, levels=2)
    return chained if correction is None else chained @ correction


class Canvas:
    """Each `to_frame` is the homography from the centre frame to another, in pixels of the reduced picture."""

    def __init__(self, layout: Layout, reduced: tuple[int, int], covered: list[np.ndarray]) -> None:
        self._frame, self._reduced = layout, reduced
        shape = layout.shapes[0]
        outline = np.vstack([transformed(corners(shape), np.linalg.inv(self._full_size(each))) for each in covered])
        sides = np.array(shape[::-1])
        outline = np.clip(outline, -WIDEST_MARGIN * sides, (1 + WIDEST_MARGIN) * sides)
        # Even, so that the centre frame's chroma is not resampled.
        left, top = (2 * math.floor(side / 2) for side in outline.min(axis=0) + 0.01)
        right, bottom = (2 * math.ceil(side / 2) for side in outline.max(axis=0) + 0.99)
        self._origin = translation(left, top)
        self.layout = replace(layout, width=right - left, height=bottom - top)

    def paint(self, samples: np.ndarray, to_frame: np.ndarray, out: np.ndarray, is_sharp: bool) -> None:
        """Fill `out` with a frame as the canvas sees it."""
        method = cv2.INTER_CUBIC if is_sharp else cv2.INTER_LINEAR
        for plane, target in zip(self._frame.planes(samples), self.layout.planes(out), strict=True):
            target[...] = self.onto(plane, to_frame, target.shape, method, cv2.BORDER_REPLICATE)

    def view(self, samples: np.ndarray, to_frame: np.ndarray) -> np.ndarray:
        """Return the canvas as a frame sees it."""
        pairs = zip(self.layout.planes(samples), self._frame.shapes, strict=True)
        return self._frame.pack(self.off(plane, to_frame, shape, cv2.INTER_CUBIC) for plane, shape in pairs)

    def onto(
        self, plane: np.ndarray, to_frame: np.ndarray, shape: tuple[int, ...], method: int, border: int
    ) -> np.ndarray:
        """Return a picture of a frame, at any size, warped to a picture of the canvas."""
        matrix = self._to_frame(to_frame, shape, plane.shape)
        return cv2.warpPerspective(plane, matrix, shape[::-1], None, method | cv2.WARP_INVERSE_MAP, border)

    def off(self, plane: np.ndarray, to_frame: np.ndarray, shape: tuple[int, ...], method: int) -> np.ndarray:
        matrix = self._to_frame(to_frame, plane.shape, shape)
        return cv2.warpPerspective(plane, matrix, shape[::-1], None, method, cv2.BORDER_REPLICATE)

    def _full_size(self, to_frame: np.ndarray) -> np.ndarray:
        return rescaled(to_frame, self._reduced, self._frame.shapes[0])

    def _to_frame(self, to_frame: np.ndarray, own: tuple[int, ...], theirs: tuple[int, ...]) -> np.ndarray:
        full_size = self._full_size(to_frame) @ self._origin
        return scaling(self._frame.shapes[0], theirs) @ full_size @ scaling(own, self.layout.shapes[0])
