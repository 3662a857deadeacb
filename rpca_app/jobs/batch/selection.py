"""Which recordings reach into the stretch of --since and --until."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from rpca_app.errors import InputError
from rpca_app.jobs.options import Options
from rpca_app.media.recordings.moment import Moment
from rpca_app.media.recordings.period import Period
from rpca_app.media.recordings.recorded import Recorded

T = TypeVar("T")

LONGEST_RECORDING = 3600  # seconds that one is taken to last, if it does not say


def within_period(
    recordings: Sequence[T], when: Callable[[T], Recorded], options: Options, named: Path
) -> tuple[Period, list[T]]:
    """Find the period and the recordings in it. Those whose time cannot be told stay in. An error names `named`."""
    if options.since is None and options.until is None:
        return Period(), list(recordings)
    times = list(map(when, recordings))
    ends = [each.start.timestamp + (each.length or 0) for each in times if each.start is not None]
    latest = max(ends, default=time.time())
    period = Period.parse(options.since, options.until, latest)
    inside = [recording for recording, recorded in zip(recordings, times, strict=True) if _meets(recorded, period)]
    if recordings and not inside:
        earliest = min(recorded.start for recorded in times if recorded.start is not None)
        raise InputError(
            f"{named}: no recording lies between --since and --until; "
            f"they run from {earliest.local} to {Moment.at(latest).local}"
        )
    return period, inside


def _meets(recorded: Recorded, period: Period) -> bool:
    length = LONGEST_RECORDING if recorded.length is None else recorded.length
    return recorded.start is None or period.meets(recorded.start.timestamp, recorded.start.timestamp + length)
