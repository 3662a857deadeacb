"""The sample frames: a bounded number of a window's frames, spread over its length, which become the columns of C."""

import random
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rpca_app.media.frames.layout import Layout
from rpca_app.scene.settings import SAMPLE_FRAMES


class SampleFrames(NamedTuple):
    frames: np.ndarray  # one a row, in the order of time
    layout: Layout
    span: range  # the indices of the window's frames, which count from 0 those that were read

    @property
    def voters(self) -> np.ndarray:
        """The rows that the empty scene is judged from, which are the same whether or not every frame is kept."""
        return _usual_indices(len(self.frames))


class Sampler:
    """A choice of up to `size` frames, about evenly over the latest `window`, however many will come."""

    def __init__(self, size: int, window: int) -> None:
        self.indices: list[int] = []  # of the frame in each slot
        self._size = size
        self._window = window
        self._chance = random.Random(0)
        self._due = 0.0

    def slot_for(self, index: int) -> int | None:
        """Return the slot that a frame is to take, or None if it is not wanted."""
        if len(self.indices) < self._size:
            self.indices.append(index)
            return len(self.indices) - 1
        if index < self._due:
            return None
        slot = self._least_needed(index)
        self.indices[slot] = index
        step = (index - min(self.indices) + 1) / self._size
        # The step varies by half at random, so as not to beat with a blinking light.
        self._due = max(self._due, index - 0.5) + (step * self._chance.uniform(0.5, 1.5) if step > 1 else 0)
        return slot

    def _least_needed(self, coming: int) -> int:
        order = np.argsort(self.indices)
        indices = np.append(np.take(self.indices, order), coming)
        if indices[0] <= coming - self._window or len(order) < 2:
            return int(order[0])
        gaps = indices[2:] - indices[:-2]
        return int(order[1 + self._chance.choice(np.flatnonzero(gaps == gaps.min()))])


@lru_cache(4)
def _usual_indices(length: int) -> np.ndarray:
    spread = Sampler(SAMPLE_FRAMES, length)
    for index in range(length):
        spread.slot_for(index)
    return np.sort(spread.indices)


class SampleStore:
    """The sample frames of the current view, in memory that does not grow with the clip or the window."""

    def __init__(self, size: int, layout: Layout, window: int) -> None:
        self._layout = layout
        self._window = window
        self._slots = np.empty((size, layout.size), layout.dtype)
        self._sampler = Sampler(size, window)

    def offer(self, index: int, samples: np.ndarray) -> None:
        if (slot := self._sampler.slot_for(index)) is not None:
            self._slots[slot] = samples

    def sampled(self, span: range, before: int) -> SampleFrames:
        """Return those whose index lies before `before`. They are no copy, so the next offer may change them."""
        self._sort()
        return SampleFrames(self._slots[: sum(index < before for index in self._sampler.indices)], self._layout, span)

    def keep_only(self, indices: range) -> None:
        self._sort()
        kept = [(index, slot) for slot, index in enumerate(self._sampler.indices) if index in indices]
        self._sampler = Sampler(len(self._slots), self._window)
        for index, slot in kept:
            self.offer(index, self._slots[slot])

    def _sort(self) -> None:
        """Sort the slots along the cycles of the permutation, since a sorted copy would double the memory."""
        sources = np.argsort(self._sampler.indices).tolist()
        for start in range(len(sources)):
            if sources[start] != start:
                held = self._slots[start].copy()
                slot = start
                while (source := sources[slot]) != start:
                    self._slots[slot] = self._slots[source]
                    sources[slot] = slot
                    slot = source
                self._slots[slot] = held
                sources[slot] = slot
        self._sampler.indices.sort()
