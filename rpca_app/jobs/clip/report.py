"""What report.json says of a clip."""

from dataclasses import replace
from typing import Any

from rpca_app.jobs.clip.analysis import Analysis
from rpca_app.jobs.clip.reading.clock_time import picture_time
from rpca_app.jobs.clip.warnings import warnings_of
from rpca_app.jobs.options import Options
from rpca_app.jobs.report.record import EventRow, OpenEnds, Report, Timings, TrackCounts, ViewChangeRow, new_report
from rpca_app.jobs.report.rows import event_row, outage_row, rejection_row, seconds, stretch_row
from rpca_app.jobs.tracks.summary import doubts
from rpca_app.media.recordings.recorded import Recorded
from rpca_app.scene.tracking.events import Event

EDGE_SECONDS = 0.5


def make_report(analysis: Analysis, options: Options, recorded: Recorded) -> Report:
    findings = analysis.findings
    timeline = analysis.timeline
    report = new_report(
        name=analysis.selection.source.name,
        frames=analysis.frames,
        shape=analysis.selection.layout.shapes[0],
        duration=seconds(timeline.end - timeline.start),
        warnings=list(warnings_of(analysis, options, recorded)),
        settings=_settings_used(analysis, options),
        events=_rows(analysis.events, analysis, options, recorded),
        possible_events=_rows(analysis.possible_events, analysis, options, recorded),
        outages=list(map(outage_row, findings.outages)),
        recorded=recorded.record(),
        activity=timeline.record(),
    )
    solves = findings.fits.solves
    methods = {solve["method"] for solve in solves}
    cameras = {solve.get("camera", "fixed") for solve in solves}
    report |= Report(
        stride=analysis.stride,
        pixel_aspect=float(analysis.selection.layout.look.aspect),
        method="sampled" if "sampled" in methods else methods.pop(),
        converged=all(solve["converged"] for solve in solves),
        solves=solves,
        camera="mixed" if len(cameras) > 1 else cameras.pop(),
        camera_lost=list(map(stretch_row, findings.fits.lost)),
        parallax=list(map(stretch_row, findings.fits.parallax)),
        made_up=0.0 if analysis.settings.parts_add_up else round(analysis.unseen.share, 6),
        unexplained=list(map(rejection_row, analysis.rejections)),
        tracked=not analysis.settings.per_frame,
        view_changes=[
            ViewChangeRow(time=seconds(change.time), frame=change.frame, kind=change.kind)
            for change in findings.view_changes
        ],
        open_ends=_open_ends(analysis),
    )
    if (table := analysis.tracks) is not None:
        report["tracks"] = TrackCounts(
            listed=len(table.tracks), left_out=table.left_out, doubts=len(doubts(table.tracks))
        )
    return report


def timings(analysis: Analysis, total: float) -> Timings:
    fit = analysis.fit_seconds
    return Timings(total=round(total, 3), read_and_fit=round(fit, 3), render_and_write=round(total - fit, 3))


def _rows(events: list[Event], analysis: Analysis, options: Options, recorded: Recorded) -> list[EventRow]:
    rows = [event_row(event, number) for number, event in enumerate(events, 1)]
    for row in rows:
        taken = picture_time(analysis.selection.source, recorded, options, row["first_frame"])
        if taken is not None:
            row["timestamp"] = taken
    return rows


def _open_ends(analysis: Analysis) -> OpenEnds:
    """Return whether what made the first event was in view from the start, and what made the last one to the end."""
    events = analysis.findings.events
    timeline = analysis.timeline
    margin = max(EDGE_SECONDS, 2 * analysis.settings.interval)
    return {
        "start": bool(events) and events[0].seen_from - timeline.start <= margin,
        "end": bool(events) and timeline.end - events[-1].seen_until <= margin,
    }


def _settings_used(analysis: Analysis, options: Options) -> dict[str, Any]:
    source = analysis.selection.source
    used = replace(
        options,
        fps=Options.fps if source.has_own_times else options.fps,
        force_fps=options.force_fps and not source.has_own_times,
        format=options.format or source.natural_format,
        window=analysis.settings.window * analysis.stride,
        min_area=analysis.min_area,
    )
    return used.record() | {"key_frames": analysis.settings.sample_frames}
