"""Giving each frame its background, from one window or fading between two."""

from collections.abc import Iterator
from itertools import islice

import cv2

from rpca_app.media.layout import Frame, Layout
from rpca_app.scene.background.key_frames import overlap
from rpca_app.scene.records import Rendered, Window
from rpca_app.threads import each


def batch_size(layout: Layout) -> int:
    """Frames rendered together, so that the basis is read from memory once for all of them."""
    return max(1, min(16, (20 << 20) // layout.frame_bytes))


def with_backgrounds(frames: Iterator[Frame], windows: Iterator[Window]) -> Iterator[list[Rendered]]:
    """In batches."""
    window, first = next(windows), 0
    while not window.is_last:
        fading = range(window.span.stop - overlap(len(window.span)), window.span.stop)
        yield from _batches(islice(frames, max(0, fading.start - first)), window, first)
        following, first = next(windows), max(first, fading.start)
        for batch in _batches(islice(frames, fading.stop - first), window, first):
            yield _faded(batch, following, first, fading)
            first += len(batch)
        window, first = following, fading.stop
    yield from _batches(frames, window, first)


def _batches(frames: Iterator[Frame], window: Window, place: int) -> Iterator[list[Rendered]]:
    while batch := list(islice(frames, batch_size(window.background.layout))):
        yield _render(batch, window, place)
        place += len(batch)


def _render(frames: list[Frame], window: Window, first_place: int) -> list[Rendered]:
    model, camera = window.background, window.camera
    steadied = each(lambda frame: camera.steadied(frame.samples, model.layout), frames)
    backgrounds = model.render(model.coefficients([view.samples for view in steadied], first_place))
    return [
        Rendered(frame, camera.shaken(background, model.layout, view.motion), view.motion, window)
        for frame, background, view in zip(frames, backgrounds, steadied, strict=True)
    ]


def _faded(batch: list[Rendered], following: Window, first_place: int, fading: range) -> list[Rendered]:
    coming = _render([part.frame for part in batch], following, first_place)
    for place, (old, new) in enumerate(zip(batch, coming, strict=True), first_place):
        share = (place + 1 - fading.start) / (len(fading) + 1)
        old.background[:] = cv2.addWeighted(old.background[None], 1 - share, new.background[None], share, 0)[0]
    return batch
