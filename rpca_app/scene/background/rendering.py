"""Giving each frame its background: from one window, fading between two, or from a moving camera's canvas."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import cv2

from rpca_app.media.layout import Frame, Layout
from rpca_app.runtime.threads import each, prefetched
from rpca_app.scene.background.key_frames import overlap
from rpca_app.scene.background.model import Painter
from rpca_app.scene.camera.changes import ViewChange
from rpca_app.scene.records import FixedView, Rendered, Window

Batches = Iterator[list[Rendered]]


def batch_size(layout: Layout) -> int:
    """Frames rendered together, so that the basis is read from memory once for all of them."""
    return max(1, min(16, (20 << 20) // layout.frame_bytes))


def with_backgrounds(
    frames: Iterator[Frame], windows: Iterator[Window], when_moving: Callable[[Iterator[Frame], int], Batches]
) -> Batches:
    """In batches. `when_moving` renders the frames of a moving camera, given the place of the first."""
    place = 0

    def rendered(window: Window, stop: int) -> Batches:
        taken = islice(frames, max(0, stop - place))
        return prefetched(when_moving(taken, place), 1) if window.view is None else _batches(taken, window.view, place)

    window: Window | None = next(windows)
    while window is not None:
        fades = not window.ends_view and window.view is not None
        fading = range(window.span.stop - (overlap(len(window.span)) if fades else 0), window.span.stop)
        for batch in rendered(window, fading.start):
            yield _marked(batch, place, window.change)
            place += len(batch)
        following = next(windows, None)
        if following is not None and following.view is not None:
            # A change of view can end the following window early.
            for batch in rendered(window, min(fading.stop, following.span.stop)):
                yield _marked(_faded(batch, following.view, place, fading), place, following.change)
                place += len(batch)
        window = following


def _batches(frames: Iterator[Frame], view: FixedView, place: int) -> Batches:
    painter = Painter(view.background)
    while batch := list(islice(frames, batch_size(view.background.layout))):
        yield _render(batch, view, painter, place)
        place += len(batch)


def _render(frames: list[Frame], view: FixedView, painter: Painter, first_place: int) -> list[Rendered]:
    model, camera = view.background, view.camera
    steadied = each(lambda frame: camera.steadied(frame.samples, model.layout), frames)
    backgrounds = painter.paint(model.coefficients([steady.samples for steady in steadied], first_place))
    return [
        Rendered(
            frame=frame,
            background=camera.shaken(background, model.layout, steady.motion),
            level=model.level,
            noise=view.noise.mapped(partial(camera.shaken_noise, motion=steady.motion)),
        )
        for frame, background, steady in zip(frames, backgrounds, steadied, strict=True)
    ]


def _faded(batch: list[Rendered], following: FixedView, first_place: int, fading: range) -> list[Rendered]:
    coming = _render([part.frame for part in batch], following, Painter(following.background), first_place)
    faded = []
    for place, (old, new) in enumerate(zip(batch, coming, strict=True), first_place):
        share = (place + 1 - fading.start) / (len(fading) + 1)
        mixed = cv2.addWeighted(old.background[None], 1 - share, new.background[None], share, 0)[0]
        faded.append(old._replace(background=mixed))
    return faded


def _marked(batch: list[Rendered], first_place: int, change: ViewChange | None) -> list[Rendered]:
    """Those that lead up to a change of view."""
    if change is None:
        return batch
    return [
        part._replace(is_judged=part.is_judged and place not in change.unsettled, ends_view=place == change.place - 1)
        for place, part in enumerate(batch, first_place)
    ]
