"""Unbroken runs: the recordings of one camera and channel, each of which starts where the one before ends."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile

from rpca_app.jobs.review.recordings import Recording

LONGEST_CHANGE = 3.0  # seconds; names tell the time to a second, and a recorder takes a moment to change files
WITHOUT_DIGITS = str.maketrans("", "", "0123456789")


@dataclass(slots=True)
class Run:
    recordings: list[Recording]
    start: float  # of what was looked at, in seconds since 1970
    end: float


def unbroken_runs(recordings: Iterable[Recording]) -> list[list[Recording]]:
    """Link the recordings whose time is known. Those whose names differ only in their digits go first."""
    series = defaultdict[tuple[str, str | None, str], list[Run]](list)
    for recording in recordings:
        if recording.began is not None:
            start = recording.began.timestamp + recording.report["start"]
            letters = recording.name.rpartition("/")[2].translate(WITHOUT_DIGITS)
            series[recording.camera, recording.channel, letters].append(
                Run([recording], start, start + recording.report["duration"])
            )
    channels = defaultdict[tuple[str, str | None], list[Run]](list)
    for (camera, channel, _), runs in series.items():
        channels[camera, channel] += _linked(runs)
    return [run.recordings for runs in channels.values() for run in _linked(runs)]


def _linked(pieces: list[Run]) -> list[Run]:
    runs = []
    going_on = list[Run]()
    for later in sorted(pieces, key=lambda run: (run.start, run.end, run.recordings[0].results)):
        going_on = [run for run in going_on if later.start - run.end <= LONGEST_CHANGE]
        fitting = [run for run in going_on if _may_overlap(run, run.end - later.start)]
        if not fitting:
            runs.append(later)
            going_on.append(later)
            continue
        earlier = fitting[0] if len(fitting) == 1 else max(fitting, key=lambda run: _likeness(run, later))
        earlier.recordings += later.recordings
        earlier.end = later.end
    return runs


def _may_overlap(run: Run, seconds: float) -> bool:
    return seconds <= 0 or seconds <= min(LONGEST_CHANGE, run.recordings[-1].report["duration"] / 2)


def _likeness(earlier: Run, later: Run) -> int:
    """Return how many letters their names begin and end with alike, since a channel may stand at either end."""
    name = earlier.recordings[-1].name
    other = later.recordings[0].name
    return _shared_start(name, other) + _shared_start(name[::-1], other[::-1])


def _shared_start(name: str, other: str) -> int:
    return len(list(takewhile(bool, map(str.__eq__, name, other))))
