"""Events: where a stretch of activity starts and ends."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from rpca_app.media.layout import Frame
from rpca_app.scene.foreground.outlines import Box
from rpca_app.scene.records import Separated


def seconds(time: Fraction) -> float:
    return round(float(time), 6)


@dataclass
class Event:
    start: Fraction
    end: Fraction  # when the last frame ends
    first_frame: int
    last_frame: int
    peak_time: Fraction
    peak_frame: int
    peak_area: int
    box: Box  # around everything that moved

    def row(self, number: int) -> dict[str, Any]:
        box = self.box
        return {
            "event": number,
            "start": seconds(self.start),
            "end": seconds(self.end),
            "duration": seconds(self.end - self.start),
            "first_frame": self.first_frame,
            "last_frame": self.last_frame,
            "peak_time": seconds(self.peak_time),
            "peak_frame": self.peak_frame,
            "peak_area": self.peak_area,
            "x": box.left,
            "y": box.top,
            "width": box.right - box.left,
            "height": box.bottom - box.top,
        }


EVENT_COLUMNS = tuple(Event(Fraction(), Fraction(), 0, 0, Fraction(), 0, 0, Box(0, 0, 0, 0)).row(0))


def _union(boxes: list[Box]) -> Box:
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return Box(min(lefts), min(tops), max(rights), max(bottoms))


class EventFinder:
    """Activity with pauses of at most `merge_gap` is one event, kept if it is active for `min_duration`.

    The pauses do not count towards that, or two flickers a second apart would make an event.
    """

    def __init__(self, min_duration: float, merge_gap: float) -> None:
        self._min_duration, self._merge_gap = Fraction(str(min_duration)), Fraction(str(merge_gap))
        self.events: list[Event] = []
        self._open: Event | None = None
        self._active = Fraction(0)

    def add(self, frame: Frame, boxes: list[Box], area: int) -> None:
        if not boxes:
            return
        end = frame.time + frame.duration
        if self._open is None or frame.time - self._open.end > self._merge_gap:
            self._open = Event(frame.time, end, frame.number, frame.number, frame.time, frame.number, area, boxes[0])
            self._active = Fraction(0)
        event = self._open
        if area > event.peak_area:
            event.peak_time, event.peak_frame, event.peak_area = frame.time, frame.number, area
        event.end, event.last_frame = end, frame.number
        event.box = _union([event.box, *boxes])
        self._active += frame.duration
        if self._active >= self._min_duration and not (self.events and self.events[-1] is event):
            self.events.append(event)


def noting_events(parts: Iterator[Separated], events: EventFinder) -> Iterator[Separated]:
    for part in parts:
        events.add(part.frame, part.boxes, part.area)
        yield part
