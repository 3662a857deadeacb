"""Model (4.4) on one canvas of a moving camera. What a column does not see is missing, and so are its subjects."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.media.frames.layout import Layout
from rpca_app.runtime.threads import each
from rpca_app.scene.background.fit.fitting import Visibility, lift_solution, solve_rows
from rpca_app.scene.background.fit.model import Background
from rpca_app.scene.background.fit.sampling import SampleFrames
from rpca_app.scene.background.noise import learn_noise
from rpca_app.scene.camera.alignment import Ground, registered, without_drift
from rpca_app.scene.camera.canvas import Grid, Resampler, Warp
from rpca_app.scene.camera.flow import cell_places
from rpca_app.scene.camera.path import Homographies
from rpca_app.scene.camera.viewpoints import Viewpoint
from rpca_app.scene.geometry.homographies import corners, transformed
from rpca_app.scene.geometry.reduced import VISIBILITY_PIXELS, reduced_shape
from rpca_app.scene.settings import SEEN, SceneSettings
from rpca_app.scene.subjects.carry import IN_DOUBT
from rpca_app.scene.subjects.columns import chosen_keys
from rpca_app.scene.subjects.keyframes import Keyframe
from rpca_app.scene.subjects.survey import Survey

# More would learn parallax, at several times the cost.
MOST_RANK = 2
MOST_SWEEPS = 3

NOISE_EXAMPLES = 6  # columns
COLUMN_STEP = 3  # of the canvas's own frames, every third is a column
WIDEST_MARGIN = 1.0  # of a frame's side
# Large frames are resampled linearly, which is three times as fast. Doing that twice blurs by a variance of a third of
# a pixel squared, which this kernel takes off again.
MOST_CUBIC_PIXELS = 600_000
SHARPENING = np.array([-1, 8, -1], np.float32) / 6


class OwnFrame(NamedTuple):
    """One of the frames that share a canvas."""

    viewpoint: Viewpoint
    weights: np.ndarray  # of its cells as sights of the ground

    def ground(self) -> Ground:
        return Ground(self.viewpoint.reduced, self.viewpoint.grey, self.weights)


class Lifted(NamedTuple):
    """The model on a rectangle of a canvas, at full size."""

    grid: Grid
    model: Background
    best_sight: np.ndarray  # the highest weight of any column, on a smaller picture
    is_unseen: np.ndarray  # 1 where that shows no ground


class _Column(NamedTuple):
    frame_index: int
    warp: Warp
    weights: np.ndarray  # of the frame's cells
    small: Callable[[], np.ndarray]  # give its samples, which those of a key frame are first read for
    full: Callable[[], np.ndarray]


class CanvasFit:
    """The solve, which is on small pictures, and the model that it gives at any size."""

    def __init__(self, own: dict[int, OwnFrame], survey: Survey, small: Layout, settings: SceneSettings) -> None:
        self._settings = replace(settings, most_rank=MOST_RANK, most_sweeps=MOST_SWEEPS)
        self.middle = list(own)[len(own) // 2]
        self.centre = own[self.middle].ground()
        self._cells = self.centre.grey.shape
        self.cell_grid = Grid.of_frame(Layout("gray", *self._cells[::-1]), self._cells)
        self.frame_grid = Grid.of_frame(small, self._cells)
        keys = survey.store.keys
        self.chained = survey.path.homographies_from(self.middle, range(keys[0].index, keys[-1].index + 1))
        self.chained |= survey.path.homographies_from(self.middle, range(min(own), max(own) + 1))
        self.warps = dict(zip(own, each(lambda index: self._warp(index, own[index].ground()), own), strict=True))
        self.grid = self.frame_grid.cut(self.frame_grid.box_around(_outline(self.chained, own, self._cells)))
        self._columns = self._own_columns(own)
        self._columns += each(partial(self._key_column, survey), self._keys(own, survey))
        self._columns.sort(key=lambda column: column.frame_index)

        sampled, visibility = self._painted(self.frame_grid, self.grid, lambda column: column.small(), cv2.INTER_CUBIC)
        self._solution = solve_rows(sampled, visibility, self._settings)
        self.model = lift_solution(sampled, visibility, self._solution, self._settings)
        self.noise = learn_noise(sampled, self.model, visibility, NOISE_EXAMPLES)
        self.best_sight = visibility.seen.max(axis=0)

    def lifted_on(self, grid: Grid, frames: Grid) -> Lifted:
        """Return the model on a part of the canvas, lifted from the frames at their full size."""
        method = interpolation_for(frames.layout)
        sampled, visibility = self._painted(frames, grid, lambda column: column.full(), method)
        model = lift_solution(sampled, visibility, self._solution, self._settings)
        if method == cv2.INTER_LINEAR:
            luma = grid.layout.planes(model.centre)[: 1 if grid.layout.colour == "yuv" else None]
            for plane in luma:
                cv2.sepFilter2D(plane, -1, SHARPENING, SHARPENING, plane, borderType=cv2.BORDER_REPLICATE)
        best_sight = visibility.seen.max(axis=0)
        return Lifted(grid, model, best_sight, never_seen(best_sight))

    def background_of(self, frame_index: int, model: Background) -> np.ndarray:
        """Return the canvas in the light of one of its frames."""
        indices = [column.frame_index for column in self._columns]
        coefficients = [np.interp(frame_index, indices, row) for row in model.sample_coefficients.T]
        return model.render(np.array([coefficients]))[0]

    def homography_to(self, other: Ground, roughly: np.ndarray) -> np.ndarray:
        """Return the homography from the canvas to a frame that does not share it."""
        return without_drift(self.centre, other, roughly)

    def _warp(self, frame_index: int, ground: Ground) -> Warp:
        if frame_index == self.middle:
            return Warp(np.eye(3))
        return registered(self.centre, ground, self.chained[frame_index], self.cell_grid)

    def _own_columns(self, own: dict[int, OwnFrame]) -> list[_Column]:
        def column(index: int) -> _Column:
            viewpoint = own[index].viewpoint
            return _Column(
                index, self.warps[index], own[index].weights, lambda: viewpoint.small, lambda: viewpoint.frame.samples
            )

        return [column(index) for index in {*list(own)[::COLUMN_STEP], max(own)}]

    def _key_column(self, survey: Survey, key: Keyframe) -> _Column:
        warp = self._warp(key.index, survey.store.ground(key))
        return _Column(
            key.index, warp, key.weights, partial(survey.store.small, key), partial(survey.store.samples, key)
        )

    def _keys(self, own: dict[int, OwnFrame], survey: Survey) -> list[Keyframe]:
        shape = reduced_shape(self.grid.shape, VISIBILITY_PIXELS // 4)

        def on_canvas(plane: np.ndarray, warp: Warp) -> np.ndarray:
            return Resampler(self.cell_grid, self.grid, warp.to_frame).plane(plane, shape, cv2.INTER_NEAREST, beyond=0)

        is_hidden = np.any(
            [never_seen(on_canvas(frame.weights, self.warps[index])) for index, frame in own.items()], axis=0
        )
        sights = np.sum([on_canvas(column.weights, column.warp) == SEEN for column in self._columns], axis=0)
        places = cv2.perspectiveTransform(cell_places(shape), self.grid.cells_of(shape))
        shared = range(min(own), max(own) + 1)
        return chosen_keys(survey.store.keys, self.chained, shared, places[is_hidden], sights[is_hidden])

    def _painted(
        self, frames: Grid, grid: Grid, samples_of: Callable[[_Column], np.ndarray], method: int
    ) -> tuple[SampleFrames, Visibility]:
        """Return the columns on a grid of the canvas, and where each shows the ground."""
        count = len(self._columns)
        painted = np.empty((count, grid.layout.size), grid.layout.dtype)
        seen = np.empty((count, *reduced_shape(grid.shape, VISIBILITY_PIXELS)), np.uint8)

        def paint(row: int) -> None:
            column = self._columns[row]
            onto = Resampler(frames, grid, column.warp.to_frame)
            seen[row] = onto.plane(column.weights, seen.shape[1:], cv2.INTER_NEAREST, beyond=0)
            painted[row] = onto.samples(samples_of(column), method) if seen[row].any() else painted.dtype.type(0)

        each(paint, range(count))
        return SampleFrames(painted, grid.layout, range(count)), Visibility(seen, np.ones(count, np.float32))


def interpolation_for(layout: Layout) -> int:
    return cv2.INTER_CUBIC if layout.width * layout.height <= MOST_CUBIC_PIXELS else cv2.INTER_LINEAR


def never_seen(best_sight: np.ndarray) -> np.ndarray:
    """Return 1 where every column that looks there may have a subject, given the highest weight of any."""
    return ((best_sight > 0) & (best_sight <= IN_DOUBT)).view(np.uint8)


def _outline(chained: Homographies, own: dict[int, OwnFrame], cells: tuple[int, ...]) -> np.ndarray:
    """Return the corners of the frames on the canvas."""
    outer = corners((cells[0] + 1, cells[1] + 1)) - 0.5
    outline = np.vstack([transformed(outer, np.linalg.inv(chained[index])) for index in own])
    sides = np.array(cells[::-1])
    return np.clip(outline, -WIDEST_MARGIN * sides, (1 + WIDEST_MARGIN) * sides)
