"""One list of events over all recordings. A visit is an event that may run on from one file into the next."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from rpca_app.jobs.report.record import EventRow
from rpca_app.jobs.review.recordings import Recording
from rpca_app.jobs.review.runs import unbroken_runs
from rpca_app.media.paths import natural_key
from rpca_app.media.recordings.moment import Moment
from rpca_app.media.recordings.period import Period
from rpca_app.scene.settings import LONGEST_REST

CLOCK_SLACK = 1.5  # seconds; names tell the time to a second


class Part(NamedTuple):
    recording: Recording
    event: EventRow  # its row in the report

    @property
    def start(self) -> float:
        """In seconds since 1970, if that is known. A picture has a time of its own."""
        began = self.recording.began
        return self.event.get("timestamp") or (began.timestamp if began else 0) + self.event["start"]

    @property
    def end(self) -> float:
        return self.start + self.event["end"] - self.event["start"]

    @property
    def share(self) -> float:
        report = self.recording.report
        return float(self.event["peak_area"] / (report["width"] * report["height"]))

    def file(self, kind: Literal["clip", "thumbnail"]) -> str | None:
        return self.recording.file(self.event.get(kind))


@dataclass
class Visit:
    parts: list[Part]
    start: Moment | None
    before: Recording | None = None  # the one that leads up to its first file
    after: Recording | None = None  # the one that follows on from its last
    joined_clip: str | None = None

    @property
    def camera(self) -> str:
        return self.parts[0].recording.camera

    @property
    def duration(self) -> float:
        return round(self.parts[-1].end - self.parts[0].start, 3)

    @property
    def objects(self) -> int | None:
        """The most in any one file, since the same ones walk on into the next."""
        return max(part.event.get("objects", 0) for part in self.parts) or None

    @property
    def confidence(self) -> float | None:
        """That of its surest part. Reports of version 0.1 have none."""
        return max(part.event.get("confidence", 0) for part in self.parts) or None

    @property
    def size(self) -> float:
        """The largest share of the picture that its object takes."""
        return max(part.share for part in self.parts)

    @property
    def thumbnail(self) -> str | None:
        return max(self.parts, key=lambda part: (part.event["peak_area"], part.event["duration"])).file("thumbnail")

    @property
    def clips(self) -> list[str]:
        """To be played one after another."""
        return [self.joined_clip] if self.joined_clip else self.part_clips

    @property
    def part_clips(self) -> list[str]:
        return [clip for part in self.parts if (clip := part.file("clip"))]

    def lies_in(self, period: Period) -> bool:
        return self.start is None or period.meets(self.start.timestamp, self.start.timestamp + self.duration)


def find_visits(recordings: list[Recording]) -> list[Visit]:
    """List the visits in the order of time. Those of unknown time come last."""
    timed = [visit for run in unbroken_runs(recordings) for visit in _visits_in(run)]
    timed.sort(key=lambda visit: (visit.start, visit.camera, visit.parts[0].recording.results))
    untimed = sorted((each for each in recordings if each.began is None), key=lambda each: natural_key(each.results))
    return timed + [Visit([Part(recording, event)], None) for recording in untimed for event in recording.events]


def find_possible_visits(recordings: Iterable[Recording]) -> list[Visit]:
    """List the possible events, each as a visit of its own, in the same order."""
    parts = [Part(recording, event) for recording in recordings for event in recording.possible_events]
    visits = [Visit([part], part.recording.began and Moment.at(part.start)) for part in parts]
    return sorted(visits, key=lambda visit: visit.start.timestamp if visit.start else math.inf)


def _visits_in(run: list[Recording]) -> Iterator[Visit]:
    visit = None
    for before, recording, after in zip([None, *run], run, [*run[1:], None], strict=False):
        for part in (Part(recording, event) for event in recording.events):
            if visit is not None and _goes_on(visit.parts[-1], part):
                visit.parts.append(part)
                visit.after = after
                continue
            if visit is not None:
                yield visit
            visit = Visit([part], Moment.at(part.start), before, after)
    if visit is not None:
        yield visit


def _goes_on(earlier: Part, later: Part) -> bool:
    if earlier.recording is later.recording:
        return False
    before = earlier.recording.report
    after = later.recording.report
    pause = later.start - earlier.end
    if before["open_ends"]["end"] and after["open_ends"]["start"] and pause <= LONGEST_REST:
        return True
    return bool(pause <= after["merge_gap"] + CLOCK_SLACK)
