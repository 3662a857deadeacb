"""Cutting a clip into windows, each with a bounded number of key frames.

Windows overlap within one view, and end where the view changes.
"""

import math
import random
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np

from rpca_app.media.layout import Frame, Layout
from rpca_app.scene.camera.changes import ViewChange, ViewWatcher
from rpca_app.scene.settings import SceneSettings

KEY_FRAMES = 100


class KeyFrames(NamedTuple):
    samples: np.ndarray  # one frame a row, in the order of time
    layout: Layout
    span: range  # the places of the window's frames
    ends_view: bool = True
    change: ViewChange | None = None  # that ends it, unless the clip does
    is_moving: bool = False

    @property
    def voters(self) -> np.ndarray:
        """Those that the empty scene is judged from: the same whether or not every frame is kept."""
        return _usual_places(len(self.samples))


def overlap(window: int) -> int:
    """Frames that neighbouring windows share at least, over which one background fades into the next."""
    return min(max(1, window // 4), 100)


def sample_key_frames(
    frames: Iterable[tuple[int, Frame]], layout: Layout, expected: int, settings: SceneSettings, watcher: ViewWatcher
) -> Iterator[KeyFrames]:
    """Memory depends on neither the clip's nor the window's length. Each frame comes with its place."""
    store = _Store(min(settings.window, expected, settings.key_frames), layout, settings.window)
    ends = _window_ends(0, expected, settings.window)
    next_end, earliest_change = next(ends), 1
    for place, frame in frames:
        while place >= next_end:
            keys = store.window(next_end)
            yield keys._replace(ends_view=False, is_moving=watcher.is_moving)
            next_end, earliest_change = next(ends), next_end + 1 - (0 if watcher.is_moving else overlap(len(keys.span)))
        store.offer(place, frame.samples)
        if not settings.photos and (change := watcher.see(place, frame)) is not None:
            yield from store.end_view(change._replace(place=max(change.place, earliest_change)), place, frame.samples)
            ends = (end for end in _window_ends(store.first, expected, settings.window) if end > store.latest)
            next_end = next(ends)
    if (change := watcher.finish(place, frame)) is not None:
        yield from store.end_view(change._replace(place=max(change.place, earliest_change)), place, frame.samples)
    yield store.window(place + 1)._replace(is_moving=watcher.is_moving)


class _Spread:
    """Chooses up to `size` places, about evenly over the latest `window`, without knowing how many will come."""

    def __init__(self, size: int, window: int) -> None:
        self.places: list[int] = []  # by slot
        self._size, self._window = size, window
        self._chance, self._due = random.Random(0), 0.0

    def slot_for(self, place: int) -> int | None:
        if len(self.places) < self._size:
            self.places.append(place)
            return len(self.places) - 1
        if place < self._due:
            return None
        slot = self._least_needed(place)
        self.places[slot] = place
        step = (place - min(self.places) + 1) / self._size
        # At random, so as not to beat with a blinking light.
        self._due = max(self._due, place - 0.5) + (step * self._chance.uniform(0.5, 1.5) if step > 1 else 0)
        return slot

    def _least_needed(self, coming: int) -> int:
        order = np.argsort(self.places)
        places = np.append(np.take(self.places, order), coming)
        if places[0] <= coming - self._window or len(order) < 2:
            return int(order[0])
        gaps = places[2:] - places[:-2]
        return int(order[1 + self._chance.choice(np.flatnonzero(gaps == gaps.min()))])


@lru_cache(4)
def _usual_places(length: int) -> np.ndarray:
    spread = _Spread(KEY_FRAMES, length)
    for place in range(length):
        spread.slot_for(place)
    return np.sort(spread.places)


class _Store:
    """The key frames of the current view."""

    def __init__(self, size: int, layout: Layout, window: int) -> None:
        self.first = self.latest = 0
        self._layout, self._window = layout, window
        self._slots = np.empty((size, layout.size), layout.dtype)
        self._spread = _Spread(size, window)

    def offer(self, place: int, samples: np.ndarray) -> None:
        self.latest = place
        if (slot := self._spread.slot_for(place)) is not None:
            self._slots[slot] = samples

    def window(self, stop: int) -> KeyFrames:
        self._sort()
        span = range(max(self.first, stop - self._window), stop)
        return KeyFrames(self._slots[: len(self._spread.places)], self._layout, span)

    def end_view(self, change: ViewChange, place: int, samples: np.ndarray) -> Iterator[KeyFrames]:
        """The old view's last window. Afterwards only frames of the new view are held, the latest among them."""
        keys, places = self.window(change.place), self._spread.places
        if (old := sum(known < change.unsettled.start for known in places)) or change.kind == "rest":
            yield keys._replace(samples=keys.samples[:old], change=change, is_moving=change.kind == "rest")
            self.first = change.place
        kept = [(known, slot) for slot, known in enumerate(places) if change.place <= known < place]
        self._spread = _Spread(len(self._slots), self._window)
        for known, slot in kept:
            self.offer(known, self._slots[slot])
        self.offer(place, samples)

    def _sort(self) -> None:
        """Along the cycles of the permutation, since a sorted copy would double the memory."""
        places = self._spread.places
        sources = np.argsort(places).tolist()
        for start in range(len(places)):
            if sources[start] != start:
                held, slot = self._slots[start].copy(), start
                while (source := sources[slot]) != start:
                    self._slots[slot], sources[slot], slot = self._slots[source], slot, source
                self._slots[slot], sources[slot] = held, slot
        places.sort()


def _window_ends(first: int, expected: int, window: int) -> Iterator[int]:
    """Evenly spaced, and going on past the expected end in case more frames decode."""
    longest, spare = window - overlap(window), expected - first - window
    hops = math.ceil(spare / longest)
    yield from (first + window + spare * hop // hops for hop in range(hops))
    yield from count(max(expected, first + window), longest)
