"""index.html: one file, with its style, script and data inside."""

import json
import os
from datetime import UTC, datetime
from importlib import resources
from pathlib import Path
from typing import Any
from urllib.parse import quote

from rpca_app.jobs.batch.recordings import Recording
from rpca_app.jobs.batch.review.visits import Visit

BROWSER_SUFFIXES = (".mp4", ".m4v", ".mov", ".webm")


def make_page(recordings: list[Recording], visits: list[Visit], left_out: int, output: Path) -> str:
    """`left_out` counts the events that are kept in the folder, but lie outside --since and --until."""
    places = {recording.clip.results: place for place, recording in enumerate(recordings)}
    content = {
        "recordings": [_recording(recording, output) for recording in recordings],
        "events": [_event(visit, places) for visit in visits],
        "leftOut": left_out,
    }
    page, style, script = (
        resources.files(__package__).joinpath(f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    # With no angle bracket left, no name can end the element that holds the data.
    data = json.dumps(content, separators=(",", ":")).replace("<", "\\u003c").replace(">", "\\u003e")
    return page.replace("/*style*/", style).replace("/*script*/", script).replace("/*data*/", data)


def _recording(recording: Recording, output: Path) -> dict[str, Any]:
    report = recording.report
    shown = {"name": recording.clip.name, "camera": recording.camera, "status": recording.status}
    if recording.status != "done":
        return shown | {"videos": {}, "reason": (recording.reason or "").removeprefix(f"{recording.clip.path}: ")}
    # Each video's address, and the time in the input at which it starts.
    videos = {
        name: (_url(recording.file(file)), report["start"])
        for name, file in report["outputs"].items()
        if file.endswith(".mp4")
    }
    if recording.clip.path.suffix.lower() in BROWSER_SUFFIXES and (path := recording.input_from(output)):
        videos["input"] = (_url(path), 0)
    return shown | {
        **{key: report[key] for key in ("start", "duration", "warnings")},
        "time": _on_the_wall(recording.span and recording.span[0]),
        "events": len(recording.events),
        "videos": videos,
        "preview": _url(recording.file("preview.png")) if report["settings"].get("preview", True) else None,
    }


def _event(visit: Visit, places: dict[str, int]) -> dict[str, Any]:
    return {
        "time": _on_the_wall(visit.time),
        "camera": visit.camera,
        "duration": visit.duration,
        "objects": visit.objects,
        "recordings": [places[part.recording.clip.results] for part in visit.parts],
        "offset": visit.parts[0].event["start"],
        "thumbnail": _url(visit.thumbnail),
        "clips": [_url(clip) for clip in visit.clips if clip.endswith(".mp4")],
    }


def _on_the_wall(timestamp: float | None) -> float | None:
    """Local time counted as if it were UTC, so that the page reads the same wherever it is opened."""
    return None if timestamp is None else round(datetime.fromtimestamp(timestamp).replace(tzinfo=UTC).timestamp(), 3)


def _url(path: str | None) -> str | None:
    return path and "./" + quote(os.fsencode(path))
