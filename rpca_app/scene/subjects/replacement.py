"""A moving camera's backgrounds at full size: the model where the subjects are, and elsewhere the frame itself.

Away from its subjects a frame shows the scene exactly, with all the parallax that no canvas can follow.
"""

from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.media.frames.layout import Layout
from rpca_app.runtime.threads import each
from rpca_app.scene.camera.canvas import Grid, GridPicture, Resampler
from rpca_app.scene.geometry.boxes import Box
from rpca_app.scene.geometry.homographies import transformed
from rpca_app.scene.geometry.morphology import disc
from rpca_app.scene.geometry.reduced import VISIBILITY_PIXELS, reduced_shape
from rpca_app.scene.subjects.canvas_fit import CanvasFit, Lifted, interpolation_for
from rpca_app.scene.subjects.carry import HIDDEN
from rpca_app.scene.subjects.invention import Inventor, feathered

DEPTHS = {"uint8": cv2.CV_8U, "uint16": cv2.CV_16U, "float32": cv2.CV_32F}
JOINED = 9  # pixels of the planning picture, within which two subjects share a part of the canvas


class Cover(NamedTuple):
    """What is to be replaced in one frame."""

    alpha: np.ndarray  # from 0 to 1, in cells
    shading: np.ndarray | None  # planes of that size: what the model lacks of the frame's own light


class Replaced(NamedTuple):
    samples: np.ndarray
    unseen: np.ndarray  # 1 on the cells that no frame shows


class _Part(NamedTuple):
    lifted: Lifted
    is_unseen: np.ndarray
    made_up: GridPicture | None


def lifted_parts(fit: CanvasFit, layout: Layout, covers: dict[int, Cover]) -> list[Lifted]:
    """Return the model at full size, on those parts of a canvas that any frame needs."""
    frame_grid = Grid.of_frame(layout, fit.cell_grid.shape)
    shape = reduced_shape(fit.grid.shape, VISIBILITY_PIXELS)
    is_needed: np.ndarray = np.zeros(shape, np.uint8)
    for index, cover in covers.items():
        if cover.alpha.any():
            onto = Resampler(fit.cell_grid, fit.grid, fit.warps[index].to_frame)
            is_needed |= onto.plane(cover.alpha, shape, beyond=0) > 0
    parts = []
    for left, top, right, bottom in _separate_boxes(cv2.dilate(is_needed, disc(JOINED))):
        corners = transformed(np.array([(left, top), (right, bottom)]) - 0.5, fit.grid.cells_of(shape))
        parts.append(fit.lifted_on(frame_grid.cut(frame_grid.box_around(corners)), frame_grid))
    return parts


def _separate_boxes(mask: np.ndarray) -> list[Box]:
    """Return boxes that hold all of a mask, and do not overlap."""
    while True:
        outlines, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
        boxes = [Box(x, y, x + width, y + height) for x, y, width, height in map(cv2.boundingRect, outlines)]
        if all(mask[box.region].all() for box in boxes):
            return boxes
        for box in boxes:
            mask[box.region] = 1


class Replacer:
    """The last step of a moving camera's backgrounds. It takes the canvases in order."""

    def __init__(self, layout: Layout, *, makes_up: bool) -> None:
        self._layout = layout
        self._inventor = Inventor() if makes_up else None

    def apply(
        self, fit: CanvasFit, lifted: list[Lifted], frames: dict[int, np.ndarray], covers: dict[int, Cover]
    ) -> list[Replaced]:
        """Return the background of each frame, given the frames' samples by their indices."""
        frame_grid = Grid.of_frame(self._layout, fit.cell_grid.shape)
        if self._inventor is None:
            parts = [_Part(part, (part.best_sight == HIDDEN).view(np.uint8), None) for part in lifted]
        else:
            pictures = self._inventor.apply(fit, lifted, GridPicture(frame_grid, frames[fit.middle]))
            parts = list(map(_Part, lifted, (part.is_unseen for part in lifted), pictures))

        def replaced(index: int) -> Replaced:
            background = GridPicture(frame_grid, frames[index].copy() if parts else frames[index])
            unseen = np.zeros(fit.cell_grid.shape, np.uint8)
            for part in parts:
                unseen |= _paste(part, fit, index, covers[index], background)
            return Replaced(background.samples, unseen)

        return each(replaced, frames)


def _paste(part: _Part, fit: CanvasFit, index: int, cover: Cover, background: GridPicture) -> np.ndarray:
    """Lay a part of the canvas over one frame's subjects. Return the cells of those that no frame shows."""
    to_canvas = fit.warps[index].to_canvas
    to_cells = Resampler(part.lifted.grid, fit.cell_grid, to_canvas)
    alpha = cover.alpha * to_cells.plane(np.ones_like(part.is_unseen), fit.cell_grid.shape, cv2.INTER_NEAREST, beyond=0)

    def scene_on(grid: Grid) -> GridPicture:
        scene = GridPicture(part.lifted.grid, fit.background_of(index, part.lifted.model))
        if part.made_up is not None:
            scene.lay_over(feathered(cv2.dilate(part.is_unseen, disc(3))), part.made_up.on)
        scene = scene.on(grid, to_canvas, interpolation_for(background.grid.layout))
        if cover.shading is not None:
            for plane, shading in zip(grid.layout.planes(scene.samples), cover.shading, strict=True):
                enlarged = grid.enlarged(shading, fit.cell_grid, plane.shape)
                cv2.add(plane, enlarged, plane, dtype=DEPTHS[plane.dtype.name])
        return scene

    background.lay_over(alpha, scene_on)
    return (to_cells.plane(part.is_unseen, alpha.shape, cv2.INTER_NEAREST) > 0) & (alpha > 0.5)
