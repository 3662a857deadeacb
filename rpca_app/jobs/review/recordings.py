"""What a review knows of each recording. It is all that the index keeps for the tables and the page."""

from pathlib import Path
from typing import Any, NamedTuple

from rpca_app.jobs.cameras import camera_of
from rpca_app.jobs.results.places import Clip
from rpca_app.jobs.review.stored_times import time_in_report
from rpca_app.media.recordings.fingerprint import Fingerprint
from rpca_app.media.recordings.moment import Moment
from rpca_app.media.recordings.recorders import fitting_recorder

# The report's keys that are kept as they are.
SUMMARISED = ("frames", "width", "height", "start", "duration", "warnings", "outputs", "events")


class Recording(NamedTuple):
    name: str  # relative to the folder that held all inputs
    results: str  # its folder, relative to the review's
    source: str  # the absolute path at which it was last seen
    camera: str
    channel: str | None
    status: str  # done, failed, or waiting for a later run
    reason: str | None  # why it is not done
    began: Moment | None  # the file's start
    report: dict[str, Any]  # the part that a review needs; empty until it has been done once
    signature: str | None = None  # of the report's file, if it came through the index

    @classmethod
    def undone(cls, clip: Clip, status: str, reason: str | None) -> "Recording":
        fit = fitting_recorder(clip.path.as_posix())
        channel = fit and fit.part("channel")
        camera = camera_of(clip.name, clip.path)
        return cls(clip.name, clip.results, str(clip.path), camera, channel, status, reason, None, {})

    @classmethod
    def done(cls, clip: Clip, report: dict[str, Any]) -> "Recording":
        recorded, settings, state = time_in_report(report, clip.path), report["settings"], report["batch"]
        kept = {key: report[key] for key in SUMMARISED} | {
            "warnings": list(dict.fromkeys([*report["warnings"], *recorded.doubts])),
            "time_source": recorded.source,
            "peak_activity": max(report["activity"]["peaks"]),
            "seconds": report["timings"]["total"],
            "open_ends": report.get("open_ends", {"start": False, "end": False}),
            "possible_events": report.get("possible_events", []),
            "outages": report.get("outages", []),
            "overview": report.get("overview"),
            "pad": settings.get("pad"),
            "merge_gap": settings["merge_gap"],
            "preview": settings.get("preview", True),
            "stamp": state["stamp"],
            "fingerprint": {name: state[name] for name in Fingerprint._fields if name in state},
        }
        return cls.undone(clip, "done", None)._replace(began=recorded.start, report=kept)

    @property
    def clip(self) -> Clip:
        return Clip.with_results(Path(self.source), self.results)

    @property
    def events(self) -> list[dict[str, Any]]:
        return self.report.get("events", [])

    @property
    def possible_events(self) -> list[dict[str, Any]]:
        return self.report.get("possible_events", [])

    @property
    def length(self) -> float:
        """The seconds from the file's start to the end of what was looked at."""
        length = self.report["start"] + self.report["duration"]
        last_picture = self.events[-1].get("timestamp") if self.events else None
        return max(length, last_picture - self.began.timestamp + 1) if last_picture and self.began else length

    @property
    def fingerprint(self) -> Fingerprint | None:
        return Fingerprint.in_record(self.report["fingerprint"])

    def file(self, name: str | None) -> str | None:
        """One of its results, from the review's folder."""
        return name and f"{self.results}/{name}"
