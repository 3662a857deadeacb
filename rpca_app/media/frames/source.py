"""What every input offers, and the choice of a stretch, a size and grey from it."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rpca_app.errors import InputError
from rpca_app.media.frames.convert import gray_layout, to_gray
from rpca_app.media.frames.layout import Frame, Layout, resize_plane
from rpca_app.media.frames.position import Position
from rpca_app.media.pictures.axes import Axes

LARGEST_SIDE = 16384
INSTANT = Fraction(1, 10**9)  # seconds; shorter than any frame


class Span(NamedTuple):
    """A stretch of an input, in seconds."""

    start: Fraction
    end: Fraction


class Spacing:
    """A choice of frames about an interval apart, as they come in order. It goes by time, since rates may vary."""

    def __init__(self, interval: Fraction, rate: Fraction, numbers: range) -> None:
        self._least = interval - 1 / rate / 2
        self._ends = (numbers.start, numbers.stop - 1)
        self._due: Fraction | None = None

    def takes(self, number: int, time: Fraction) -> bool:
        if self._due is not None and time < self._due and number not in self._ends:
            return False
        self._due = time + self._least
        return True


class Source(ABC):
    """An input that can be read any number of times, by several readers at once."""

    name: str  # for messages
    layout: Layout
    files: list[Path]
    natural_format: str
    has_clock: bool
    can_seek = False  # so that a frame's number is known without decoding those before it
    axes: Axes | None = None  # of a stack that describes them
    has_own_times = False  # so that a frame rate from the user is not used
    count: int  # of frames; like their times it is found without decoding, and damage can make it wrong
    time_base: Fraction
    rate: Fraction
    warnings: list[str]

    def time_of(self, number: int) -> Fraction:
        """Return when a frame is expected. It never falls as the number rises."""
        return number / self.rate

    def times(self) -> Iterator[Fraction]:
        return map(self.time_of, range(self.count))

    @property
    def longest_step(self) -> Fraction:
        """The longest time from one frame to the next."""
        return 1 / self.rate

    @property
    def length(self) -> Fraction:
        """When the last frame is expected to end."""
        return self.time_of(self.count - 1) + 1 / self.rate

    def entry_before(self, number: int) -> int:
        """Return the frame from which reading has to begin, so as to reach this one."""
        return number

    @abstractmethod
    def frames(self, first: int = 0) -> Generator[Frame]:
        """Yield the frames in order. Those before number `first` may be left out."""

    def number_at(self, time: Fraction) -> int:
        """Return the number of the frame that is showing at a time."""
        return max(0, bisect_right(range(self.count), time, key=self.time_of) - 1)

    def frames_within(self, spans: Iterable[Span]) -> Generator[Frame]:
        """Yield the frames that start from a span's start to before its end, jumping the rest where possible."""
        waiting = sorted(spans)
        while waiting:
            needed = len(waiting)
            with closing(self.frames(self.number_at(waiting[0].start))) as frames:
                for frame in frames:
                    if waiting[0].start <= frame.time < waiting[0].end:
                        yield frame
                    while waiting and waiting[0].end <= frame.time + frame.duration:
                        del waiting[0]
                    if not waiting:
                        return
                    if len(waiting) < needed and self.entry_before(self.number_at(waiting[0].start)) > frame.number + 1:
                        break
                else:
                    return

    def frames_at(self, times: list[Fraction]) -> Generator[Frame]:
        """Yield the frames that start at these times."""
        return self.frames_within(Span(time, time + INSTANT) for time in times)

    def spaced_frames(self, numbers: range, interval: Fraction) -> Generator[Frame]:
        """Yield frames with about `interval` from each to the next, and both ends of `numbers`."""
        spacing = Spacing(interval, self.rate, numbers)
        with closing(self.frames(numbers.start)) as frames:
            yield from (frame for frame in frames if spacing.takes(frame.number, frame.time))


class Selection:
    """The stretch of a source that is worked on, at the size and in the colours asked for."""

    def __init__(
        self, source: Source, start: Position | None, end: Position | None, scale: float, *, gray: bool
    ) -> None:
        self.source = source
        self._start = start
        self._end = end
        self._unscaled = gray_layout(source.layout) if gray else source.layout
        self.layout = self._unscaled if scale == 1 else _scaled(self._unscaled, scale)
        if max(self.layout.width, self.layout.height) > LARGEST_SIDE:
            raise InputError(
                f"{source.name}: frames of {self.layout.width}x{self.layout.height} are over the limit of "
                f"{LARGEST_SIDE} pixels a side; use --scale"
            )
        self.first = 0 if start is None else self._number_at(start)
        stop = source.count if end is None else self._number_at(end)
        self.expected_frames = stop - self.first
        if self.expected_frames <= 0:
            raise self._nothing_selected()
        self.is_one_picture = not source.has_clock and source.count == 1

    def _number_at(self, position: Position) -> int:
        source = self.source

        def reached(number: int) -> bool:
            return position.reached(number, source.time_of(number), has_clock=source.has_clock)

        return bisect_left(range(source.count), True, key=reached)

    def frames(self, interval: Fraction | None = None) -> Generator[Frame]:
        """Yield all the frames, or one for each `interval`."""
        found = False
        source = self.source
        numbers = range(self.first, self.first + self.expected_frames)
        with closing(source.spaced_frames(numbers, interval) if interval else source.frames(self.first)) as frames:
            for frame in frames:
                if self._is_after(frame.number, frame.time):
                    break
                if not self._is_before(frame.number, frame.time):
                    found = True
                    yield self._converted(frame)
        if not found:
            raise self._nothing_selected()

    def frames_numbered(self, numbers: range) -> Generator[Frame]:
        span = Span(self.source.time_of(numbers.start), self.source.time_of(numbers[-1]) + INSTANT)
        with closing(self.source.frames_within([span])) as frames:
            yield from (self._converted(frame) for frame in frames)

    def _converted(self, frame: Frame) -> Frame:
        if self._unscaled != self.source.layout:
            frame = frame._replace(samples=to_gray(frame.samples, self.source.layout))
        if self.layout == self._unscaled:
            return frame
        missing = None
        if frame.missing is not None:
            missing = resize_plane(frame.missing.astype(np.float32), self.layout.shapes[0]) > 0.5
        return frame._replace(samples=self._unscaled.resize(frame.samples, self.layout), missing=missing)

    def _is_before(self, number: int, time: Fraction) -> bool:
        return self._start is not None and not self._start.reached(number, time, has_clock=self.source.has_clock)

    def _is_after(self, number: int, time: Fraction) -> bool:
        return self._end is not None and self._end.reached(number, time, has_clock=self.source.has_clock)

    def _nothing_selected(self) -> InputError:
        source = self.source
        length = f"the clip is {float(source.length):.2f} s long and has {source.count} frames"
        if self.first == source.count:
            return InputError(f"{source.name}: no frame lies at or after --start; {length}")
        return InputError(f"{source.name}: no frame lies between --start and --end; {length}")


def _scaled(layout: Layout, scale: float) -> Layout:
    """Scale to even sides, which every player can show."""
    width, height = (max(2, 2 * math.floor(side * scale / 2 + 0.5)) for side in (layout.width, layout.height))
    return layout.resized(width, height)
