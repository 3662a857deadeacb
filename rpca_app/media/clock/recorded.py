"""When a recording began: by its name, else by its metadata, else by when it was last written."""

import time
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from rpca_app.errors import InputError
from rpca_app.media.clock.names import time_in_name
from rpca_app.media.paths import PICTURE_SUFFIXES

# The first has the start, with its zone, where Apple's devices put the time of saving in the second.
TIME_TAGS = ("com.apple.quicktime.creationdate", "creation_time", "date")
# A clock that was never set starts in 1904, 1970 or 1980.
EARLIEST = datetime(1995, 1, 1).timestamp()
DAY = 86400


class Recorded(NamedTuple):
    timestamp: float | None = None  # of the start, in seconds since 1970
    source: str = "unknown"  # or name, metadata or modified
    length: float | None = None  # in seconds

    def record(self) -> dict[str, Any]:
        shown = None if self.timestamp is None else local_time(self.timestamp)
        return {"time": shown, "timestamp": self.timestamp, "source": self.source}


def local_time(timestamp: float) -> str:
    return datetime.fromtimestamp(round(timestamp, 3)).isoformat(timespec="milliseconds")


def when_recorded(path: Path, time_format: str | None, length: float | None = None) -> Recorded:
    """Without `length`, the file's header is believed. Pictures have only their name to go by."""
    named = time_in_name(path.absolute(), time_format)
    if named is not None and length is not None:
        return Recorded(named.timestamp(), "name", length)
    tags, stated = _header(path)
    length = stated if length is None else length
    if named is not None:
        return Recorded(named.timestamp(), "name", length)
    if tags is None:
        return Recorded(length=length)
    if (tagged := _tagged_time(tags)) is not None:
        return Recorded(tagged, "metadata", length)
    with suppress(OSError):
        if length is not None and (modified := path.stat().st_mtime) > EARLIEST:
            return Recorded(round(modified - length, 3), "modified", length)
    return Recorded(length=length)


def _header(path: Path) -> tuple[dict[str, str] | None, float | None]:
    from rpca_app.media.video.container import read_header

    if path.is_file() and path.suffix.lower() not in (*PICTURE_SUFFIXES, ".npy"):
        with suppress(InputError, OSError):  # the run itself will say why
            return read_header(path)
    return None, None


def _tagged_time(tags: dict[str, str]) -> float | None:
    for name in TIME_TAGS:
        with suppress(KeyError, ValueError, OSError, OverflowError):
            timestamp = datetime.fromisoformat(tags[name]).timestamp()
            if ":" in tags[name] and EARLIEST < timestamp < time.time() + DAY:  # a date alone is no time
                return timestamp
    return None
