"""A clip's clock time, and the stretch of it that --since and --until choose."""

import math
from fractions import Fraction
from pathlib import Path

from rpca_app.errors import InputError
from rpca_app.jobs.options import Options
from rpca_app.media.clock.period import Period
from rpca_app.media.clock.recorded import Recorded, local_time, when_recorded
from rpca_app.media.position import Position
from rpca_app.media.source import Source


def clock_time_of(source: Source, options: Options) -> Recorded:
    if not source.files:
        return Recorded()
    return when_recorded(Path(source.name), options.time_format, float(source.length))


def chosen_stretch(source: Source, recorded: Recorded, options: Options) -> tuple[Position | None, Position | None]:
    if options.since is None and options.until is None:
        return options.stretch
    if (began := recorded.timestamp) is None:
        raise InputError(f"{source.name}: its clock time is unknown; use --start and --end, or --time-format")
    ended = began + float(source.length)
    period = Period.parse(options.since, options.until, ended)
    if not period.meets(began, ended):
        raise InputError(
            f"{source.name}: no frame lies between --since and --until; "
            f"it runs from {local_time(began)} to {local_time(ended)}"
        )
    start, end = (Position(Fraction(max(0, edge - began)), "s") if math.isfinite(edge) else None for edge in period)
    return start, end
