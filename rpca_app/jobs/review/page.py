"""index.html: one file, with its style, script and data inside."""

import json
import os
from bisect import bisect_left
from functools import lru_cache
from importlib import resources
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from rpca_app.jobs.review.lapses import Lapses
from rpca_app.jobs.review.recordings import Recording
from rpca_app.jobs.review.visits import Visit
from rpca_app.media.recordings.moment import Moment

BROWSER_SUFFIXES = (".mp4", ".m4v", ".mov", ".webm")
WEEK = 7 * 86400  # clocks do not change twice within one


class Shown(NamedTuple):
    """What the page lists besides the recordings."""

    visits: list[Visit]
    possible: list[Visit]
    left_out: int  # events that are kept in the folder, but lie outside --since and --until
    lapses: list[Lapses]


def make_page(recordings: list[Recording], shown: Shown, output: Path) -> str:
    places = {recording.results: place for place, recording in enumerate(recordings)}
    moments = [recording.began for recording in recordings] + [visit.start for visit in shown.visits]
    content = {
        "recordings": [_recording(recording, output) for recording in recordings],
        "events": [_event(visit, places) for visit in shown.visits],
        "possible": [_event(visit, places) for visit in shown.possible],
        "leftOut": shown.left_out,
        "lapses": [lapses._asdict() | {"sentence": lapses.sentence()} for lapses in shown.lapses],
        "offsets": _offsets(list(filter(None, moments))),
    }
    page, style, script = (
        resources.files(__package__).joinpath(f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    # With no angle bracket left, no name can end the element that holds the data.
    data = json.dumps(content, separators=(",", ":")).replace("<", "\\u003c").replace(">", "\\u003e")
    return page.replace("/*style*/", style).replace("/*script*/", script).replace("/*data*/", data)


def _recording(recording: Recording, output: Path) -> dict[str, Any]:
    report = recording.report
    shown = {"name": recording.name, "camera": recording.camera, "status": recording.status}
    if recording.status != "done":
        return shown | {"videos": {}, "reason": (recording.reason or "").removeprefix(f"{recording.source}: ")}
    # Each video's address, and the time in the input at which it starts.
    videos = {
        name: (_url(recording.file(file)), report["start"])
        for name, file in report["outputs"].items()
        if file.endswith(".mp4")
    }
    folder, _, file = recording.source.rpartition(os.sep)
    if file.lower().endswith(BROWSER_SUFFIXES) and (address := _folder_url(folder + os.sep, output)):
        videos["input"] = (f"{address}/{quote(os.fsencode(file))}", 0)
    return shown | {
        "start": report["start"],
        "duration": report["duration"],
        "warnings": report["warnings"],
        "time": recording.began and round(recording.began.timestamp + report["start"], 3),
        "isGuessed": report["time_source"] == "modified",
        "isLive": report["time_source"] == "live",
        "events": len(recording.events),
        "overview": _url(recording.file(report["overview"])),
        "videos": videos,
        "preview": _url(recording.file("preview.png")) if report["preview"] else None,
    }


def _event(visit: Visit, places: dict[str, int]) -> dict[str, Any]:
    return {
        "time": visit.start and visit.start.timestamp,
        "camera": visit.camera,
        "duration": visit.duration,
        "objects": visit.objects,
        "confidence": visit.confidence,
        "size": round(visit.size, 6),
        "recordings": [places[part.recording.results] for part in visit.parts],
        "offset": visit.parts[0].event["start"],
        "thumbnail": _url(visit.thumbnail),
        "clips": [_url(clip) for clip in visit.clips if clip.endswith(".mp4")],
    }


def _offsets(moments: list[Moment]) -> list[dict[str, float]]:
    """Return this machine's offset from UTC and each change of it, so that the page reads the same everywhere."""
    if not moments:
        return []
    weeks = range(int(min(moments).timestamp) - WEEK, int(max(moments).timestamp) + 2 * WEEK, WEEK)
    changes = [Moment.at(weeks[0])]
    for start, end in pairwise(weeks):
        if (offset := Moment.at(end).offset) != changes[-1].offset:
            seconds = bisect_left(range(start, end), True, key=lambda second: Moment.at(second).offset == offset)
            changes.append(Moment.at(start + seconds))
    return [{"since": change.timestamp, "offset": change.offset} for change in changes]


@lru_cache(1024)
def _folder_url(folder: str, output: Path) -> str | None:
    """Return the address of a folder, or None if no relative path leads there."""
    return _url(Path(os.path.relpath(folder, output)).as_posix()) if Path(folder).drive == output.drive else None


def _url(path: str | None) -> str | None:
    return path and "./" + quote(os.fsencode(path))
