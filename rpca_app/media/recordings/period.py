"""A stretch of clock time, as --since and --until give it."""

import math
import re
import time as machine_time
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from rpca_app.errors import SettingError
from rpca_app.media.recordings.moment import Moment, moments_of

AGE_SECONDS = {"m": 60, "h": 3600, "d": 86400}
DAY = timedelta(days=1)


class Period(NamedTuple):
    """A stretch of time, in seconds since 1970."""

    since: float = -math.inf
    until: float = math.inf

    @classmethod
    def parse(cls, since: str | None, until: str | None, latest: float) -> "Period":
        """Read --since and --until.

        A time of day alone takes its date from `latest`, the end of the newest recording.
        """
        first = None if since is None else _parse("since", since)
        last = None if until is None else _parse("until", until)
        newest = Moment.at(latest)
        if isinstance(first, time):
            first = _widest("since", _next(first, _reading(last if isinstance(last, Moment) else newest) - DAY))
        if isinstance(last, time):
            last = _widest("until", _next(last, _reading(first) if first else _reading(newest) - DAY / 2))
        if first and last and first >= last:
            raise SettingError("until must come after since")
        return cls(first.timestamp if first else -math.inf, last.timestamp if last else math.inf)

    def meets(self, start: float, end: float) -> bool:
        return start < self.until and end > self.since


def _parse(name: str, given: object) -> Moment | time:
    """Read a time, local unless it has a zone. A date alone is that day's start for `since`, and its end else."""
    text = str(given).strip()
    with suppress(ValueError, OverflowError, OSError):
        if age := re.fullmatch(r"(\d+\.?\d*) ?([mhd])", text):
            return Moment.at(machine_time.time() - float(age[1]) * AGE_SECONDS[age[2]])
        if re.fullmatch(r"\d\d?(:\d\d){1,2}(\.\d+)?", text):
            return time.fromisoformat(text if text[2] == ":" else f"0{text}")
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            midnight = datetime.combine(date.fromisoformat(text), time())
            if name == "until":  # the day itself is included
                midnight += DAY
            return moments_of(midnight)[0]
        return _widest(name, datetime.fromisoformat(text))
    raise SettingError(f"{name} must be a time such as 22:00, 2026-03-01T22:00, 2026-03-01 or 12h (ago), not {text!r}")


def _widest(name: str, reading: datetime) -> Moment:
    """Return, of a time that comes twice, the one that leaves nothing out."""
    return moments_of(reading)[-1 if name == "until" else 0]


def _reading(moment: Moment) -> datetime:
    return datetime.fromisoformat(moment.local)


def _next(of_day: time, after: datetime) -> datetime:
    reading = datetime.combine(after.date(), of_day)
    return reading if reading > after else reading + DAY
