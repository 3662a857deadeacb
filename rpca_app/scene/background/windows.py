"""Cutting a clip into windows, each with a background. They overlap within a view, and end where the view changes."""

import math
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.scene.background.fit.sampling import SampleFrames, SampleStore
from rpca_app.scene.background.rendering import Rendered
from rpca_app.scene.background.view import FixedView
from rpca_app.scene.camera.changes import ViewChange, ViewWatcher
from rpca_app.scene.settings import SceneSettings

LONGEST_FADE = 100  # frames; both windows are rendered for so long

Learn = Callable[[SampleFrames], FixedView | None]


class Window(NamedTuple):
    span: range  # of frame indices
    view: FixedView | None  # None if the camera moves
    ends_view: bool = True
    change: ViewChange | None = None  # that ends it, unless the clip does

    @property
    def fading(self) -> range:
        """The last frames, over which its background fades into the next window's."""
        fades = not self.ends_view and self.view is not None
        return range(self.span.stop - (_overlap(len(self.span)) if fades else 0), self.span.stop)

    def marked(self, part: Rendered, index: int) -> Rendered:
        """Return the frame, marked if it leads up to the change of view."""
        if self.change is None:
            return part
        is_judged = part.is_judged and index not in self.change.unsettled
        return part._replace(is_judged=is_judged, ends_view=index == self.change.frame_index - 1)


class WindowLearner:
    """The stage of the first reading. It takes a frame, and returns the windows that the frame completes."""

    def __init__(
        self, layout: Layout, settings: SceneSettings, watcher: ViewWatcher, expected: int, learn: Learn
    ) -> None:
        self._learn = learn
        self._settings = settings
        self._watcher = watcher
        self._expected = expected
        self._store = SampleStore(min(settings.window, expected, settings.sample_frames), layout, settings.window)
        self._is_watching = not (settings.photos or settings.refit or settings.is_burst)
        self._view_start = 0
        self._earliest_change = 1
        self._ends = _window_ends(0, expected, settings.window)
        self._next_end = next(self._ends)

    def apply(self, index: int, frame: Frame) -> list[Window]:
        windows = []
        is_moving = self._watcher.is_moving
        while index >= self._next_end:
            windows.append(self._window(self._next_end, self._next_end, is_moving=is_moving)._replace(ends_view=False))
            self._earliest_change = self._next_end + 1 - (0 if is_moving else _overlap(len(windows[-1].span)))
            self._next_end = next(self._ends)
        self._latest = index, frame
        if not self._watcher.is_under_way:  # a moving camera's fit takes key frames instead
            self._offer(index, frame)
        if self._is_watching and (change := self._watcher.apply(index, frame)) is not None:
            windows += self._end_view(change)
            self._ends = _window_ends(self._view_start, self._expected, self._settings.window)
            self._next_end = next(end for end in self._ends if end > index)
        return windows

    def finish(self) -> Iterator[Window]:
        index, frame = self._latest
        if (change := self._watcher.finish(index, frame)) is not None:
            yield from self._end_view(change)
        last = self._window(index + 1, index + 1, is_moving=self._watcher.is_moving)
        del self._store  # before the second reading, which would otherwise hold the sample frames to its end
        yield last

    def _window(self, stop: int, settled_until: int, *, is_moving: bool) -> Window:
        span = range(max(self._view_start, stop - self._settings.window), stop)
        return Window(span, None if is_moving else self._learn(self._store.sampled(span, settled_until)))

    def _end_view(self, change: ViewChange) -> list[Window]:
        """Return the old view's last window, if any frame shows that view, and keep only the new view's frames."""
        (index, frame) = self._latest
        windows = []
        change = change._replace(frame_index=max(change.frame_index, self._earliest_change))
        was_moving = change.kind == "rest"
        if was_moving or len(self._store.sampled(range(0), change.unsettled.start).frames):
            window = self._window(change.frame_index, change.unsettled.start, is_moving=was_moving)
            windows.append(window._replace(change=change))
            self._view_start = change.frame_index
        self._store.keep_only(range(change.frame_index, index))
        self._offer(index, frame)
        return windows

    def _offer(self, index: int, frame: Frame) -> None:
        self._store.offer(index, frame.with_missing_from(np.float32("nan")).samples)


def _overlap(window: int) -> int:
    return min(max(1, window // 4), LONGEST_FADE)


def _window_ends(first: int, expected: int, window: int) -> Iterator[int]:
    """Yield evenly spaced ends, and go on past the expected one in case more frames decode."""
    longest = window - _overlap(window)
    spare = expected - first - window
    hops = math.ceil(spare / longest)
    yield from (first + window + spare * hop // hops for hop in range(hops))
    yield from count(max(expected, first + window), longest)
