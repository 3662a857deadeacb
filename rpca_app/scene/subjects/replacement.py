"""A moving camera's backgrounds at full size: the model where the subjects are, and elsewhere the frame itself.

Away from its subjects a frame shows the scene exactly, with all the parallax that no canvas can follow.
"""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.media.frames.layout import Layout, cast
from rpca_app.runtime.threads import each
from rpca_app.scene.background.fit.model import Background
from rpca_app.scene.background.inpainting import inpainted
from rpca_app.scene.camera.canvas import Grid, Resampler, Warp
from rpca_app.scene.geometry.boxes import Box
from rpca_app.scene.geometry.homographies import transformed
from rpca_app.scene.geometry.morphology import disc
from rpca_app.scene.geometry.reduced import VISIBILITY_PIXELS, reduced_shape
from rpca_app.scene.subjects.canvas_fit import CanvasFit, interpolation_for, never_seen
from rpca_app.scene.subjects.carry import HIDDEN, IN_DOUBT

f32 = np.float32
DEPTHS = {"uint8": cv2.CV_8U, "uint16": cv2.CV_16U, "float32": cv2.CV_32F}
JOINED = 9  # pixels of the planning picture, within which two subjects share a part of the canvas
SURROUNDINGS = 0.3  # of a frame's height: how far around unseen ground its patches are looked for
RIM = 5  # pixels across, beside unseen ground, which may hold crumbs of the subject and gives no patches


class Cover(NamedTuple):
    """What is to be replaced in one frame."""

    alpha: np.ndarray  # from 0 to 1, in cells
    shading: np.ndarray | None  # planes of that size: what the model lacks of the frame's own light


class Replaced(NamedTuple):
    samples: np.ndarray
    unseen: np.ndarray  # 1 on the cells that no frame shows


class _Part(NamedTuple):
    """A rectangle of a canvas at full size."""

    grid: Grid
    model: Background
    is_unseen: np.ndarray
    made_up: np.ndarray | None  # its samples, with the unseen ground filled in


class _Invention(NamedTuple):
    """The ground that was made up on an earlier canvas, and is used again so that it does not flicker."""

    frame_index: int  # of that canvas's middle
    grid: Grid
    samples: np.ndarray
    is_known: np.ndarray  # 0 where no frame looked, so that nothing was made up there either


class Replacer:
    """The last step of a moving camera's backgrounds. It takes the canvases in order."""

    def __init__(self, layout: Layout, makes_up: bool) -> None:
        self._layout = layout
        self._makes_up = makes_up
        self._inventions: list[_Invention] = []

    def apply(self, fit: CanvasFit, frames: dict[int, np.ndarray], covers: dict[int, Cover]) -> list[Replaced]:
        """Return the background of each frame, given the frames' samples by their indices."""
        frame_grid = Grid.of_frame(self._layout, fit.cell_grid.shape)
        used: list[_Invention] = []
        parts = [self._part(fit, frame_grid, box, used) for box in self._boxes(fit, frame_grid, covers)]
        self._inventions = used

        def replaced(index: int) -> Replaced:
            result = Replaced(frames[index].copy() if parts else frames[index], np.zeros(fit.cell_grid.shape, np.uint8))
            for part in parts:
                _paste(part, fit, index, covers[index], frame_grid, result)
            return result

        return each(replaced, frames)

    def _boxes(self, fit: CanvasFit, frame_grid: Grid, covers: dict[int, Cover]) -> Iterator[Box]:
        """Yield the parts of the canvas that any frame needs, in pixels of the full size."""
        shape = reduced_shape(fit.grid.shape, VISIBILITY_PIXELS)
        is_needed: np.ndarray = np.zeros(shape, np.uint8)
        for index, cover in covers.items():
            if cover.alpha.any():
                onto = Resampler(fit.cell_grid, fit.grid, fit.warps[index].to_frame)
                is_needed |= onto.plane(cover.alpha, shape, beyond=0) > 0
        is_unseen = is_needed & cv2.resize(never_seen(fit.best_sight), shape[::-1], interpolation=cv2.INTER_NEAREST)
        if self._makes_up and is_unseen.any():
            reach = 2 * round(SURROUNDINGS * shape[0]) + 1
            is_needed |= cv2.dilate(is_unseen, np.ones((reach, reach), np.uint8))
        for left, top, right, bottom in _separate_boxes(cv2.dilate(is_needed, disc(JOINED))):
            yield frame_grid.box_around(
                transformed(np.array([(left, top), (right, bottom)]) - 0.5, fit.grid.cells_of(shape))
            )

    def _part(self, fit: CanvasFit, frame_grid: Grid, box: Box, used: list[_Invention]) -> _Part:
        grid = frame_grid.cut(box)
        model, visibility = fit.model_on(grid, frame_grid)
        best_sight = visibility.seen.max(axis=0)
        if not self._makes_up:
            return _Part(grid, model, (best_sight == HIDDEN).view(np.uint8), None)
        is_unseen = never_seen(best_sight)
        if not is_unseen.any():
            return _Part(grid, model, is_unseen, None)
        samples = fit.background_of(fit.middle, model)
        is_open = cv2.dilate(is_unseen, disc(3))
        for invention in self._inventions:
            if invention.frame_index in fit.chained and _inherit(invention, fit, grid, samples, is_open):
                used.append(invention)
        if (is_open & is_unseen).any():
            is_sure = (best_sight > IN_DOUBT).view(np.uint8)
            samples = inpainted(samples, grid.layout, is_open, cv2.erode(is_sure, disc(RIM)))
            used.append(_Invention(fit.middle, grid, samples, (best_sight > 0).view(np.uint8)))
        return _Part(grid, model, is_unseen, samples)


def _separate_boxes(mask: np.ndarray) -> list[Box]:
    """Return boxes that hold all of a mask, and do not overlap."""
    while True:
        outlines, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
        boxes = [Box(x, y, x + width, y + height) for x, y, width, height in map(cv2.boundingRect, outlines)]
        if all(mask[box.region].all() for box in boxes):
            return boxes
        for box in boxes:
            mask[box.region] = 1


def _inherit(invention: _Invention, fit: CanvasFit, grid: Grid, samples: np.ndarray, is_open: np.ndarray) -> bool:
    """Copy what was made up before into the open part of `samples`, and close it. Return whether there was any."""
    onto = Resampler(invention.grid, grid, Warp(fit.chained[invention.frame_index]).to_frame)
    is_given = is_open & onto.plane(invention.is_known, is_open.shape, cv2.INTER_NEAREST, beyond=0)
    if not is_given.any():
        return False
    _blend(grid.layout.planes(samples), grid.layout.planes(onto.samples(invention.samples)), _feathered(is_given))
    is_open &= 1 - is_given
    return True


def _paste(part: _Part, fit: CanvasFit, index: int, cover: Cover, frame_grid: Grid, result: Replaced) -> None:
    """Lay a part of the canvas over one frame's subjects."""
    warp = fit.warps[index]
    to_cells = Resampler(part.grid, fit.cell_grid, warp.to_canvas)
    alpha = cover.alpha * to_cells.plane(np.ones_like(part.is_unseen), fit.cell_grid.shape, cv2.INTER_NEAREST, beyond=0)
    if not alpha.any():
        return
    scene = fit.background_of(index, part.model)
    if part.made_up is not None:
        layout = part.grid.layout
        _blend(layout.planes(scene), layout.planes(part.made_up), _feathered(cv2.dilate(part.is_unseen, disc(3))))
    result.unseen[(to_cells.plane(part.is_unseen, alpha.shape, cv2.INTER_NEAREST) > 0) & (alpha > 0.5)] = 1
    cells = Box.around((alpha > 0).view(np.uint8))
    box = frame_grid.box_around(np.array([(cells.left - 1, cells.top - 1), (cells.right, cells.bottom)]))
    box = box.within(frame_grid.shape)
    target = frame_grid.cut(box)
    method = interpolation_for(frame_grid.layout)
    planes = target.layout.planes(Resampler(part.grid, target, warp.to_canvas).samples(scene, method))

    def enlarged(small: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(small, target.cells_of(shape)[:2], shape[::-1], None, flags, cv2.BORDER_REPLICATE)

    alphas = {shape: enlarged(alpha, shape) for shape in set(target.layout.shapes)}
    for number, (whole, plane) in enumerate(zip(frame_grid.layout.planes(result.samples), planes, strict=True)):
        step = frame_grid.layout.width // whole.shape[1]
        if cover.shading is not None:
            plane = cv2.add(plane, enlarged(cover.shading[number], plane.shape), dtype=DEPTHS[plane.dtype.name])
        _blend([whole[box.scaled(1 / step, 1 / step).region]], [plane], alphas[plane.shape])


def _feathered(mask: np.ndarray) -> np.ndarray:
    """Return an alpha that is 1 on the mask, and falls off beside it."""
    return cv2.blur(cv2.dilate(mask, np.ones((3, 3), np.uint8)).astype(f32), (3, 3))


def _blend(planes: list[np.ndarray], others: list[np.ndarray], alpha: np.ndarray) -> None:
    """Lay `others` over `planes`, in place. The alpha may be of any size."""
    for plane, other in zip(planes, others, strict=True):
        weights = alpha if alpha.shape == plane.shape else cv2.resize(alpha, plane.shape[::-1])
        if plane.dtype == np.uint16:  # the one type that OpenCV does not blend
            plane[...] = cast(plane + weights * (other - plane.astype(f32)), plane.dtype)
        else:
            plane[...] = cv2.blendLinear(other, plane, weights, 1 - weights)
