"""Giving each frame its background, from one window or fading between two."""

from collections.abc import Iterator
from itertools import count, islice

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
    window, place = next(windows), 0
    while True:
        fading = range(window.span.stop - (0 if window.ends_view else overlap(len(window.span))), window.span.stop)
        yield from _batches(islice(frames, max(0, fading.start - place)), window, place)
        place = max(place, fading.start)
        if (following := next(windows, None)) is None:
            break
        # A change of view can end the following window early.
        stop = min(fading.stop, following.span.stop)
        for batch in _batches(islice(frames, max(0, stop - place)), window, place):
            yield _faded(batch, following, fading)
        window, place = following, max(place, stop)
    yield from _batches(frames, window, place)


def _batches(frames: Iterator[Frame], window: Window, place: int) -> Iterator[list[Rendered]]:
    while batch := list(islice(frames, batch_size(window.background.layout))):
        yield _render(batch, window, place)
        place += len(batch)


def _render(frames: list[Frame], window: Window, first_place: int) -> list[Rendered]:
    model, camera = window.background, window.camera
    steadied = each(lambda frame: camera.steadied(frame.samples, model.layout), frames)
    backgrounds = model.render(model.coefficients([view.samples for view in steadied], first_place))
    return [
        Rendered(frame, place, camera.shaken(background, model.layout, view.motion), view.motion, window)
        for place, frame, background, view in zip(count(first_place), frames, backgrounds, steadied)
    ]


def _faded(batch: list[Rendered], following: Window, fading: range) -> list[Rendered]:
    coming = _render([part.frame for part in batch], following, batch[0].place)
    for old, new in zip(batch, coming, strict=True):
        share = (old.place + 1 - fading.start) / (len(fading) + 1)
        old.background[:] = cv2.addWeighted(old.background[None], 1 - share, new.background[None], share, 0)[0]
    return [part._replace(window=part.window._replace(change=following.change)) for part in batch]
