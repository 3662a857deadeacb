"""Moments, and the zones in which a clock's reading becomes one."""

import os
import time
from datetime import UTC, datetime, tzinfo
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from rpca_app.errors import SettingError

LOCAL = "local"


class Moment(NamedTuple):
    """An instant, with the offset that this machine's zone has then. Moments sort in the order of time."""

    timestamp: float  # seconds since 1970
    offset: int  # seconds east of UTC

    @classmethod
    def at(cls, timestamp: float) -> "Moment":
        rounded = round(timestamp, 3)
        return cls(rounded, time.localtime(rounded).tm_gmtoff)

    def after(self, seconds: float) -> "Moment":
        return self.at(self.timestamp + seconds) if seconds else self

    @property
    def local(self) -> str:
        """ISO 8601 with no offset, which a spreadsheet reads."""
        return datetime.fromtimestamp(self.timestamp + self.offset, UTC).isoformat("T", "milliseconds")[:-6]

    @property
    def with_offset(self) -> str:
        return self.local + _offset_text(self.offset)


@cache
def _offset_text(offset: int) -> str:
    hours, minutes = divmod(abs(offset) // 60, 60)
    return f"{'-' if offset < 0 else '+'}{hours:02d}:{minutes:02d}"


def local_zone_key() -> str:
    """Return a text that changes with this machine's zone, for whatever keeps moments from one run to the next."""
    return repr((time.tzname, time.timezone, time.altzone, os.environ.get("TZ")))


def zone_named(name: object) -> tzinfo | None:
    """Return the zone of that name, with None for this machine's, as `datetime` has it."""
    if str(name).lower() == LOCAL:
        return None
    try:
        return UTC if str(name).upper() == "UTC" else ZoneInfo(str(name))
    except (KeyError, ValueError, OSError) as error:
        raise SettingError(f"camera_zone must be local, UTC or a name such as Europe/Paris, not {name!r}") from error


def moments_of(reading: datetime, zone: str = LOCAL) -> list[Moment]:
    """Return the moments at which a clock reads so: two in the hour that a night has twice. Its own zone wins."""
    zoned = reading if reading.tzinfo else reading.replace(tzinfo=zone_named(zone))
    first, second = (zoned.replace(fold=fold).timestamp() for fold in (0, 1))
    # In the hour that is skipped, the second comes first. A clock that reads so has not been put forward yet.
    return [Moment.at(first), Moment.at(second)] if second > first else [Moment.at(first)]
