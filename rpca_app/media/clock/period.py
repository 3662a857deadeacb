"""A stretch of clock time, as --since and --until give it."""

import math
import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from rpca_app.errors import SettingError

AGE_UNITS = {"m": "minutes", "h": "hours", "d": "days"}
DAY = timedelta(days=1)


class Period(NamedTuple):
    """In seconds since 1970."""

    since: float = -math.inf
    until: float = math.inf

    @classmethod
    def parse(cls, since: str | None, until: str | None, latest: float) -> "Period":
        """A time of day alone takes its date from `latest`, the end of the newest recording."""
        first = None if since is None else parse_moment("since", since)
        last = None if until is None else parse_moment("until", until)
        newest = datetime.fromtimestamp(latest)
        if isinstance(first, time):
            first = _next(first, (last if isinstance(last, datetime) else newest) - DAY)
        if isinstance(last, time):
            last = _next(last, first or newest - DAY / 2)
        if first and last and first >= last:
            raise SettingError("until must come after since")
        return cls(first.timestamp() if first else -math.inf, last.timestamp() if last else math.inf)

    def meets(self, start: float, end: float) -> bool:
        return start < self.until and end > self.since


def parse_moment(name: str, given: object) -> datetime | time:
    """In local time. A date alone is the start of that day for `since`, and its end for `until`."""
    text = str(given).strip()
    with suppress(ValueError, OverflowError):
        if age := re.fullmatch(r"(\d+\.?\d*) ?([mhd])", text):
            return datetime.now() - timedelta(**{AGE_UNITS[age[2]]: float(age[1])})
        if re.fullmatch(r"\d\d?(:\d\d){1,2}(\.\d+)?", text):
            return time.fromisoformat(text if text[2] == ":" else f"0{text}")
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            return datetime.combine(date.fromisoformat(text), time()) + DAY * (name == "until")
        return datetime.fromisoformat(text).astimezone().replace(tzinfo=None)
    raise SettingError(f"{name} must be a time such as 22:00, 2026-03-01T22:00, 2026-03-01 or 12h (ago), not {text!r}")


def _next(of_day: time, after: datetime) -> datetime:
    moment = datetime.combine(after.date(), of_day)
    return moment if moment > after else moment + DAY
