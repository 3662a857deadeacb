"""Stretches of a source, and reading only the frames that lie in them."""

from collections.abc import Generator
from fractions import Fraction
from typing import NamedTuple

from rpca_app.media.frames.layout import Frame
from rpca_app.media.frames.source import Source, Span


class Stretch(NamedTuple):
    source: Source
    start: Fraction
    end: Fraction

    @classmethod
    def padded(cls, source: Source, start: Fraction, end: Fraction, pad: Fraction) -> "Stretch":
        """Return the stretch with margins, from the start of a frame and no further than the source goes."""
        first = source.time_of(source.number_at(start - pad))
        return cls(source, min(first, start), max(end, min(end + pad, source.length)))

    def holds(self, frame: Frame) -> bool:
        return self.start <= frame.time < self.end


def frames_within(stretches: list[Stretch]) -> Generator[Frame]:
    """Yield each frame once and in order, from stretches of one source."""
    if stretches:
        yield from stretches[0].source.frames_within(Span(stretch.start, stretch.end) for stretch in stretches)
