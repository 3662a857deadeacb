"""A selection with fewer and smaller frames, for a quick look."""

import math
from collections.abc import Generator
from contextlib import closing
from fractions import Fraction

from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.media.frames.source import Selection
from rpca_app.runtime.threads import prefetched

DECODED_AHEAD = 4  # frames, so that the decoder does not wait while they are shrunk


class Thinned:
    """A selection with fewer frames. Each lasts until the next, so they cover the same time."""

    def __init__(self, selection: Selection, least_rate: Fraction, shape: tuple[int, int]) -> None:
        self._selection = selection
        rate = selection.source.rate
        self.stride = max(1, rate // least_rate)
        self.interval = self.stride / rate
        self.expected_frames = math.ceil(selection.expected_frames / self.stride)
        self.layout = _sized(selection.layout, shape)
        self.covered_frames = 0  # of the selection, so far

    def frames(self) -> Generator[Frame]:
        whole = self._selection.frames(self.interval if self.stride > 1 else None)
        with closing(whole), closing(prefetched(whole, DECODED_AHEAD)) as frames:
            held = first = self._shrunk(next(frames))
            for frame in frames:
                yield held._replace(duration=frame.time - held.time)
                held = self._shrunk(frame)
        self.covered_frames = held.number - first.number + 1
        yield held

    def _shrunk(self, frame: Frame) -> Frame:
        return frame._replace(samples=self._selection.layout.shrink(frame.samples, self.layout))


def _sized(layout: Layout, shape: tuple[int, int]) -> Layout:
    if shape == layout.shapes[0]:
        return layout
    height, width = (max(2, side - side % 2) for side in shape)
    return layout.resized(width, height)
