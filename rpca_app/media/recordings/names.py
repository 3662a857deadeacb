"""The date and time in a recording's name, in the forms that many recorders share, or in a known recorder's own."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from pathlib import PurePath
from typing import NamedTuple

from rpca_app.errors import SettingError
from rpca_app.media.recordings.moment import LOCAL
from rpca_app.media.recordings.recorders import fitting_recorder

DATE = r"(?<!\d)(?P<year>(?:19|20)\d\d)[-_./]?(?P<month>\d\d)[-_./]?(?P<day>\d\d)"
SHORT_DATE = r"(?<![^\W_])(?:[AP]|FILE|EVENT|EMER|REC|NO|EV)?(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)[-_]"
# Four bare digits may be a counter, so a time needs its seconds, or a mark between hour and minute.
TIMES = (
    r"(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)(?:\.?(?P<milli>\d{3}))?",
    r"(?P<hour>\d\d?)(?P<mark>[-_.:h])(?P<minute>\d\d)"
    r"(?:(?:(?P=mark)|m)(?P<second>\d\d)s?(?:\.(?P<milli>\d{3}))?|(?![-_.:]\d\d(?!\d)))",
    r"(?<=T)(?P<hour>\d\d)(?P<minute>\d\d)",
)
# A minus is a zone only with a colon, or it would be taken from a range such as 0900-0930.
ZONE = r"(?:Z|[-_ ]?UTC)(?![a-z])|\+\d\d:?\d\d(?!\d)|(?<=:\d\d)-(?:0\d|1[0-2]):[03]0(?![:\d])"
ENDING = rf"(?!\d)(?:[-_\s]?(?P<half>[AP]M)(?![a-z]))?(?P<zone>{ZONE})?"
WHOLE_FORMS = (
    *(rf"{DATE}(?:\sat\s|[-_.,T\s]{{0,3}}|[AP]M-){form}{ENDING}" for form in TIMES),
    SHORT_DATE + TIMES[0] + ENDING,
    # With a channel between the date and the time.
    *(rf"{DATE}[-_](?:[a-z]+\d*|\d\d?)[-_](?=\d\d\D?\d\d\D?\d\d){form}{ENDING}" for form in TIMES[:2]),
)
EPOCH = r"(?<![^\W_])(1[4-9]\d{8})(\d{3})?(?![^\W_])"  # seconds since 1970, from 2014 on
# The groups that hold the year, the month and the day: as they are named, with the day first, and with the month first.
DATE_ORDERS = (("year", "month", "day"), ("day", "month", "year"), ("day", "year", "month"))
DATED_FOLDERS = 5  # how far up a date is looked for

DIRECTIVES = {
    **dict.fromkeys("mdHIMS", r"\d\d?"),
    **dict.fromkeys("aAbB", r"[^\W\d_]+"),
    **{
        "Y": r"\d{4}",
        "y": r"\d\d",
        "j": r"\d{3}",
        "f": r"\d{1,6}",
        "p": "[AP]M",
        "z": r"(?:Z|[-+]\d\d:?\d\d)",
        "%": "%",
    },
}


class Reading(NamedTuple):
    """What a clock showed, which has a zone only if the name or the tag gives one."""

    shown: datetime
    usual_zone: str = LOCAL
    is_usual_order: bool = True  # False for six digits that are taken with the year last


def readings_in_name(path: PurePath, time_format: str | None = None) -> list[Reading]:
    """List what the name may mean, the likeliest first. Only a date of six digits can mean several things."""
    fit = fitting_recorder(path.as_posix())
    zone = (fit and fit.recorder.zone) or LOCAL
    if time_format is not None and (found := _in_format(path, time_format)):
        return [Reading(found, zone)]
    if fit is not None and not fit.recorder.has_time:
        return []
    if fit is not None and fit.part("hour"):
        with suppress(ValueError):  # digits that are no date
            return [Reading(datetime.combine(_date(fit.match), _time(fit.match)), zone)]
    for form in WHOLE_FORMS:
        for match in re.finditer(form, path.name, re.IGNORECASE):
            if readings := list(_readings(match, zone)):
                return readings
    if (epoch := re.search(EPOCH, path.name)) and int(epoch[1]) < datetime.now().timestamp():
        return [Reading(datetime.fromtimestamp(int(epoch[1]) + int(epoch[2] or 0) / 1000, UTC))]
    return [Reading(found, zone)] if (found := _in_dated_folder(path)) else []


def _readings(match: re.Match[str], zone: str) -> Iterator[Reading]:
    for order in DATE_ORDERS if len(match["year"]) == 2 else DATE_ORDERS[:1]:
        with suppress(ValueError):
            yield Reading(datetime.combine(_date(match, order), _time(match)), zone, order == DATE_ORDERS[0])


def check_time_format(time_format: object) -> None:
    codes = set(re.findall("%(.?)", time_format)) if isinstance(time_format, str) else set()
    if not codes & {"H", "I"} or not codes <= set(DIRECTIVES):
        raise SettingError(
            f"time_format must be strftime codes with an hour, such as %d.%m.%Y_%H%M, not {time_format!r}"
        )


def _in_format(path: PurePath, time_format: str) -> datetime | None:
    pieces = re.findall("%.|[^%]+", time_format)
    form = "".join(DIRECTIVES[piece[1]] if piece[0] == "%" else re.escape(piece) for piece in pieces)
    tail = "/".join(path.parts[-1 - time_format.count("/") :])
    for match in re.finditer(rf"(?<!\d)(?=({form}))", tail, re.IGNORECASE):
        with suppress(ValueError, re.error):
            found = datetime.strptime(match[1], time_format)
            if {"%Y", "%y"} & set(pieces):
                return found
            if day := _date_of_folder(path):
                return datetime.combine(day, found.timetz())
    return None


def _in_dated_folder(path: PurePath) -> datetime | None:
    """Read a time as in 2026-03-01/22.00.00.mp4. Six bare digits that start with 00 are more likely a counter."""
    day = _date_of_folder(path)
    for form in TIMES[:2]:
        match = re.search(rf"(?<![^\W_])(?<!\.){form}{ENDING}", path.name, re.IGNORECASE)
        if day and match and match["second"] and not re.fullmatch(r"0000(?!00)\d\d", match[0]):
            with suppress(ValueError):
                return datetime.combine(day, _time(match))
    return None


def _date_of_folder(path: PurePath) -> date | None:
    folders = "/".join(path.parent.parts[-DATED_FOLDERS:])
    for match in reversed(list(re.finditer(DATE + r"(?!\d)", folders))):
        with suppress(ValueError):
            return _date(match)
    return None


def _date(match: re.Match[str], order: tuple[str, ...] = DATE_ORDERS[0]) -> date:
    year, month, day = (int(match[group]) for group in order)
    return date(year if year > 99 else 2000 + year, month, day)


def _time(match: re.Match[str]) -> time:
    given = match.groupdict()
    hour = int(given["hour"])
    if half := given.get("half"):
        hour %= 12
        if half.upper() == "PM":
            hour += 12
    second, milli = (int(given.get(name) or 0) for name in ("second", "milli"))
    return time(hour, int(given["minute"]), second, 1000 * milli, _zone(given.get("zone")))


def _zone(text: str | None) -> timezone | None:
    if text is None:
        return None
    if (offset := re.fullmatch(r"([-+])(\d\d??)(?:[:.]?(\d\d))?", text)) is None:
        return UTC
    east = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
    return timezone(-east if offset[1] == "-" else east)
