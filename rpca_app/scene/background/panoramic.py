"""Backgrounds for a moving camera: model (4.4) on registered frames, with what each does not see missing.

A few frames at a time share a canvas, centred on their own view, so that drift, parallax and memory stay
bounded. Those frames and a spread of farther ones are the columns of C.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import cv2
import numpy as np

from rpca_app.lowrank.lift import SEEN
from rpca_app.media.layout import Frame, Layout
from rpca_app.runtime.threads import each
from rpca_app.scene.background.fit import Visibility, fit_exact, fit_sampled
from rpca_app.scene.background.key_frames import KeyFrames
from rpca_app.scene.camera.borders import picture_area
from rpca_app.scene.camera.canvas import Canvas, refined_link
from rpca_app.scene.camera.homography import rescaled
from rpca_app.scene.camera.path import CameraPath
from rpca_app.scene.foreground.noise import learn_noise
from rpca_app.scene.foreground.residual import halved_shape
from rpca_app.scene.geometry.morphology import disc
from rpca_app.scene.geometry.reduced import VISIBILITY_PIXELS, reduced_shape
from rpca_app.scene.records import Rendered
from rpca_app.scene.settings import SceneSettings

SHARED_FRAMES = 12
MOST_RANK, MOST_SWEEPS = 2, 3  # more would learn parallax, at several times the cost
NOISE_EXAMPLES = 8
FARTHER = (0.18, 0.28, 0.42, 0.58, 0.78, 1.0)  # key frames on each side, as shares of the reach
FEWEST_KEYS = 5  # with fewer the camera counts as lost
LINGER = 4  # frames on each side whose movers count too, for someone who stops for a moment
MOVER_MARGIN = 9  # pixels across
FLOODED = 0.55  # of the picture in motion: the registration is wrong, or the parallax too strong
# Weights in the centre, beside SEEN, for where a key frame's edge runs and for what moves.
AT_THE_EDGE, MOVING = 12, 1
_SCENE, _MOVER, _BORDER = np.arange(1, 4, dtype=np.uint8)  # what a key frame shows; 0 is beyond it


class CanvasFit(NamedTuple):
    span: range  # of places
    solve: dict[str, Any]
    lost: list[Frame]  # in which nothing could be judged


def with_panoramic_backgrounds(
    frames: Iterator[Frame],
    first_place: int,
    layout: Layout,
    settings: SceneSettings,
    note: Callable[[CanvasFit], None],
) -> Iterator[list[Rendered]]:
    reach = max(SHARED_FRAMES, (settings.key_frames - SHARED_FRAMES) // 2)
    path, start = CameraPath(frames, layout), 0
    while True:
        path.hold(range(start - reach - LINGER, start + SHARED_FRAMES + reach + LINGER))
        if start == path.count:
            return
        shared = range(start, min(start + SHARED_FRAMES, 1 + max(path.links_from(start, SHARED_FRAMES))))
        batch, solve = _fit_and_render(path, shared, reach, layout, settings)
        lost = [part.frame for part in batch if not part.is_judged]
        note(CanvasFit(range(first_place + shared.start, first_place + shared.stop), solve, lost))
        yield batch
        start = shared.stop


def _fit_and_render(
    path: CameraPath, shared: range, reach: int, layout: Layout, settings: SceneSettings
) -> tuple[list[Rendered], dict[str, Any]]:
    key_links = _key_links(path, shared, reach)
    links = dict(key_links)
    for number in shared:
        if number not in links:
            links[number] = path.links_from(number - 1, 1)[number] @ links[number - 1]
    canvas = Canvas(layout, path.shape, [links[number] for number in shared])
    movers = dict(zip(links, each(lambda number: _lingering_movers(path, number), links), strict=True))
    keys, visibility = _columns(path, canvas, shared, key_links, movers)
    fit = fit_exact if settings.exact else fit_sampled
    model = fit(keys, visibility, replace(settings, most_rank=MOST_RANK, most_sweeps=MOST_SWEEPS))
    noise = learn_noise(keys, model, visibility, NOISE_EXAMPLES)

    def render(number: int) -> Rendered:
        coefficients = [np.interp(number, list(key_links), column) for column in model.key_coefficients.T]
        (scene,) = model.render(np.array([coefficients]))
        link, step = links[number], path[number].step
        if step is not None and number - 1 in links:  # steps between refined links drift less
            step = link @ np.linalg.inv(links[number - 1])
        return Rendered(
            frame=path[number].frame,
            background=canvas.view(scene, link),
            level=model.level,
            noise=noise.mapped(lambda plane: canvas.off(plane, link, halved_shape(path.shape), cv2.INTER_LINEAR)),
            is_judged=len(key_links) >= FEWEST_KEYS and movers[number].mean() < FLOODED,
            movers=movers[number],
            step=None if step is None else rescaled(step, path.shape, layout.shapes[0]),
        )

    return each(render, shared), model.solve


def _key_links(path: CameraPath, shared: range, reach: int) -> dict[int, np.ndarray]:
    """From the middle frame to each key frame, in the order of time: every second shared frame, and farther ones."""
    middle = shared[::2][len(shared) // 4]
    chained = path.links_from(middle, reach)
    farther = {shared.start - 1} | {middle + side * round(share * reach) for share in FARTHER for side in (-1, 1)}
    numbers = sorted({*shared[::2], *(min(max(number, min(chained)), max(chained)) for number in farther)})
    searched = {near for number in (*numbers, *shared) for near in path.links_from(number, LINGER) if near % 2 == 0}
    each(path.movers, sorted(searched))
    movers = _lingering_movers(path, middle)

    def link(number: int) -> np.ndarray | None:
        refined = None if number == middle else refined_link(path[middle], movers, path[number], chained[number])
        return chained[number] if refined is None and number in shared else refined

    return {number: found for number, found in zip(numbers, each(link, numbers), strict=True) if found is not None}


def _lingering_movers(path: CameraPath, number: int) -> np.ndarray:
    """Where something moves in the nearest frames, or both a little before and a little after.

    Only every second frame is searched, which is half the work.
    """
    links, flags = path.links_from(number, LINGER), cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
    searched = sorted(near for near in links if near % 2 == 0) or [number]

    def movers_of(near: int) -> np.ndarray:
        return cv2.warpPerspective(path.movers(near), links[near], path.shape[::-1], flags=flags)

    nearest = [movers_of(near) for near in searched if abs(near - number) <= 1]
    return np.bitwise_or.reduce([movers_of(searched[0]) & movers_of(searched[-1]), *nearest])


def _columns(
    path: CameraPath, canvas: Canvas, shared: range, links: dict[int, np.ndarray], movers: dict[int, np.ndarray]
) -> tuple[KeyFrames, Visibility]:
    samples = np.empty((len(links), canvas.layout.size), canvas.layout.dtype)
    seen = np.zeros((len(links), *reduced_shape(canvas.layout.shapes[0], VISIBILITY_PIXELS)), np.uint8)

    def paint(index: int) -> None:
        number = list(links)[index]
        canvas.paint(path[number].frame.samples, links[number], samples[index], is_sharp=number in shared)
        kinds = np.where(cv2.dilate(movers[number], disc(MOVER_MARGIN)), _MOVER, _SCENE)
        kinds[picture_area(path[number].grey) == 0] = _BORDER
        kinds = canvas.onto(kinds, links[number], seen.shape[1:], cv2.INTER_NEAREST, cv2.BORDER_CONSTANT)
        inside = (kinds > 0).view(np.uint8)
        seen[index] = AT_THE_EDGE * cv2.dilate(inside, disc(3))
        seen[index][cv2.erode(inside, disc(3)) > 0] = SEEN
        seen[index][kinds == _MOVER] = MOVING
        seen[index][kinds == _BORDER] = AT_THE_EDGE

    each(paint, range(len(links)))
    return KeyFrames(samples, canvas.layout, range(len(links))), Visibility(seen, np.ones(len(links), np.float32))
