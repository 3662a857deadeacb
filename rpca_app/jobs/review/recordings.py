"""What a review knows of each recording. It is all that the index keeps for the tables and the page."""

from pathlib import Path
from typing import Any, NamedTuple, TypedDict

from rpca_app.jobs.cameras import camera_of
from rpca_app.jobs.report.record import EventRow, OpenEnds, OutageRow, Report
from rpca_app.jobs.results.places import Clip
from rpca_app.jobs.review.stored_times import time_in_report
from rpca_app.media.recordings.fingerprint import Fingerprint
from rpca_app.media.recordings.moment import Moment
from rpca_app.media.recordings.recorders import fitting_recorder


class Excerpt(TypedDict, total=False):
    """The part of a report that a review needs."""

    frames: int
    width: int
    height: int
    start: float
    duration: float
    warnings: list[str]
    outputs: dict[str, str]
    events: list[EventRow]
    possible_events: list[EventRow]
    outages: list[OutageRow]
    open_ends: OpenEnds
    overview: str | None
    time_source: str
    peak_activity: float
    seconds: float
    pad: float | None
    merge_gap: float
    preview: bool
    stamp: str
    fingerprint: dict[str, Any]


class Recording(NamedTuple):
    name: str  # relative to the folder that held all inputs
    results: str  # its folder, relative to the review's
    source: str  # the absolute path at which it was last seen
    camera: str
    channel: str | None
    status: str  # done, failed, or waiting for a later run
    reason: str | None  # why it is not done
    began: Moment | None  # the file's start
    report: Excerpt  # empty until it has been done once
    signature: str | None = None  # of the report's file, if it came through the index

    @classmethod
    def undone(cls, clip: Clip, status: str, reason: str | None) -> "Recording":
        fit = fitting_recorder(clip.path.as_posix())
        channel = fit and fit.part("channel")
        camera = camera_of(clip.name, clip.path)
        return cls(clip.name, clip.results, str(clip.path), camera, channel, status, reason, None, {})

    @classmethod
    def done(cls, clip: Clip, report: Report) -> "Recording":
        recorded = time_in_report(report, clip.path)
        settings = report["settings"]
        state = report["batch"]
        kept = Excerpt(
            frames=report["frames"],
            width=report["width"],
            height=report["height"],
            start=report["start"],
            duration=report["duration"],
            warnings=list(dict.fromkeys([*report["warnings"], *recorded.doubts])),
            outputs=report["outputs"],
            events=report["events"],
            possible_events=report.get("possible_events", []),
            outages=report.get("outages", []),
            open_ends=report.get("open_ends", OpenEnds(start=False, end=False)),
            overview=report.get("overview"),
            time_source=recorded.source,
            peak_activity=max(report["activity"]["peaks"]),
            seconds=report["timings"]["total"],
            pad=settings.get("pad"),
            merge_gap=settings["merge_gap"],
            preview=settings.get("preview", True),
            stamp=state["stamp"],
            fingerprint={name: state[name] for name in Fingerprint._fields if name in state},
        )
        return cls.undone(clip, "done", None)._replace(began=recorded.start, report=kept)

    @property
    def clip(self) -> Clip:
        return Clip.with_results(Path(self.source), self.results)

    @property
    def events(self) -> list[EventRow]:
        return self.report.get("events", [])

    @property
    def possible_events(self) -> list[EventRow]:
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
        """Return one of its results, from the review's folder."""
        return name and f"{self.results}/{name}"
