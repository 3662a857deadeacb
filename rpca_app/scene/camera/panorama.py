"""Piecing the backgrounds of a moving camera together into one picture of the empty scene."""

from dataclasses import replace

import cv2
import numpy as np

from rpca_app.media.frames.layout import Layout
from rpca_app.scene.geometry.homographies import corners, is_plausible, rescaled, transformed, translation

LARGEST_FRAMES = 12  # its area, in frames
LARGEST_SIDE = 16384  # pixels
WIDEST_ZOOM = 2.2  # of a frame within it; a flat picture of a wider turn is mostly stretched edge


class Panorama:
    """A mosaic in the first frame's perspective, which takes each place from the first frame that saw it."""

    def __init__(self, samples: np.ndarray, layout: Layout) -> None:
        self._frame = layout
        self.layout = layout
        self._planes = [plane.copy() for plane in layout.planes(samples)]
        self._filled = [np.ones(shape, bool) for shape in layout.shapes]
        self._pose = np.eye(3)  # from the latest frame's pixels to the panorama's

    def samples(self) -> np.ndarray:
        """Return the picture, which is black where no frame looked."""
        return self.layout.pack(self._planes)

    def add(self, samples: np.ndarray, from_previous: np.ndarray) -> bool:
        """Add a frame, or return False if the view has turned or travelled too far for one flat picture."""
        pose = self._pose @ np.linalg.inv(from_previous)
        shape = self._frame.shapes[0]
        if not is_plausible(pose, shape, WIDEST_ZOOM):
            return False
        outline = transformed(corners(shape), pose)
        low = 2 * np.floor(outline.min(axis=0) / 2 + 0.25).astype(int)  # even, for the chroma
        high = 2 * np.ceil(outline.max(axis=0) / 2 + 0.25).astype(int)
        size = np.array([self.layout.width, self.layout.height])
        before = np.maximum(-low, 0)
        after = np.maximum(high - size, 0)
        size += before + after
        if size.prod() > LARGEST_FRAMES * shape[0] * shape[1] or size.max() > LARGEST_SIDE:
            return False
        if before.any() or after.any():
            self._grow(before, after)
        self._pose = translation(*before) @ pose
        self._paste(samples, low + before, high + before)
        return True

    def _grow(self, before: np.ndarray, after: np.ndarray) -> None:
        for index, black in enumerate(self.layout.blacks):
            step = self.layout.width // self._planes[index].shape[1]
            margins = np.column_stack([before, after])[::-1] // step
            self._planes[index] = np.pad(self._planes[index], margins, constant_values=black)
            self._filled[index] = np.pad(self._filled[index], margins)
        self.layout = replace(self.layout, width=self._planes[0].shape[1], height=self._planes[0].shape[0])

    def _paste(self, samples: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
        for plane, target, filled in zip(self._frame.planes(samples), self._planes, self._filled, strict=True):
            step = self._frame.width // plane.shape[1]
            region = np.s_[low[1] // step : high[1] // step, low[0] // step : high[0] // step]
            matrix = rescaled(translation(*-low) @ self._pose, self._frame.shapes[0], plane.shape)
            size = target[region].shape[::-1]
            covered = cv2.warpPerspective(np.ones(plane.shape, np.uint8), matrix, size, flags=cv2.INTER_NEAREST)
            new = covered > filled[region]
            if new.any():
                warped = cv2.warpPerspective(plane, matrix, size, None, cv2.INTER_CUBIC, cv2.BORDER_REPLICATE)
                np.copyto(target[region], warped, where=new)
                filled[region] |= new
