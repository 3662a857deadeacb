"""The rows of a review's tables: one for each recording, and one for each event."""

from typing import Any

from rpca_app.jobs.review.recordings import Recording
from rpca_app.jobs.review.visits import Visit
from rpca_app.media.recordings.moment import Moment
from rpca_app.media.tables.formulas import as_path

SUMMARY_SCHEMA = 1
# New columns go last, since programs may read them by their places.
RECORDING_COLUMNS = (
    *("clip", "status", "error", "frames", "width", "height", "duration", "events", "active_seconds"),
    *("peak_activity", "warnings", "seconds", "results", "input", "camera", "time", "time_source", "time_with_offset"),
)
VISIT_COLUMNS = (
    *("time", "camera", "duration", "objects", "files", "thumbnail", "clip", "offset", "time_source"),
    *("time_with_offset", "confidence"),
)
COPIED_COLUMNS = ("frames", "width", "height", "duration", "warnings", "peak_activity", "seconds", "time_source")
EMPTY_ROW: dict[str, Any] = dict.fromkeys(RECORDING_COLUMNS)


def recording_row(recording: Recording) -> dict[str, Any]:
    row: dict[str, Any] = EMPTY_ROW | {
        "clip": recording.name,
        "status": recording.status,
        "error": recording.reason,
        "warnings": [],
        "input": recording.source,
        "camera": recording.camera,
    }
    if recording.status != "done":
        return row
    row.update((column, recording.report.get(column)) for column in COPIED_COLUMNS)
    row["events"] = len(recording.events)
    row["active_seconds"] = round(sum(event["duration"] for event in recording.events), 3)
    row["results"] = recording.results
    row.update(_time_columns(recording.began))
    return row


def recording_line(row: dict[str, Any]) -> dict[str, Any]:
    """Return the row as a spreadsheet can hold it."""
    return row | {"warnings": "; ".join(row["warnings"]), "results": as_path(row["results"])}


def visit_row(visit: Visit) -> dict[str, Any]:
    first = visit.parts[0]
    return _time_columns(visit.start) | {
        "camera": visit.camera,
        "duration": visit.duration,
        "objects": visit.objects,
        "files": "; ".join(part.recording.name for part in visit.parts),
        "thumbnail": as_path(visit.thumbnail),
        "clip": as_path(next(iter(visit.clips), None)),
        "confidence": visit.confidence,
        "offset": first.event["start"],
        "time_source": first.recording.report["time_source"],
    }


def _time_columns(moment: Moment | None) -> dict[str, Any]:
    text = moment and moment.with_offset
    return {"time": text and text[: -len("+00:00")], "time_with_offset": text}
