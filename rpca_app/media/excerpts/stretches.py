"""Stretches of a source, and reading only the frames that lie in them."""

from bisect import bisect_right
from collections.abc import Generator
from contextlib import closing
from fractions import Fraction
from typing import NamedTuple

from rpca_app.media.layout import Frame
from rpca_app.media.source import Source


class Stretch(NamedTuple):
    source: Source
    start: Fraction
    end: Fraction

    @classmethod
    def padded(cls, source: Source, start: Fraction, end: Fraction, pad: Fraction) -> "Stretch":
        """From the start of a frame, and no further than the source goes."""
        first = source.time_of(number_at(source, start - pad))
        return cls(source, min(first, start), max(end, min(end + pad, source.length)))

    def holds(self, frame: Frame) -> bool:
        return self.start <= frame.time < self.end


def number_at(source: Source, time: Fraction) -> int:
    """Of the frame that is showing then."""
    return max(0, bisect_right(range(source.count), time, key=source.time_of) - 1)


def frames_within(stretches: list[Stretch]) -> Generator[Frame]:
    """Each once, in order, from one source. What lies between the stretches is jumped over where possible."""
    waiting = sorted(stretches, key=lambda stretch: stretch.start)
    while waiting:
        source, needed = waiting[0].source, len(waiting)
        with closing(source.frames(number_at(source, waiting[0].start))) as frames:
            for frame in frames:
                if waiting[0].holds(frame):
                    yield frame
                while waiting and frame.time + frame.duration >= waiting[0].end:
                    del waiting[0]
                if not waiting:
                    return
                if (
                    len(waiting) < needed
                    and source.entry_before(number_at(source, waiting[0].start)) > frame.number + 1
                ):
                    break
            else:
                return
