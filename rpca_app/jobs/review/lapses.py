"""When a camera saw nothing: the gaps between its recordings, and the outages within them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import timedelta
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from rpca_app.errors import plural
from rpca_app.jobs.report.record import OUTAGE_WORDS
from rpca_app.jobs.review.recordings import Recording
from rpca_app.media.recordings.moment import Moment
from rpca_app.media.recordings.period import Period

LEAST_GAP = 5  # seconds; a recorder takes a moment to change files, and their times are rounded
MOST_LISTED = 3
MANY_GAPS = 10  # between recordings that are shorter than the gaps: the camera records only on motion
LONGEST_TRIGGERED = 300  # seconds that such a recording usually lasts, at most
WORDS = OUTAGE_WORDS | {"gap": "there is no recording"}


class Span(NamedTuple):
    """A stretch of time, in seconds since 1970."""

    start: float
    end: float


class Lapses(NamedTuple):
    """The lapses of one camera and one kind."""

    camera: str
    channel: str | None
    kind: str  # a key of WORDS
    spans: list[Span]

    @property
    def is_by_design(self) -> bool:
        """Whether these are the pauses of a camera that records only now and then."""
        if self.kind != "gap" or len(self.spans) < MANY_GAPS:
            return False
        recorded = [after.start - before.end for before, after in pairwise(self.spans)]
        return median(recorded) < min(LONGEST_TRIGGERED, median(span.end - span.start for span in self.spans))

    def sentence(self) -> str:
        name = f"{self.camera} ({self.channel})" if self.channel else self.camera
        if self.is_by_design:
            longest = max(self.spans, key=lambda span: span.end - span.start)
            return f"{name}: seems to record only on motion; its longest pause is {_from_to(longest)}"
        listed = ", ".join(map(_from_to, self.spans[-MOST_LISTED:]))
        earlier = len(self.spans) - MOST_LISTED
        more = f", and {earlier} {plural('time', earlier)} before" if earlier > 0 else ""
        total = timedelta(seconds=round(sum(span.end - span.start for span in self.spans)))
        return f"{name}: {WORDS[self.kind]} {listed}{more} ({total} in all)"


def find_lapses(recordings: Iterable[Recording], period: Period) -> list[Lapses]:
    """Return the lapses that meet `period`, the outages first."""
    channels = defaultdict[tuple[str, str | None], list[Recording]](list)
    for recording in recordings:
        if recording.began is not None:
            channels[recording.camera, recording.channel].append(recording)
    found = [
        Lapses(camera, channel, kind, within)
        for (camera, channel), own in channels.items()
        for kind, spans in _spans_by_kind(own)
        if (within := [span for span in spans if period.meets(*span)])
    ]
    return sorted(found, key=lambda lapses: (lapses.kind == "gap", lapses.camera, lapses.channel or ""))


def _spans_by_kind(recordings: list[Recording]) -> Iterator[tuple[str, list[Span]]]:
    seen = list[Span]()
    outages = defaultdict[str, list[Span]](list)
    for recording in recordings:
        assert recording.began is not None
        began = recording.began.timestamp
        seen.append(Span(began, began + recording.length))
        for outage in recording.report["outages"]:
            outages[outage["kind"]].append(Span(began + outage["start"], began + outage["end"]))
    yield from ((kind, _joined(spans)) for kind, spans in outages.items())
    yield "gap", [Span(before.end, after.start) for before, after in pairwise(_joined(seen))]


def _joined(spans: list[Span]) -> list[Span]:
    joined = list[Span]()
    for span in sorted(spans):
        if joined and span.start - joined[-1].end < LEAST_GAP:
            joined[-1] = Span(joined[-1].start, max(joined[-1].end, span.end))
        else:
            joined.append(span)
    return joined


def _from_to(span: Span) -> str:
    start, end = (Moment.at(round(time)).local[: len("2000-01-01 00:00:00")].replace("T", " ") for time in span)
    day = start[: len("2000-01-01 ")]
    return f"from {start} to {end.removeprefix(day)}"
