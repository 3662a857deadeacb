"""Storing a segment of watched time as a scan stores a recording, so that the same page and tables list it."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from rpca_app import __version__
from rpca_app.jobs.batch.task import STATE_SCHEMA
from rpca_app.jobs.clip.event_files import CLIPS, EVENTS, OVERVIEW, POSSIBLE, THUMBNAILS, event_columns
from rpca_app.jobs.clip.render.outputs import encoding
from rpca_app.jobs.clip.render.thumbnails import save_thumbnail
from rpca_app.jobs.clip.report import REPORT_SCHEMA
from rpca_app.jobs.options import Options
from rpca_app.jobs.report.rows import event_row, outage_row, seconds
from rpca_app.jobs.report.timeline import Timeline
from rpca_app.jobs.results.folder import ResultFolder, result_folder, writing
from rpca_app.jobs.results.manifest import REPORT
from rpca_app.jobs.results.places import Clip
from rpca_app.jobs.results.replacing import WATCH
from rpca_app.media.frames.layout import Layout
from rpca_app.media.live.history import History
from rpca_app.media.recordings.moment import Moment
from rpca_app.media.recordings.recorded import Recorded
from rpca_app.scene.camera.outages import Outage
from rpca_app.scene.tracking.events import Event


class Stream(NamedTuple):
    began: float  # seconds since 1970
    shape: tuple[int, int]  # of its frames as they are sent
    history: History


class Segment(NamedTuple):
    """Its times count from the stream's first frame."""

    start: Fraction
    end: Fraction
    frames: int
    events: list[Event]
    possible_events: list[Event]
    outages: list[Outage]
    timeline: Timeline
    warnings: list[str]
    seconds: float  # that passed on this machine


def store_segment(
    segment: Segment, stream: Stream, options: Options, output: Path, camera: str
) -> list[dict[str, Path]]:
    """Write a segment's folder, and return each event's `thumbnail` and `clip`."""
    began = Moment.at(stream.began + float(segment.start))
    name = f"{camera}/{began.local[: len('2000-01-01T00:00:00')].replace(':', '-').replace('T', '_')}.live"
    place = _new_place(output, name)
    report = _report(segment, stream, options, place, began)
    with result_folder(output / place.results, [], [], overwrite=False) as folder, encoding(camera):
        _stage_files(folder, segment, stream, options, report)
        folder.stage_csv(EVENTS, event_columns(options), report["events"])
        folder.stage_json(REPORT, report)
    kinds = ("thumbnail", "clip")
    return [{kind: output / place.results / row[kind] for kind in kinds if kind in row} for row in report["events"]]


def _new_place(output: Path, name: str) -> Clip:
    """Make a folder that no other has. A name can come again within a second, or when the clocks go back."""
    place = Clip(Path("/", name), name)
    with writing(output):
        while True:
            with suppress(FileExistsError):
                (output / place.results).mkdir(parents=True)
                return place
            place = place._replace(repeat=place.repeat + 1)


def _report(segment: Segment, stream: Stream, options: Options, place: Clip, began: Moment) -> dict[str, Any]:
    start, end = segment.start, segment.end
    outages = [
        replace(outage, start=max(outage.start, start) - start, end=min(outage.end, end) - start)
        for outage in segment.outages
        if outage.start < end
    ]
    return {
        "schema": REPORT_SCHEMA,
        "version": __version__,
        "input": place.name,
        "frames": segment.frames,
        "width": stream.shape[1],
        "height": stream.shape[0],
        "start": 0,
        "duration": seconds(end - start),
        "warnings": segment.warnings,
        "outputs": {},
        "settings": options.record(),
        "events": _rows(segment.events, start),
        "possible_events": _rows(segment.possible_events, start),
        "outages": list(map(outage_row, outages)),
        "recorded": Recorded(began, "live").record(),
        "activity": {
            "start": 0,
            "step": float(segment.timeline.step),
            "peaks": segment.timeline.record()["peaks"] or [0],
        },
        "overview": OVERVIEW,
        "timings": {"total": round(segment.seconds, 3)},
        "batch": {
            "schema": STATE_SCHEMA,
            "source": str(place.path),
            "command": WATCH,
            "stamp": "live",
            "options": options.record(),
        },
    }


def _rows(events: list[Event], start: Fraction) -> list[dict[str, Any]]:
    rows = [event_row(event, number) for number, event in enumerate(events, 1)]
    return [row | {key: seconds(row[key] - start) for key in ("start", "end", "peak_time")} for row in rows]


def _stage_files(
    folder: ResultFolder, segment: Segment, stream: Stream, options: Options, report: dict[str, Any]
) -> None:
    history, layout, pad = stream.history, Layout("rgb", *stream.shape[::-1]), Fraction(str(options.pad or 0))
    save_thumbnail(folder.stage(OVERVIEW), history.picture_at(segment.end), None, layout)
    staged = {name: folder.stage(name) for name in (THUMBNAILS, CLIPS, POSSIBLE)}
    for path in staged.values():
        path.mkdir()
    for key, pictures, clips in (("events", THUMBNAILS, CLIPS), ("possible_events", POSSIBLE, POSSIBLE)):
        for event, row in zip(getattr(segment, key), report[key], strict=True):
            stem = f"event_{row['event']:04d}"
            save_thumbnail(
                staged[pictures] / f"{stem}.jpg", history.picture_at(event.best_view.time), event.best_view.box, layout
            )
            row["thumbnail"] = f"{pictures}/{stem}.jpg"
            if options.clips:
                history.save_clip(staged[clips] / f"{stem}.mp4", event.start - pad, event.end + pad)
                row["clip"] = f"{clips}/{stem}.mp4"
