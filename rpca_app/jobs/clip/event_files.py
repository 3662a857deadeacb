"""The files that show a clip's events: their table, their pictures and their clips."""

import heapq
from collections.abc import Callable
from contextlib import closing
from functools import partial
from operator import call
from pathlib import Path
from typing import NamedTuple

from rpca_app.jobs.clip.analysis import Analysis
from rpca_app.jobs.clip.progress import Meter
from rpca_app.jobs.clip.render.clips import cut_exact_clips, cut_padded_clips
from rpca_app.jobs.clip.render.thumbnails import Thumbnail, save_thumbnails
from rpca_app.jobs.options import Options
from rpca_app.jobs.report.record import EventRow, Report
from rpca_app.jobs.report.rows import EVENT_COLUMNS
from rpca_app.jobs.results.folder import ResultFolder
from rpca_app.jobs.results.replacing import SCAN
from rpca_app.runtime.threads import each
from rpca_app.scene.tracking.events import Event

EVENTS = "events.csv"
OVERVIEW = "overview.jpg"
CLIPS = "clips"
THUMBNAILS = "thumbnails"
POSSIBLE = "possible"
# A scan keeps clips of possible events, since the recorder will overwrite them. But a rainy night has hundreds.
MOST_POSSIBLE_CLIPS = 10


class Listed(NamedTuple):
    """An event, and its row in the report."""

    event: Event
    row: EventRow

    def file_in(self, folder: Path, suffix: str) -> Path:
        return folder / f"event_{self.row['event']:04d}.{suffix}"


class Shown(NamedTuple):
    """Events whose files go into one folder."""

    events: list[Listed]
    name: str  # of the folder among the results
    staged: Path


def event_file_names(options: Options) -> list[str]:
    names = [EVENTS]
    if options.clips:
        names.append(CLIPS)
    if options.thumbnails:
        names += [THUMBNAILS, POSSIBLE, OVERVIEW]
    return names


def event_columns(options: Options) -> tuple[str, ...]:
    is_there = {"clip": options.clips, "thumbnail": options.thumbnails}
    return tuple(column for column in EVENT_COLUMNS if is_there.get(column, True))


def stage_event_files(folder: ResultFolder, analysis: Analysis, report: Report, options: Options, meter: Meter) -> None:
    """Make the files, and name them in the report."""

    def shown(events: list[Listed], name: str) -> Shown:
        staged = folder.stage(name)
        staged.mkdir()
        return Shown(events, name, staged)

    events = list(map(Listed, analysis.events, report["events"]))
    possible = list(map(Listed, analysis.possible_events, report["possible_events"]))
    jobs: list[Callable[[], None]] = []
    if options.clips:
        for listed in events:
            listed.row["clip"] = None  # so that the keys' order does not depend on which thread ends first
        jobs.append(partial(_cut_clips, shown(events, CLIPS), analysis, options, meter))
    if options.thumbnails:
        overview = Thumbnail(folder.stage(OVERVIEW), analysis.timeline.busiest)
        doubtful = shown(possible, POSSIBLE)
        jobs.append(partial(_save_thumbnails, [shown(events, THUMBNAILS), doubtful], overview, analysis))
        is_scan = report.get("batch", {}).get("command") == SCAN
        if is_scan and options.clips and (surest := _surest(possible)):
            for listed in surest:
                listed.row["clip"] = None
            jobs.append(partial(_cut_clips, doubtful._replace(events=surest), analysis, options, meter))
    each(call, jobs)
    if options.thumbnails:
        report["overview"] = OVERVIEW if overview.path.exists() else None
        if report["overview"] is None:
            folder.unstage(OVERVIEW)
    folder.stage_csv(EVENTS, event_columns(options), report["events"])


def _surest(possible: list[Listed]) -> list[Listed]:
    chosen = heapq.nlargest(MOST_POSSIBLE_CLIPS, possible, key=lambda listed: listed.event.confidence)
    return sorted(chosen, key=lambda listed: listed.event.start)


def _cut_clips(group: Shown, analysis: Analysis, options: Options, meter: Meter) -> None:
    selection = analysis.selection
    is_lossless = options.pad is None and (options.format or selection.source.natural_format) == "mkv"
    form = "mkv" if is_lossless else "mp4"
    clips = {listed.file_in(group.staged, form): listed.event for listed in group.events}
    if options.pad is not None:
        on_progress = partial(meter.tell, "cutting clips")
        cut_padded_clips(clips, selection.source, options.pad, on_progress, is_lenient=group.name == POSSIBLE)
    else:
        with closing(selection.frames()) as frames:
            cut_exact_clips(clips, form, selection, meter.counted("cutting clips", frames))
    for listed, path in zip(group.events, clips, strict=True):
        listed.row["clip"] = f"{group.name}/{path.name}"


def _save_thumbnails(groups: list[Shown], overview: Thumbnail, analysis: Analysis) -> None:
    files = [(group, listed, listed.file_in(group.staged, "jpg")) for group in groups for listed in group.events]
    portraits = [Thumbnail(path, listed.event.best_view.time, listed.event.best_view.box) for _, listed, path in files]
    save_thumbnails(analysis.selection, [overview, *portraits])
    for group, listed, path in files:
        listed.row["thumbnail"] = f"{group.name}/{path.name}" if path.exists() else None
