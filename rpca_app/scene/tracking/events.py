"""Events: stretches of activity, joined across short pauses."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

from rpca_app.media.frames.layout import Frame
from rpca_app.scene.geometry.boxes import Box
from rpca_app.scene.settings import LONGEST_REST

DOUBT = 3  # a possible event would be an event at this many times the sensitivity


@dataclass(frozen=True)
class Peak:
    """One moment of an event."""

    area: int
    time: Fraction
    frame: int
    box: Box
    prominence: float

    @property
    def picture_score(self) -> float:
        """How good a picture of the object it makes."""
        return self.area * self.prominence


@dataclass(frozen=True)
class Event:
    start: Fraction
    end: Fraction  # when the last frame ends
    first_frame: int
    last_frame: int
    peak: Peak  # where its object is at its largest
    best_view: Peak  # and where its surest object is seen best
    box: Box  # around everything that moved
    objects: frozenset[int]
    active: Fraction  # its length without the pauses
    seen_from: Fraction  # its objects may be in view, at rest, before and after it
    seen_until: Fraction
    confidence: float = 1.0  # that of its surest track

    @classmethod
    def of_frame(cls, frame: Frame, box: Box, area: int, objects: set[int], prominence: float = 1.0) -> "Event":
        start = frame.time
        end = frame.time + frame.duration
        number = frame.number
        peak = Peak(area, start, number, box, prominence)
        return cls(start, end, number, number, peak, peak, box, frozenset(objects), frame.duration, start, end)

    def joined(self, other: "Event", *, pause_counts: bool = False) -> "Event":
        start, end = min(self.start, other.start), max(self.end, other.end)
        return replace(
            self,
            start=start,
            end=end,
            first_frame=min(self.first_frame, other.first_frame),
            last_frame=max(self.last_frame, other.last_frame),
            peak=max(self.peak, other.peak, key=lambda peak: peak.area),
            best_view=max(self, other, key=_merit_as_a_picture).best_view,
            seen_from=min(self.seen_from, other.seen_from),
            seen_until=max(self.seen_until, other.seen_until),
            confidence=max(self.confidence, other.confidence),
            box=self.box.union(other.box),
            objects=self.objects | other.objects,
            active=end - start if pause_counts else min(end - start, self.active + other.active),
        )

    def scaled(self, across: float, down: float) -> "Event":
        """Return the event in frames of another size."""
        peak, best_view = (
            replace(peak, area=round(peak.area * across * down), box=peak.box.scaled(across, down))
            for peak in (self.peak, self.best_view)
        )
        return replace(self, peak=peak, best_view=best_view, box=self.box.scaled(across, down))


def _merit_as_a_picture(event: Event) -> tuple[float, float]:
    """Rank by confidence first, so that a runner is shown and not a larger tree. Near ties go to the better view."""
    return round(event.confidence, 1), event.best_view.picture_score


def least_confidence(sensitivity: float) -> float:
    """Return the confidence from which a track makes an event: a half at 1, a fifth at 2."""
    return 1 / (1 + sensitivity**2)


class EventFinder:
    """The joiner of activity.

    Activity with pauses of at most `merge_gap` is one event, kept if it is active for `min_duration`.

    The pauses do not count towards that, or two flickers a second apart would make an event.
    """

    def __init__(self, min_duration: float, merge_gap: float, sensitivity: float = 1.0) -> None:
        self._min_duration = Fraction(str(min_duration))
        self._merge_gap = Fraction(str(merge_gap))
        self._sure = least_confidence(sensitivity)
        self._possible = least_confidence(DOUBT * sensitivity)
        self._stretches = list[Event]()
        self._doubtful = list[Event]()
        self._taken_until = Fraction(-1)

    def add(self, event: Event) -> None:
        """Take activity that is beyond doubt, in any order. What lies before an event that was taken is left out."""
        if event.end > self._taken_until:
            self._merge(replace(event, start=max(event.start, self._taken_until)), self._stretches)

    def add_stretch(self, stretch: Event, before: Event | None, *, is_whole: bool) -> Event | None:
        """Take a stretch in which an object moved, and return its event so far, which is `before` the next time.

        A stretch that is not whole may be given again as it grows.
        """
        if stretch.confidence < self._sure:
            if is_whole and stretch.confidence >= self._possible:
                self._merge(stretch, self._doubtful)
            return before
        if before is None or stretch.start - before.end > LONGEST_REST:
            self.add(stretch)
            return stretch
        grown = before.joined(stretch, pause_counts=True)
        self.add(replace(grown, active=grown.active - before.active))
        return grown

    @property
    def all(self) -> list[Event]:
        return [stretch for stretch in self._stretches if stretch.active >= self._min_duration]

    @property
    def possible(self) -> list[Event]:
        """The events that fell a little short in confidence or were too brief, and do not lie mostly in an event."""
        events = self.all
        possible = list(self._doubtful)
        for stretch in self._stretches:
            if stretch.active < self._min_duration:
                self._merge(stretch, possible)
        return [stretch for stretch in possible if not _lies_mostly_in(stretch, events)]

    @property
    def pending(self) -> list[Event]:
        return [*self._stretches, *self._doubtful]

    def take(self, is_over: Callable[[Event], bool]) -> tuple[list[Event], list[Event]]:
        """Return and forget the events and the possible events that are over."""
        events = list(filter(is_over, self.all))
        possible = list(filter(is_over, self.possible))
        self._stretches = [stretch for stretch in self._stretches if not is_over(stretch)]
        self._doubtful = [each for each in self._doubtful if not (is_over(each) or _lies_mostly_in(each, events))]
        self._taken_until = max([self._taken_until, *(event.end for event in events)])
        return events, possible

    def _merge(self, event: Event, stretches: list[Event]) -> None:
        place = bisect_left(stretches, event.start - self._merge_gap, key=lambda stretch: stretch.end)
        while place < len(stretches) and stretches[place].start - event.end <= self._merge_gap:
            event = stretches.pop(place).joined(event)
        stretches.insert(place, event)


def _lies_mostly_in(stretch: Event, events: list[Event]) -> bool:
    """Return whether at least half of a stretch lies in `events`, which are in order."""
    first = bisect_left(events, stretch.start, key=lambda event: event.end)
    stop = bisect_left(events, stretch.end, key=lambda event: event.start)
    shared = sum(min(stretch.end, event.end) - max(stretch.start, event.start) for event in events[first:stop])
    return 2 * shared >= stretch.end - stretch.start
