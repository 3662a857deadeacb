"""What is known of recorders: one row for each way in which one lays out its files."""

import re
from typing import NamedTuple


class Recorder(NamedTuple):
    """A layout, known by its path or by a tag in its metadata.

    `path` is searched for in the last four parts of a path. It may have the groups year, month, day, hour, minute,
    second, half (AM or PM), zone, camera and channel. The folders that it matches are not part of the camera's name.
    """

    name: str
    path: str | None = None
    zone: str | None = None  # of the time in the path, unless that is the camera's own
    has_time: bool = True  # False where digits only look like one
    is_passed_over: bool = False  # a folder that holds no recordings
    tag: str | None = None  # how the name of one of its tags begins
    tags_the_end: bool = False  # its creation time is when the recording ended


YEAR = r"(?P<year>20\d\d)"
MONTH = r"(?P<month>\d\d)"
DAY = r"(?P<day>\d\d)"
HOUR = r"(?P<hour>\d\d)"
MINUTE = r"(?P<minute>\d\d)"
SECOND = r"(?P<second>\d\d)"
CAMERA = r"(?P<camera>[^/]+?)"

RECORDERS = (
    Recorder("Frigate", rf"/{YEAR}-{MONTH}-{DAY}/{HOUR}/{CAMERA}/{MINUTE}\.{SECOND}\.mp4$", zone="UTC"),
    Recorder("Wyze", rf"/{YEAR}{MONTH}{DAY}/{HOUR}/{MINUTE}\.mp4$"),
    Recorder("Ring", rf"/Ring_{CAMERA}_{YEAR}{MONTH}{DAY}_?{HOUR}{MINUTE}{SECOND}?(?!\d)[^/]*$"),
    Recorder(
        "Blink",
        rf"(?:/\d\d-\d\d)?/(?P<year>\d\d)-{MONTH}-{DAY}/{HOUR}-{MINUTE}-{SECOND}_{CAMERA}_\d+\.mp4$",
        zone="UTC",
    ),
    Recorder(
        "UniFi Protect",
        rf"/{CAMERA}(?: -)? (?P<month>\d\d?)-(?P<day>\d\d?)-{YEAR}, (?P<hour>\d\d?)\.{MINUTE}\.{SECOND}"
        r"\s?(?P<half>[AP]M)?(?: GMT(?P<zone>(?:[-+]\d\d?(?:[:.]?\d\d)?)?))?[^/]*$",
    ),
    Recorder("ZoneMinder", r"(?:/20\d\d-\d\d-\d\d)?/(\d+)/\1-video(?:\.\w+)+$", has_time=False),
    Recorder("ZoneMinder's export", r"/\d+-video(?:\.\w+)+$", has_time=False),
    Recorder("Pixel phone", r"/PXL_[^/]*$", zone="UTC"),
    Recorder("Android", tag="com.android.", tags_the_end=True),
    Recorder("Tesla", r"-(?P<channel>front|back|(?:left|right)_(?:repeater|pillar))\.mp4$"),
    Recorder("dashboard camera", r"_\d{3,}_?[ENP]?(?P<channel>[FR])\.(?:mp4|mov|ts)$"),
    Recorder("numbered channels", r"(?<![a-z])ch(?:annel)?(?P<channel>\d\d?)(?!\d)[^/]*$"),
    Recorder("Synology's thumbnails and bin", r"/(?:@eaDir|#recycle)$", is_passed_over=True),
    Recorder("Dahua's snapshots", r"/20\d\d-\d\d-\d\d/\d{3}/jpg$", is_passed_over=True),
)
_BY_PATH = [(recorder, re.compile(recorder.path, re.IGNORECASE)) for recorder in RECORDERS if recorder.path]
# No layout reaches further up, and a long path would only slow the search.
DEEPEST = 4


class Fit(NamedTuple):
    recorder: Recorder
    match: re.Match[str]

    def part(self, name: str) -> str | None:
        return self.match.groupdict().get(name)


def fitting_recorder(path: str) -> Fit | None:
    """Return the first row that fits a recording's path, which has forward slashes."""
    tail = "/" + "/".join(path.split("/")[-DEEPEST:])
    for recorder, pattern in _BY_PATH:
        if not recorder.is_passed_over and (match := pattern.search(tail)):
            return Fit(recorder, match)
    return None


def is_passed_over(folder: str) -> bool:
    return any(recorder.is_passed_over and pattern.search(folder) for recorder, pattern in _BY_PATH)


def recorder_with(tags: dict[str, str]) -> Recorder | None:
    return next((each for each in RECORDERS if each.tag and any(name.startswith(each.tag) for name in tags)), None)
