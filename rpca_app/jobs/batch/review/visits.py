"""One list of events over all recordings. A visit is an event that may run on from one file into the next."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, NamedTuple

from rpca_app.jobs.batch.recordings import Recording

# Names tell the time to a second, and a recorder takes a moment to change files.
CLOCK_SLACK, LONGEST_CHANGE = 1.5, 3.0
LONGEST_REST = 30  # seconds, as within a file


class Part(NamedTuple):
    recording: Recording
    event: dict[str, Any]  # its row in the report

    @property
    def start(self) -> float:
        """By the clock, if that is known."""
        return (self.recording.began or 0) + self.event["start"]

    @property
    def end(self) -> float:
        return (self.recording.began or 0) + self.event["end"]

    def file(self, kind: str) -> str | None:
        return self.recording.file(self.event.get(kind))


@dataclass
class Visit:
    camera: str
    parts: list[Part]
    joined_clip: str | None = None

    @property
    def time(self) -> float | None:
        return None if self.parts[0].recording.began is None else self.parts[0].start

    @property
    def duration(self) -> float:
        return round(self.parts[-1].end - self.parts[0].start, 3)

    @property
    def objects(self) -> int | None:
        """The most in any one file, since the same ones walk on into the next."""
        return max(part.event.get("objects", 0) for part in self.parts) or None

    @property
    def thumbnail(self) -> str | None:
        return max(self.parts, key=lambda part: (part.event["peak_area"], part.event["duration"])).file("thumbnail")

    @property
    def clips(self) -> list[str]:
        """To be played one after another."""
        return [self.joined_clip] if self.joined_clip else [clip for part in self.parts if (clip := part.file("clip"))]


def find_visits(recordings: Iterable[Recording]) -> list[Visit]:
    """In the order of time. Those of unknown time come last."""
    timed, untimed = defaultdict[str, list[Recording]](list), []
    for recording in recordings:
        if recording.began is not None:
            timed[recording.camera].append(recording)
        else:
            untimed += [Visit(recording.camera, [Part(recording, event)]) for event in recording.events]
    visits = [visit for camera, own in timed.items() for run in unbroken_runs(own) for visit in _joined(camera, run)]
    return sorted(visits, key=lambda visit: (visit.time, visit.camera)) + untimed


def unbroken_runs(recordings: list[Recording]) -> list[list[Recording]]:
    """Of one folder's recordings, each starting where the one before ends. Channels are told apart by their names."""
    runs, going_on = [], list[list[Recording]]()
    for later in sorted(recordings, key=lambda recording: recording.span or (0, 0)):
        going_on = [run for run in going_on if _gap(run[-1], later) <= LONGEST_CHANGE]
        fitting = [run for run in going_on if _follows(run[-1], later)]
        if fitting:
            max(fitting, key=lambda run: _likeness(run[-1].clip.name, later.clip.name)).append(later)
        else:
            runs.append([later])
            going_on.append(runs[-1])
    return runs


def _likeness(name: str, other: str) -> int:
    """How many letters they begin with alike."""
    return len(list(takewhile(bool, map(str.__eq__, name, other))))


def _gap(earlier: Recording, later: Recording) -> float:
    assert earlier.span is not None and later.span is not None
    return later.span[0] - earlier.span[1]


def _follows(earlier: Recording, later: Recording) -> bool:
    return bool(-min(LONGEST_CHANGE, earlier.report["duration"] / 2) <= _gap(earlier, later) <= LONGEST_CHANGE)


def _joined(camera: str, run: list[Recording]) -> Iterator[Visit]:
    parts: list[Part] = []
    for part in (Part(recording, event) for recording in run for event in recording.events):
        if parts and not _goes_on(parts[-1], part):
            yield Visit(camera, parts)
            parts = []
        parts.append(part)
    if parts:
        yield Visit(camera, parts)


def _goes_on(earlier: Part, later: Part) -> bool:
    if earlier.recording is later.recording:
        return False
    before, after, pause = earlier.recording.report, later.recording.report, later.start - earlier.end
    if before["open_ends"]["end"] and after["open_ends"]["start"] and pause <= LONGEST_REST:
        return True
    return bool(pause <= after["settings"]["merge_gap"] + CLOCK_SLACK)
