"""The rows of a batch's tables: one for each recording, and one for each event."""

from typing import Any

from rpca_app.jobs.batch.recordings import Recording
from rpca_app.jobs.batch.review.visits import Visit
from rpca_app.media.clock.recorded import local_time

SUMMARY_SCHEMA = 1
RECORDING_COLUMNS = (
    *("clip", "status", "error", "frames", "width", "height", "duration", "events", "active_seconds"),
    *("peak_activity", "warnings", "seconds", "results", "input", "camera", "time", "time_source"),
)
VISIT_COLUMNS = ("time", "camera", "duration", "objects", "files", "thumbnail", "clip", "offset", "time_source")


def recording_row(recording: Recording) -> dict[str, Any]:
    clip, report = recording.clip, recording.report
    row: dict[str, Any] = dict.fromkeys(RECORDING_COLUMNS)
    row |= {
        "clip": clip.name,
        "status": recording.status,
        "error": recording.reason,
        "warnings": [],
        "input": str(clip.path),
        "camera": recording.camera,
    }
    if recording.status != "done":
        return row
    return row | {
        **{key: report[key] for key in ("frames", "width", "height", "duration", "warnings", "peak_activity")},
        "events": len(recording.events),
        "active_seconds": round(sum(event["duration"] for event in recording.events), 3),
        "seconds": report["timings"]["total"],
        "results": clip.results,
        "time": report["recorded"]["time"],
        "time_source": report["recorded"]["source"],
    }


def visit_row(visit: Visit) -> dict[str, Any]:
    first = visit.parts[0]
    return {
        "time": None if visit.time is None else local_time(visit.time),
        "camera": visit.camera,
        "duration": visit.duration,
        "objects": visit.objects,
        "files": "; ".join(part.recording.clip.name for part in visit.parts),
        "thumbnail": visit.thumbnail,
        "clip": next(iter(visit.clips), None),
        "offset": first.event["start"],
        "time_source": first.recording.report["recorded"]["source"],
    }
