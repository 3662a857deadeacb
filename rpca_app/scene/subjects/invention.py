"""The ground that no frame of a moving camera shows. It is made up once, and handed on so that it does not flicker."""

from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.scene.background.inpainting import inpainted
from rpca_app.scene.camera.canvas import Grid, GridPicture, Resampler, Warp
from rpca_app.scene.geometry.morphology import disc
from rpca_app.scene.geometry.reduced import VISIBILITY_PIXELS, reduced_shape
from rpca_app.scene.subjects.canvas_fit import CanvasFit, Lifted
from rpca_app.scene.subjects.carry import IN_DOUBT

SURROUNDINGS = 0.3  # of a frame's height: how far around unseen ground its patches are looked for
RIM = 5  # pixels across, beside unseen ground, which may hold crumbs of the subject and gives no patches


class _Invention(NamedTuple):
    frame_index: int  # of its canvas's middle
    picture: GridPicture
    is_known: np.ndarray  # 0 where no frame looked, so that nothing was made up there either


class Inventor:
    """The maker of unseen ground, which takes the canvases in order."""

    def __init__(self) -> None:
        self._inventions: list[_Invention] = []

    def apply(self, fit: CanvasFit, parts: list[Lifted], middle: GridPicture) -> list[GridPicture | None]:
        """Return each part of a canvas with its unseen ground made up, or None if it has none.

        `middle` is the canvas's middle frame.
        """
        used: list[_Invention] = []
        pictures = [self._made_up(fit, part, middle, used) for part in parts]
        self._inventions = used
        return pictures

    def _made_up(self, fit: CanvasFit, part: Lifted, middle: GridPicture, used: list[_Invention]) -> GridPicture | None:
        if not part.is_unseen.any():
            return None
        picture = GridPicture(part.grid, fit.background_of(fit.middle, part.model))
        is_open = cv2.dilate(part.is_unseen, disc(3))
        for invention in self._inventions:
            if invention.frame_index in fit.chained and _inherit(invention, fit, picture, is_open):
                used.append(invention)
        if (is_open & part.is_unseen).any():
            _invent(picture, is_open, part.best_sight, middle, fit.centre.weights)
            used.append(_Invention(fit.middle, picture, (part.best_sight > 0).view(np.uint8)))
        return picture


def _inherit(invention: _Invention, fit: CanvasFit, picture: GridPicture, is_open: np.ndarray) -> bool:
    """Copy what was made up before into the open part of a picture, and close it. Return whether there was any."""
    mapping = Warp(fit.chained[invention.frame_index]).to_frame
    onto = Resampler(invention.picture.grid, picture.grid, mapping)
    is_given = is_open & onto.plane(invention.is_known, is_open.shape, cv2.INTER_NEAREST, beyond=0)
    if not is_given.any():
        return False
    picture.lay_over(feathered(is_given), lambda grid: invention.picture.on(grid, mapping))
    is_open &= 1 - is_given
    return True


def _invent(
    picture: GridPicture, hole: np.ndarray, sight: np.ndarray, middle: GridPicture, middle_sight: np.ndarray
) -> None:
    """Fill a picture's hole with patches from around it. Beyond the picture they come from the middle frame."""
    grid = picture.grid
    box = grid.box_of(hole).widened(2 * round(SURROUNDINGS * middle.grid.shape[0] / 2))
    around = middle.on(grid.cut(box))
    shared = box.within(grid.shape)
    own = shared.moved(-box.left, -box.top)
    for target, source in zip(around.planes_in(own), picture.planes_in(shared), strict=True):
        target[...] = source

    def on_surroundings(plane: np.ndarray, source: Grid) -> np.ndarray:
        shape = reduced_shape(around.grid.shape, VISIBILITY_PIXELS)
        return Resampler(source, around.grid).plane(plane, shape, cv2.INTER_NEAREST, beyond=0)

    is_own = on_surroundings(np.ones_like(hole), grid)
    weights = np.where(is_own, on_surroundings(sight, grid), on_surroundings(middle_sight, middle.grid))
    is_sure = cv2.erode((weights > IN_DOUBT).view(np.uint8), disc(RIM))
    is_hole = cv2.dilate(on_surroundings(hole, grid), disc(3))
    filled = around._replace(samples=inpainted(around.samples, around.grid.layout, is_hole, is_sure))
    for target, source in zip(picture.planes_in(shared), filled.planes_in(own), strict=True):
        target[...] = source


def feathered(mask: np.ndarray) -> np.ndarray:
    """Return an alpha that is 1 on the mask, and falls off beside it."""
    return cv2.blur(cv2.dilate(mask, np.ones((3, 3), np.uint8)).astype(np.float32), (3, 3))
