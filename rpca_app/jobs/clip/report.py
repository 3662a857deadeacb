"""What report.json says of a clip."""

from dataclasses import replace
from typing import Any

from rpca_app import __version__
from rpca_app.jobs.clip.analysis import Analysis
from rpca_app.jobs.clip.reading.clock_time import picture_time
from rpca_app.jobs.clip.warnings import warnings_of
from rpca_app.jobs.options import Options
from rpca_app.jobs.report.rows import event_row, outage_row, rejection_row, seconds, stretch_row
from rpca_app.jobs.tracks.summary import doubts
from rpca_app.media.recordings.recorded import Recorded
from rpca_app.scene.tracking.events import Event

REPORT_SCHEMA = 1
EDGE_SECONDS = 0.5


def make_report(analysis: Analysis, options: Options, recorded: Recorded, files: dict[str, str]) -> dict[str, Any]:
    layout, timeline, solves = analysis.selection.layout, analysis.timeline, analysis.findings.fits.solves
    methods = {solve["method"] for solve in solves}
    cameras = {solve.get("camera", "fixed") for solve in solves}

    def rows(events: list[Event]) -> list[dict[str, Any]]:
        source = analysis.selection.source
        return [
            event_row(event, number) | picture_time(source, recorded, options, event.first_frame)
            for number, event in enumerate(events, 1)
        ]

    return {
        "schema": REPORT_SCHEMA,
        "version": __version__,
        "input": analysis.selection.source.name,
        "frames": analysis.frames,
        "stride": analysis.stride,
        "width": layout.width,
        "height": layout.height,
        "pixel_aspect": float(layout.look.aspect),
        "start": seconds(timeline.start),
        "duration": seconds(timeline.end - timeline.start),
        "warnings": list(warnings_of(analysis, options, recorded)),
        "method": "sampled" if "sampled" in methods else methods.pop(),
        "converged": all(solve["converged"] for solve in solves),
        "outputs": files,
        "settings": _settings_used(analysis, options),
        "solves": solves,
        "events": rows(analysis.events),
        "possible_events": rows(analysis.possible_events),
        "camera": "mixed" if len(cameras) > 1 else cameras.pop(),
        "camera_lost": list(map(stretch_row, analysis.findings.fits.lost)),
        "parallax": list(map(stretch_row, analysis.findings.fits.parallax)),
        "made_up": 0.0 if analysis.settings.parts_add_up else round(analysis.unseen.share, 6),
        "unexplained": list(map(rejection_row, analysis.rejections)),
        "outages": list(map(outage_row, analysis.findings.outages)),
        "tracked": not analysis.settings.per_frame,
        "view_changes": [
            {"time": seconds(change.time), "frame": change.frame, "kind": change.kind}
            for change in analysis.findings.view_changes
        ],
        "recorded": recorded.record(),
        "open_ends": _open_ends(analysis),
        "activity": timeline.record(),
    } | _of_tracks(analysis)


def _of_tracks(analysis: Analysis) -> dict[str, Any]:
    if (table := analysis.tracks) is None:
        return {}
    return {"tracks": {"listed": len(table.tracks), "left_out": table.left_out, "doubts": len(doubts(table.tracks))}}


def timings(analysis: Analysis, total: float) -> dict[str, float]:
    fit = analysis.fit_seconds
    return {"total": round(total, 3), "read_and_fit": round(fit, 3), "render_and_write": round(total - fit, 3)}


def _open_ends(analysis: Analysis) -> dict[str, bool]:
    """Whether what made the first event was in view from the start, and what made the last one to the end."""
    events, timeline = analysis.findings.events, analysis.timeline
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
