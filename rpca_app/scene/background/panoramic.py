"""The background stage for a moving camera: model (4.4) on registered frames, with what each does not see missing.

A few frames at a time share a canvas, centred on their own view, so that drift, parallax and memory stay
bounded. Those frames and a spread of farther ones are the columns of C.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import cv2
import numpy as np

from rpca_app.lowrank.lift import SEEN
from rpca_app.media.layout import Frame, Layout
from rpca_app.runtime.threads import each
from rpca_app.scene.background.fit import Visibility, fit_exact, fit_sampled
from rpca_app.scene.background.noise import UNKNOWN, learn_noise
from rpca_app.scene.background.rendering import Rendered
from rpca_app.scene.background.sampling import SampleFrames
from rpca_app.scene.camera.borders import picture_area
from rpca_app.scene.camera.canvas import Canvas, refined_homography
from rpca_app.scene.camera.path import LINGER, MARGIN, CameraPath, Homographies
from rpca_app.scene.geometry.homographies import rescaled
from rpca_app.scene.geometry.morphology import disc
from rpca_app.scene.geometry.reduced import VISIBILITY_PIXELS, halved_shape, reduced_shape
from rpca_app.scene.settings import SceneSettings

SHARED_FRAMES = 12
MOST_RANK, MOST_SWEEPS = 2, 3  # more would learn parallax, at several times the cost
NOISE_EXAMPLES = 8  # frames
FARTHER = (0.18, 0.28, 0.42, 0.58, 0.78, 1.0)  # sample frames on each side, as shares of the reach
FEWEST_SAMPLES = 5  # frames; with fewer the camera counts as lost
MOVER_MARGIN = 9  # pixels across
FLOODED = 0.55  # of the picture in motion: the registration is wrong, or the parallax too strong
# Weights in the centre, beside SEEN, for where a sample frame's edge runs and for what moves.
AT_THE_EDGE, MOVING = 12, 1
_SCENE, _MOVER, _BORDER = np.arange(1, 4, dtype=np.uint8)  # what a sample frame shows; 0 is beyond it


class CanvasFit(NamedTuple):
    span: range  # of frame indices
    rendered: list[Rendered]
    solve: dict[str, Any]


class PanoramicRenderer:
    """It takes frames in a row, and returns each canvas once the farther frames that it needs have come."""

    def __init__(self, layout: Layout, settings: SceneSettings, first_index: int) -> None:
        self._layout, self._settings = layout, replace(settings, most_rank=MOST_RANK, most_sweeps=MOST_SWEEPS)
        self._reach = max(SHARED_FRAMES, (settings.sample_frames - SHARED_FRAMES) // 2)
        self._path, self._waiting = CameraPath(layout), list[Frame]()
        self._first_index, self._start = first_index, 0

    def apply(self, frame: Frame) -> list[CanvasFit]:
        self._waiting.append(frame)
        needed = self._start + SHARED_FRAMES + self._reach + MARGIN
        return [self._next_canvas()] if self._path.count + len(self._waiting) >= needed else []

    def finish(self) -> Iterator[CanvasFit]:
        while self._start < self._path.count + len(self._waiting):
            yield self._next_canvas()

    def _next_canvas(self) -> CanvasFit:
        path, start = self._path, self._start
        path.advance(self._waiting, first_kept=start - self._reach - MARGIN)
        shared = range(start, min(start + SHARED_FRAMES, 1 + max(path.homographies_from(start, SHARED_FRAMES))))
        self._waiting, self._start = [], shared.stop
        span = range(self._first_index + shared.start, self._first_index + shared.stop)
        return CanvasFit(span, *self._fit_and_render(shared))

    def _fit_and_render(self, shared: range) -> tuple[list[Rendered], dict[str, Any]]:
        path, to_samples = self._path, _sample_homographies(self._path, shared, self._reach)
        to_frames = dict(to_samples)
        for index in shared:
            if index not in to_frames:
                to_frames[index] = path.homographies_from(index - 1, 1)[index] @ to_frames[index - 1]
        canvas = Canvas(self._layout, path.shape, [to_frames[index] for index in shared])
        movers = dict(zip(to_frames, each(path.lingering_movers, to_frames), strict=True))
        sampled, visibility = _columns(path, canvas, shared, to_samples, movers)
        model = (fit_exact if self._settings.exact else fit_sampled)(sampled, visibility, self._settings)
        noise, noise_shape = learn_noise(sampled, model, visibility, NOISE_EXAMPLES), halved_shape(path.shape)

        def render(index: int) -> Rendered:
            coefficients = [np.interp(index, list(to_samples), column) for column in model.sample_coefficients.T]
            (scene,) = model.render(np.array([coefficients]))
            to_frame, step = to_frames[index], path[index].from_previous
            if step is not None and index - 1 in to_frames:  # refined homographies drift less
                step = to_frame @ np.linalg.inv(to_frames[index - 1])
            own_noise = noise.mapped(lambda plane: canvas.off(plane, to_frame, noise_shape, cv2.INTER_LINEAR))
            shows_world = cv2.resize(picture_area(path[index].grey), noise_shape[::-1], interpolation=cv2.INTER_AREA)
            own_noise.fine[shows_world == 0] = UNKNOWN
            return Rendered(
                frame=path[index].frame,
                background=canvas.view(scene, to_frame),
                noise=own_noise,
                is_judged=len(to_samples) >= FEWEST_SAMPLES and movers[index].mean() < FLOODED,
                movers=movers[index],
                homography=None if step is None else rescaled(step, path.shape, self._layout.shapes[0]),
            )

        return each(render, shared), model.solve


def _sample_homographies(path: CameraPath, shared: range, reach: int) -> Homographies:
    """Return those from the middle frame to each sample frame: every second shared frame, and farther ones."""
    middle = shared[::2][len(shared) // 4]
    chained = path.homographies_from(middle, reach)
    farther = {shared.start - 1} | {middle + side * round(share * reach) for share in FARTHER for side in (-1, 1)}
    indices = sorted({*shared[::2], *(min(max(index, min(chained)), max(chained)) for index in farther)})
    nearby = {near for index in (*indices, *shared) for near in path.homographies_from(index, LINGER)}
    each(path.movers, sorted(near for near in nearby if near % 2 == 0))  # all at once, to share them among threads
    movers = path.lingering_movers(middle)

    def refined(index: int) -> np.ndarray | None:
        found = None if index == middle else refined_homography(path[middle], movers, path[index], chained[index])
        return chained[index] if found is None and index in shared else found

    return {index: found for index, found in zip(indices, each(refined, indices), strict=True) if found is not None}


def _columns(
    path: CameraPath, canvas: Canvas, shared: range, to_samples: Homographies, movers: dict[int, np.ndarray]
) -> tuple[SampleFrames, Visibility]:
    """Return the sample frames on the canvas, and where each shows the scene."""
    count = len(to_samples)
    frames = np.empty((count, canvas.layout.size), canvas.layout.dtype)
    seen = np.zeros((count, *reduced_shape(canvas.layout.shapes[0], VISIBILITY_PIXELS)), np.uint8)

    def paint(row: int) -> None:
        index, homography = list(to_samples.items())[row]
        canvas.paint(path[index].frame.samples, homography, frames[row], is_sharp=index in shared)
        kinds = np.where(cv2.dilate(movers[index], disc(MOVER_MARGIN)), _MOVER, _SCENE)
        kinds[picture_area(path[index].grey) == 0] = _BORDER
        kinds = canvas.onto(kinds, homography, seen.shape[1:], cv2.INTER_NEAREST, cv2.BORDER_CONSTANT)
        inside = (kinds > 0).view(np.uint8)
        seen[row] = AT_THE_EDGE * cv2.dilate(inside, disc(3))
        seen[row][cv2.erode(inside, disc(3)) > 0] = SEEN
        seen[row][kinds == _MOVER] = MOVING
        seen[row][kinds == _BORDER] = AT_THE_EDGE

    each(paint, range(count))
    return SampleFrames(frames, canvas.layout, range(count)), Visibility(seen, np.ones(count, np.float32))
