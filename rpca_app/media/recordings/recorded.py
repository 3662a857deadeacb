"""When a recording began: by its name, else by its metadata, else by when it was last written."""

import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from rpca_app.errors import InputError
from rpca_app.media.paths import PICTURE_SUFFIXES, files_of
from rpca_app.media.recordings.moment import LOCAL, Moment, moments_of
from rpca_app.media.recordings.names import Reading, readings_in_name
from rpca_app.media.recordings.recorders import recorder_with

# The first has the start, with its zone, where Apple's devices put the time of saving in the second.
TIME_TAGS = ("com.apple.quicktime.creationdate", "creation_time", "date")
SOURCES = ("unknown", "modified", "metadata", "name")  # the least trusted first
# A clock that was never set starts in 1904, 1970 or 1980; some start around 2000, so such a date disproves nothing.
EARLIEST, SURELY_SET = (datetime(year, 1, 1, tzinfo=UTC).timestamp() for year in (1995, 2005))
HALF_HOUR = 1800  # seconds
DAY = 86400
CLOCK_DRIFT = 300  # seconds by which a camera's clock may be ahead of the one that dates its files


class CameraClock(NamedTuple):
    """What the user has said of it."""

    time_format: str | None = None
    zone: str | None = None

    @classmethod
    def in_settings(cls, settings: dict[str, Any]) -> "CameraClock":
        return cls(settings.get("time_format"), settings.get("camera_zone"))


class Recorded(NamedTuple):
    start: Moment | None = None
    source: str = "unknown"  # one of SOURCES
    length: float | None = None  # in seconds
    zone: str | None = None  # in which a clock's reading was taken, if it had none of its own
    doubts: tuple[str, ...] = ()

    def record(self) -> dict[str, Any]:
        start = self.start
        return {
            "time": start and start.local,
            "timestamp": start and start.timestamp,
            "source": self.source,
            "time_with_offset": start and start.with_offset,
            "zone": self.zone,
            "doubts": list(self.doubts),
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Recorded":
        start = None if record["timestamp"] is None else Moment.at(record["timestamp"])
        # A camera's own clock reads the same, whatever zone this machine has been set to since.
        if start is not None and record.get("zone") == LOCAL and start.local != record["time"]:
            start = moments_of(datetime.fromisoformat(record["time"]))[0]
        return cls(start, record["source"], None, record.get("zone"), tuple(record.get("doubts", ())))


class Evidence(NamedTuple):
    """What a clock's reading is checked against."""

    written: float | None  # when the file was last written
    length: float | None
    tagged: float | None = None  # the start by its metadata


def when_recorded(
    path: Path, clock: CameraClock, length: float | None = None, written: float | None = None
) -> Recorded:
    """Find the start of a file or a folder of pictures. `length` and `written` replace what the file says of them."""
    files = []
    with suppress(OSError):  # the run itself will say why
        files = files_of(path)
        written = written or max((file.stat().st_mtime for file in files), default=None)
    if files and files[0].suffix.lower() in PICTURE_SUFFIXES:
        taken = _by_exif(files, clock)
        named = by_name(path, clock, Evidence(written, length))
        return taken if taken.start and (len(files) > 1 or not named.start) else named
    tags, stated_length = _header(path)
    evidence = Evidence(written, stated_length if length is None else length)
    tagged = _by_tags(tags or {}, clock, evidence)
    named = by_name(path, clock, evidence._replace(tagged=tagged.start and tagged.start.timestamp))
    if named.start is not None:
        return named
    found = tagged if tagged.start is not None or tags is None else by_date_written(evidence, tagged.doubts)
    return found._replace(doubts=named.doubts + found.doubts)


def by_name(path: Path, clock: CameraClock, evidence: Evidence) -> Recorded:
    return _judged(readings_in_name(path.absolute(), clock.time_format), "name", clock, evidence)


def by_date_written(evidence: Evidence, doubts: tuple[str, ...]) -> Recorded:
    if evidence.written is None or evidence.length is None or evidence.written <= EARLIEST:
        return Recorded(length=evidence.length, doubts=doubts)
    return Recorded(Moment.at(evidence.written - evidence.length), "modified", evidence.length, doubts=doubts)


def when_taken(picture: Path, clock: CameraClock) -> Recorded:
    """Return the time in a picture's EXIF."""
    from rpca_app.media.pictures.exif import time_taken

    with suppress(OSError):
        if (taken := time_taken(picture)) is not None and taken.year > time.gmtime(EARLIEST).tm_year:
            return _judged([Reading(taken)], "metadata", clock, Evidence(picture.stat().st_mtime, 0))
    return Recorded()


def _by_exif(pictures: list[Path], clock: CameraClock) -> Recorded:
    first = when_taken(pictures[0], clock)
    last = first.start and when_taken(pictures[-1], clock).start
    return first._replace(length=max(0, last.timestamp - first.start.timestamp)) if first.start and last else first


def _header(path: Path) -> tuple[dict[str, str] | None, float | None]:
    from rpca_app.media.video.container import read_header

    if path.is_file() and path.suffix.lower() != ".npy":
        with suppress(InputError, OSError):
            return read_header(path)
    return None, None


def _by_tags(tags: dict[str, str], clock: CameraClock, evidence: Evidence) -> Recorded:
    recorder = recorder_with(tags)
    for name in TIME_TAGS:
        with suppress(KeyError, ValueError, OSError, OverflowError):
            reading = datetime.fromisoformat(tags[name])
            if ":" not in tags[name] or reading.timestamp() <= EARLIEST:  # a date alone is no time
                continue
            # FFmpeg adds the Z, whichever clock the camera followed.
            zoneless = reading.replace(tzinfo=None) if tags[name].endswith("Z") else reading
            usual_zone = "UTC" if tags[name].endswith("Z") else LOCAL
            if recorder is None or not recorder.tags_the_end:
                return _judged([Reading(zoneless, usual_zone)], "metadata", clock, evidence)
            ended = _judged([Reading(zoneless, usual_zone)], "metadata", clock, evidence._replace(length=0))
            start = ended.start and ended.start.after(-(evidence.length or 0))
            return ended._replace(start=start, length=evidence.length)
    return Recorded(length=evidence.length)


def _judged(readings: list[Reading], source: str, clock: CameraClock, evidence: Evidence) -> Recorded:
    """Take, of the ways to read a name or a tag, the one that the file's own date bears out."""
    if not readings:
        return Recorded(length=evidence.length)
    zone = None if readings[0].shown.tzinfo else clock.zone or readings[0].usual_zone
    moments = {reading: moments_of(reading.shown, zone or LOCAL) for reading in readings}
    possible = [reading for reading in readings if _is_possible(moments[reading][0], evidence)]
    borne_out = [reading for reading in possible if _distance(moments[reading][0], evidence) < 2 * DAY]
    usual = [reading for reading in possible if reading.is_usual_order]
    chosen = borne_out or usual or possible
    if len({reading.shown for reading in chosen}) != 1 and not borne_out:
        problem = "can be read in several orders" if chosen else "lies after the file was last written"
        return Recorded(length=evidence.length, doubts=(f"the time in its {source} {problem}, so it was not used",))
    start, doubts = _one_of(moments[chosen[0]], evidence)
    if not borne_out and not usual:
        doubts.append(f"the date in its {source} was taken as {start.local[:10]}; if that is wrong, give --time-format")
    if zone and clock.zone is None and (ahead := _ahead(start, evidence)) > CLOCK_DRIFT:
        doubts.append(
            f"the time in its {source} lies {ahead / 3600:.1f} hours after the file was last written; "
            "say with --camera-zone which zone the camera's clock follows"
        )
    return Recorded(start, source, evidence.length, zone, tuple(doubts))


def _one_of(moments: list[Moment], evidence: Evidence) -> tuple[Moment, list[str]]:
    if len(moments) == 1:
        return moments[0], []
    for moment in moments:
        if _distance(moment, evidence) < HALF_HOUR:
            return moment, []
    for moment in moments:
        if evidence.tagged is not None and abs(moment.timestamp - evidence.tagged) < CLOCK_DRIFT:
            return moment, []
    return moments[0], [f"the clocks went back, so {moments[0].local[11:16]} came twice; the first was taken"]


def _distance(start: Moment, evidence: Evidence) -> float:
    """Return the seconds between when the recording would have ended and when it was last written."""
    return abs(start.timestamp + (evidence.length or 0) - (evidence.written or 0))


def _ahead(start: Moment, evidence: Evidence) -> float:
    is_dated = evidence.written is not None and evidence.written > SURELY_SET
    return start.timestamp - (evidence.written if is_dated and evidence.written else time.time())


def _is_possible(start: Moment, evidence: Evidence) -> bool:
    """Return whether a recording can have begun then.

    No recording begins after it was last written. But a memory card's dates have no zone, and may be hours out.
    """
    ahead = _ahead(start, evidence)
    leads = (ahead, ahead + (evidence.length or 0))  # some cameras date a file by its start
    is_other_zone = any(min(lead % HALF_HOUR, -lead % HALF_HOUR) < CLOCK_DRIFT / 2 for lead in leads)
    return ahead <= CLOCK_DRIFT or (ahead < DAY and is_other_zone)
