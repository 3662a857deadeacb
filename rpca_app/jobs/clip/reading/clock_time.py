"""A clip's clock time, and the stretch of it that --since and --until choose."""

import math
from fractions import Fraction
from pathlib import Path

from rpca_app.errors import InputError
from rpca_app.jobs.options import Options
from rpca_app.media.frames.position import Position
from rpca_app.media.frames.source import Source
from rpca_app.media.recordings.period import Period
from rpca_app.media.recordings.recorded import Recorded, when_recorded, when_taken


def clock_time_of(source: Source, options: Options) -> Recorded:
    if not source.files:
        return Recorded()
    return when_recorded(Path(source.name), options.clock, float(source.length))


def picture_time(source: Source, recorded: Recorded, options: Options, number: int) -> float | None:
    """Return a picture's own timestamp if it has one, since a trail camera's pictures may be days apart."""
    taken = when_taken(source.files[number], options.clock).start if _is_timed_by_exif(source, recorded) else None
    return None if taken is None else taken.timestamp


def _is_timed_by_exif(source: Source, recorded: Recorded) -> bool:
    return len(source.files) > 1 and recorded.source == "metadata"


def chosen_stretch(source: Source, recorded: Recorded, options: Options) -> tuple[Position | None, Position | None]:
    if options.since is None and options.until is None:
        return options.stretch
    if (began := recorded.start) is None:
        raise InputError(f"{source.name}: its clock time is unknown; use --start and --end, or --time-format")
    if _is_timed_by_exif(source, recorded):
        raise InputError(f"{source.name}: pictures cannot be cut by the clock; use --start and --end")
    ended = began.after(float(source.length))
    period = Period.parse(options.since, options.until, ended.timestamp)
    if not period.meets(began.timestamp, ended.timestamp):
        raise InputError(
            f"{source.name}: no frame lies between --since and --until; it runs from {began.local} to {ended.local}"
        )
    start, end = (
        Position(Fraction(max(0, edge - began.timestamp)), "s") if math.isfinite(edge) else None for edge in period
    )
    return start, end
