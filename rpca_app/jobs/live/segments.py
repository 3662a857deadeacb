"""Storing a segment of watched time as a scan stores a recording, so that the same page and tables list it."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from rpca_app.jobs.batch.task import STATE_SCHEMA
from rpca_app.jobs.clip.event_files import CLIPS, EVENTS, OVERVIEW, POSSIBLE, THUMBNAILS, event_columns
from rpca_app.jobs.clip.render.outputs import encoding
from rpca_app.jobs.clip.render.thumbnails import save_thumbnail
from rpca_app.jobs.options import Options
from rpca_app.jobs.report.record import Activity, EventRow, Report, Timings, new_report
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
    """A stretch of watched time. Its times count from the stream's first frame."""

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
    return [_files_of(row, output / place.results) for row in report["events"]]


def _files_of(row: EventRow, results: Path) -> dict[str, Path]:
    names = {"thumbnail": row.get("thumbnail"), "clip": row.get("clip")}
    return {kind: results / name for kind, name in names.items() if name}


def _new_place(output: Path, name: str) -> Clip:
    """Make a folder that no other has. A name can come again within a second, or when the clocks go back."""
    place = Clip(Path("/", name), name)
    with writing(output):
        while True:
            with suppress(FileExistsError):
                (output / place.results).mkdir(parents=True)
                return place
            place = place._replace(repeat=place.repeat + 1)


def _report(segment: Segment, stream: Stream, options: Options, place: Clip, began: Moment) -> Report:
    start, end = segment.start, segment.end
    outages = [
        replace(outage, start=max(outage.start, start) - start, end=min(outage.end, end) - start)
        for outage in segment.outages
        if outage.start < end
    ]
    report = new_report(
        name=place.name,
        frames=segment.frames,
        shape=stream.shape,
        duration=seconds(end - start),
        warnings=segment.warnings,
        settings=options.record(),
        events=_rows(segment.events, start),
        possible_events=_rows(segment.possible_events, start),
        outages=list(map(outage_row, outages)),
        recorded=Recorded(began, "live").record(),
        activity=Activity(start=0, step=float(segment.timeline.step), peaks=segment.timeline.record()["peaks"] or [0]),
    )
    state = {"schema": STATE_SCHEMA, "source": str(place.path), "command": WATCH, "stamp": "live"}
    return report | Report(
        overview=OVERVIEW,
        timings=Timings(total=round(segment.seconds, 3)),
        batch=state | {"options": options.record()},
    )


def _rows(events: list[Event], start: Fraction) -> list[EventRow]:
    return [event_row(event, number, origin=start) for number, event in enumerate(events, 1)]


def _stage_files(folder: ResultFolder, segment: Segment, stream: Stream, options: Options, report: Report) -> None:
    history = stream.history
    layout = Layout("rgb", *stream.shape[::-1])
    pad = Fraction(str(options.pad or 0))
    save_thumbnail(folder.stage(OVERVIEW), history.picture_at(segment.end), None, layout)
    staged = {name: folder.stage(name) for name in (THUMBNAILS, CLIPS, POSSIBLE)}
    for path in staged.values():
        path.mkdir()

    def stage(events: list[Event], rows: list[EventRow], pictures: str, clips: str) -> None:
        for event, row in zip(events, rows, strict=True):
            stem = f"event_{row['event']:04d}"
            picture = history.picture_at(event.best_view.time)
            save_thumbnail(staged[pictures] / f"{stem}.jpg", picture, event.best_view.box, layout)
            row["thumbnail"] = f"{pictures}/{stem}.jpg"
            if options.clips:
                history.save_clip(staged[clips] / f"{stem}.mp4", event.start - pad, event.end + pad)
                row["clip"] = f"{clips}/{stem}.mp4"

    stage(segment.events, report["events"], pictures=THUMBNAILS, clips=CLIPS)
    stage(segment.possible_events, report["possible_events"], pictures=POSSIBLE, clips=POSSIBLE)
