"""A canvas is one frame's view, widened to hold a few of its neighbours. Other frames are resampled onto it.

Places on a canvas and in a frame are given in cells, whatever the size of the pictures.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.media.frames.layout import Layout, cast
from rpca_app.scene.camera.flow import cell_places, sampled_at
from rpca_app.scene.geometry.boxes import Box
from rpca_app.scene.geometry.homographies import scaling, transformed, translation

FINEST_MESH = 4  # pixels between the places at which a map is worked out; more if a cell is larger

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

    def box_of(self, mask: np.ndarray) -> Box:
        """Return the box of its pixels that holds a mask of any size, and the fringe that it has when enlarged."""
        left, top, right, bottom = Box.around((mask > 0).view(np.uint8))
        corners = transformed(np.array([(left - 1, top - 1), (right, bottom)], float), self.cells_of(mask.shape))
        return self.box_around(corners).within(self.shape)

    def enlarged(self, plane: np.ndarray, source: "Grid", shape: tuple[int, ...]) -> np.ndarray:
        """Return, at the size `shape`, its own rectangle of a plane that covers another grid of the same view."""
        to_plane = np.linalg.solve(source.cells_of(plane.shape), self.cells_of(shape))
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(plane, to_plane[:2], shape[::-1], None, flags, cv2.BORDER_REPLICATE)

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

    def __init__(self, source: Grid, target: Grid, mapping: Mapping | None = None) -> None:
        self._source = source
        self._target = target
        self._mapping = mapping
        self._maps: dict[tuple[tuple[int, ...], tuple[int, ...]], np.ndarray] = {}

    def samples(self, samples: np.ndarray, method: int = cv2.INTER_CUBIC) -> np.ndarray:
        layout = self._target.layout
        methods = [method] * len(layout.shapes)
        if method == cv2.INTER_CUBIC and layout.colour == "yuv":  # chroma has too little detail to be worth the time
            methods[1:] = [cv2.INTER_LINEAR] * 2
        return layout.pack(map(self.plane, self._source.layout.planes(samples), layout.shapes, methods))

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
        to_cells = self._target.cells_of(shape)
        mesh = max(FINEST_MESH, int(1 / to_cells[0, 0]))
        nodes = cell_places((math.ceil(height / mesh) + 2, math.ceil(width / mesh) + 2))
        places = cv2.perspectiveTransform(nodes, to_cells @ translation(-mesh, -mesh) @ scaling((1, 1), (mesh, mesh)))
        if self._mapping is not None:
            places = self._mapping(places)
        pixels = cv2.perspectiveTransform(places, np.linalg.inv(self._source.cells_of(source_shape)))
        return cv2.resize(pixels, None, fx=mesh, fy=mesh)[mesh : mesh + height, mesh : mesh + width]


class GridPicture(NamedTuple):
    """The samples of a frame or of a part of a canvas, and where they lie."""

    grid: Grid
    samples: np.ndarray

    def on(self, grid: Grid, mapping: Mapping | None = None, method: int | None = None) -> "GridPicture":
        """Return it on another grid. Without a mapping, that is one whose pixels are the same."""
        if method is None:
            method = cv2.INTER_NEAREST if mapping is None else cv2.INTER_CUBIC
        return GridPicture(grid, Resampler(self.grid, grid, mapping).samples(self.samples, method))

    def planes_in(self, box: Box) -> list[np.ndarray]:
        """Return a view of each plane within a box, whose sides must be even if the chroma is subsampled."""
        layout = self.grid.layout
        shares = (width / layout.width for _, width in layout.shapes)
        regions = (box.scaled(share, share).region for share in shares)
        return [plane[region] for plane, region in zip(layout.planes(self.samples), regions, strict=True)]

    def lay_over(self, alpha: np.ndarray, other_on: Callable[[Grid], "GridPicture"]) -> None:
        """Blend another picture into it, which is asked for only where an alpha of any size is not 0."""
        if not alpha.any():
            return
        box = self.grid.box_of(alpha)
        grid = self.grid.cut(box)
        alphas = {shape: grid.enlarged(alpha, self.grid, shape) for shape in set(grid.layout.shapes)}
        for plane, other in zip(self.planes_in(box), grid.layout.planes(other_on(grid).samples), strict=True):
            weights = alphas[plane.shape]
            if plane.dtype == np.uint16:  # the one type that OpenCV does not blend
                plane[...] = cast(plane + weights * (other - plane.astype(np.float32)), plane.dtype)
            else:
                plane[...] = cv2.blendLinear(other, plane, weights, 1 - weights)
