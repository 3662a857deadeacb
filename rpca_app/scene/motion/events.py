"""Events: stretches of activity, joined across short pauses."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from rpca_app.media.layout import Frame
from rpca_app.scene.foreground.outlines import Box


def seconds(time: Fraction) -> float:
    return round(float(time), 6)


@dataclass(frozen=True)
class Peak:
    """One moment of an event."""

    area: int
    time: Fraction
    frame: int
    box: Box
    prominence: float

    @property
    def worth(self) -> float:
        """As a picture of the object."""
        return self.area * self.prominence


@dataclass(frozen=True)
class Event:
    start: Fraction
    end: Fraction  # when the last frame ends
    first_frame: int
    last_frame: int
    peak: Peak  # where its object is at its largest
    portrait: Peak  # and where it is seen best
    box: Box  # around everything that moved
    objects: frozenset[int]
    active: Fraction  # its length without the pauses
    seen_from: Fraction  # its objects may be in view, at rest, before and after it
    seen_until: Fraction

    @classmethod
    def of_frame(cls, frame: Frame, box: Box, area: int, objects: set[int], prominence: float = 1.0) -> "Event":
        start, end, number = frame.time, frame.time + frame.duration, frame.number
        peak = Peak(area, start, number, box, prominence)
        return cls(start, end, number, number, peak, peak, box, frozenset(objects), frame.duration, start, end)

    def joined(self, other: "Event", pause_counts: bool = False) -> "Event":
        start, end = min(self.start, other.start), max(self.end, other.end)
        return replace(
            self,
            start=start,
            end=end,
            first_frame=min(self.first_frame, other.first_frame),
            last_frame=max(self.last_frame, other.last_frame),
            peak=max(self.peak, other.peak, key=lambda peak: peak.area),
            portrait=max(self.portrait, other.portrait, key=lambda peak: peak.worth),
            seen_from=min(self.seen_from, other.seen_from),
            seen_until=max(self.seen_until, other.seen_until),
            box=self.box.union(other.box),
            objects=self.objects | other.objects,
            active=end - start if pause_counts else min(end - start, self.active + other.active),
        )

    def scaled(self, across: float, down: float) -> "Event":
        """For frames of another size."""
        peak, portrait = (
            replace(peak, area=round(peak.area * across * down), box=peak.box.scaled(across, down))
            for peak in (self.peak, self.portrait)
        )
        return replace(self, peak=peak, portrait=portrait, box=self.box.scaled(across, down))

    def row(self, number: int) -> dict[str, Any]:
        box = self.box
        return {
            "event": number,
            "start": seconds(self.start),
            "end": seconds(self.end),
            "duration": seconds(self.end - self.start),
            "first_frame": self.first_frame,
            "last_frame": self.last_frame,
            "peak_time": seconds(self.peak.time),
            "peak_frame": self.peak.frame,
            "peak_area": self.peak.area,
            "x": box.left,
            "y": box.top,
            "width": box.width,
            "height": box.height,
            "objects": len(self.objects),
        }


EVENT_COLUMNS = (
    *("event", "start", "end", "duration", "first_frame", "last_frame", "peak_time", "peak_frame", "peak_area"),
    *("x", "y", "width", "height"),
)


class EventFinder:
    """Activity with pauses of at most `merge_gap` is one event, kept if it is active for `min_duration`.

    The pauses do not count towards that, or two flickers a second apart would make an event.
    """

    def __init__(self, min_duration: float, merge_gap: float) -> None:
        self._min_duration, self._merge_gap = Fraction(str(min_duration)), Fraction(str(merge_gap))
        self._stretches: list[Event] = []
        self.movers: set[int] = set()  # the numbers of the tracks that moved as real objects

    def add(self, event: Event) -> None:
        """In any order."""
        stretches = self._stretches
        place = bisect_left(stretches, event.start - self._merge_gap, key=lambda stretch: stretch.end)
        while place < len(stretches) and stretches[place].start - event.end <= self._merge_gap:
            event = stretches.pop(place).joined(event)
        stretches.insert(place, event)

    @property
    def all(self) -> list[Event]:
        return [stretch for stretch in self._stretches if stretch.active >= self._min_duration]
