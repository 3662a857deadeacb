"""A canvas is one frame's view, widened to hold a few of its neighbours. Other frames are resampled onto it.

Places on a canvas and in a frame are given in cells, whatever the size of the pictures.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.media.frames.layout import Layout
from rpca_app.scene.camera.flow import cell_places, sampled_at
from rpca_app.scene.geometry.boxes import Box
from rpca_app.scene.geometry.homographies import scaling, transformed, translation

MESH = 4  # pixels between the places at which a map is worked out

Mapping = Callable[[np.ndarray], np.ndarray]  # of an array of places, as height x width x 2


class Grid(NamedTuple):
    """The pixels of a picture that covers some rectangle of a canvas or a frame."""

    layout: Layout
    to_cells: np.ndarray  # a homography

    @classmethod
    def of_frame(cls, layout: Layout, cells: tuple[int, int]) -> "Grid":
        return cls(layout, scaling(layout.shapes[0], cells))

    @property
    def shape(self) -> tuple[int, int]:
        return self.layout.shapes[0]

    def cut(self, box: Box) -> "Grid":
        """Return the grid of a box of its pixels, which may reach beyond it."""
        layout = replace(self.layout, width=box.width, height=box.height)
        return Grid(layout, self.to_cells @ translation(box.left, box.top))

    def box_around(self, places: np.ndarray) -> Box:
        """Return the box of its pixels that holds some places. The sides are even, so that chroma is not resampled."""
        pixels = transformed(places.reshape(-1, 2), np.linalg.inv(self.to_cells))
        left, top = (2 * math.floor(side / 2) for side in pixels.min(axis=0) + 0.01)
        right, bottom = (2 * math.ceil(side / 2) for side in pixels.max(axis=0) + 0.99)
        return Box(left, top, right, bottom)

    def cells_of(self, shape: tuple[int, ...]) -> np.ndarray:
        """Return the homography to cells from a plane of any size that covers the same rectangle."""
        return self.to_cells @ scaling(shape, self.shape)


class Parallax(NamedTuple):
    """How far each place of a canvas has to move before a homography takes it to the right place in a frame."""

    shifts: np.ndarray  # height x width x 2, in cells
    grid: Grid

    def at(self, places: np.ndarray) -> np.ndarray:
        to_pixels = np.linalg.inv(self.grid.cells_of(self.shifts.shape))
        return sampled_at(self.shifts, cv2.perspectiveTransform(places, to_pixels))


class Warp(NamedTuple):
    """The map from a canvas to one frame."""

    homography: np.ndarray
    parallax: Parallax | None = None

    def to_frame(self, places: np.ndarray) -> np.ndarray:
        if self.parallax is not None:
            places = places + self.parallax.at(places)
        return cv2.perspectiveTransform(places, self.homography)

    def to_canvas(self, places: np.ndarray) -> np.ndarray:
        places = cv2.perspectiveTransform(places, np.linalg.inv(self.homography))
        if self.parallax is None:
            return places
        return places - self.parallax.at(places - self.parallax.at(places))


class Resampler:
    """A map of pictures from one grid onto another. `mapping` takes the target's places to the source's."""

    def __init__(self, source: Grid, target: Grid, mapping: Mapping) -> None:
        self._source = source
        self._target = target
        self._mapping = mapping
        self._maps: dict[tuple[tuple[int, ...], tuple[int, ...]], np.ndarray] = {}

    def samples(self, samples: np.ndarray, method: int = cv2.INTER_CUBIC) -> np.ndarray:
        pairs = zip(self._source.layout.planes(samples), self._target.layout.shapes, strict=True)
        return self._target.layout.pack(self.plane(plane, shape, method) for plane, shape in pairs)

    def plane(
        self, plane: np.ndarray, shape: tuple[int, ...], method: int = cv2.INTER_LINEAR, beyond: float | None = None
    ) -> np.ndarray:
        """Return a plane of any size at the size `shape`. Outside it lies `beyond`, or else its own edge."""
        sizes = plane.shape[:2], shape
        if sizes not in self._maps:
            self._maps[sizes] = self._map(*sizes)
        border = cv2.BORDER_REPLICATE if beyond is None else cv2.BORDER_CONSTANT
        return cv2.remap(plane, self._maps[sizes], None, method, None, border, beyond or 0)  # type: ignore[call-overload]

    def _map(self, source_shape: tuple[int, ...], shape: tuple[int, ...]) -> np.ndarray:
        height, width = shape
        nodes = cell_places((math.ceil(height / MESH) + 2, math.ceil(width / MESH) + 2))
        to_cells = self._target.cells_of(shape) @ translation(-MESH, -MESH) @ scaling((1, 1), (MESH, MESH))
        places = self._mapping(cv2.perspectiveTransform(nodes, to_cells))
        pixels = cv2.perspectiveTransform(places, np.linalg.inv(self._source.cells_of(source_shape)))
        return cv2.resize(pixels, None, fx=MESH, fy=MESH)[MESH : MESH + height, MESH : MESH + width]
