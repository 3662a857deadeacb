"""Cutting a clip into overlapping windows, each with a bounded number of key frames."""

import math
import random
from collections.abc import Iterable, Iterator
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from rpca_app.media.layout import Frame, Layout
from rpca_app.scene.settings import SceneSettings

KEY_FRAMES = 100


class KeyFrames(NamedTuple):
    samples: np.ndarray  # one frame a row, in the order of time
    layout: Layout
    span: range  # the places of the window's frames
    is_last: bool = True

    @property
    def voters(self) -> np.ndarray:
        """Those that the empty scene is judged from: the same whether or not every frame is kept."""
        usual = min(len(self.samples), KEY_FRAMES)
        return np.fromiter(_key_places(len(self.samples), usual), int, usual)


def overlap(window: int) -> int:
    """Frames that neighbouring windows share at least, over which one background fades into the next."""
    return min(max(1, window // 4), 100)


def sample_key_frames(
    frames: Iterable[Frame], layout: Layout, expected: int, settings: SceneSettings
) -> Iterator[KeyFrames]:
    """Only a ring of key frames is held, so memory does not depend on the clip's or the window's length."""
    length = min(settings.window, expected)
    ring = _Ring(min(length, settings.key_frames), layout)
    key_places, ends = _key_places(length, ring.size), _window_ends(expected, settings.window)
    next_key, next_end = next(key_places), next(ends)
    place = 0
    for place, frame in enumerate(frames):
        if place == next_end:
            yield KeyFrames(ring.in_order(), layout, range(max(0, place - length), place), is_last=False)
            next_end = next(ends)
        if place == next_key:
            ring.add(place, frame.samples)
            next_key = next(key_places)
    yield KeyFrames(ring.in_order(), layout, range(max(0, place + 1 - length), place + 1))


class _Ring:
    """The latest frames that were added."""

    def __init__(self, size: int, layout: Layout) -> None:
        self.size = size
        self._slots = np.empty((size, layout.size), layout.dtype)
        self._places: list[int] = []

    def add(self, place: int, samples: np.ndarray) -> None:
        slot = len(self._places) if len(self._places) < self.size else self._places.index(min(self._places))
        self._slots[slot] = samples
        self._places[slot : slot + 1] = [place]

    def in_order(self) -> np.ndarray:
        """Sorts by swapping, since a copy would double the memory."""
        for slot, place in enumerate(sorted(self._places)):
            other = self._places.index(place)
            if other != slot:
                self._slots[[slot, other]] = self._slots[[other, slot]]
                self._places[slot], self._places[other] = place, self._places[slot]
        return self._slots[: len(self._places)]


def _key_places(length: int, keys: int) -> Iterator[int]:
    """One frame from each of `keys` equal stretches, at random so as not to beat with a blinking light."""
    chance = random.Random(0)
    edges = (index * length // keys for index in count())
    return (chance.randrange(start, stop) if start else 0 for start, stop in pairwise(edges))


def _window_ends(expected: int, window: int) -> Iterator[int]:
    """Evenly spaced, and going on past the expected end in case more frames decode."""
    longest = window - overlap(window)
    hops = math.ceil((expected - window) / longest)
    yield from (window + (expected - window) * hop // hops for hop in range(hops))
    yield from count(max(expected, window), longest)
