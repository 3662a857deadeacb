"""From a batch's inputs to what there is to do, and what is done already."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from rpca_app.errors import InputError
from rpca_app.jobs.batch.archive import Archive
from rpca_app.jobs.batch.discover import Clip
from rpca_app.jobs.batch.recordings import Recording
from rpca_app.jobs.batch.task import Task, make_task
from rpca_app.jobs.batch.unfinished import still_being_written
from rpca_app.jobs.config import Config
from rpca_app.jobs.options import Options
from rpca_app.media.clock.period import Period
from rpca_app.media.clock.recorded import local_time, when_recorded

STILL_WRITTEN = "is still being written, so it waits for the next run"
STOPPED = "was not reached before the run stopped"
LONGEST_RECORDING = 3600  # seconds that one is taken to last, if it does not say


class ClipSettings(NamedTuple):
    options: dict[str, Any]
    masks: list[Path]


@dataclass
class Plan:
    period: Period
    accumulates: bool
    clips: list[Clip]  # of this run
    recordings: dict[str, Recording]  # by the place of their results; in a scan, earlier nights' too
    tasks: dict[Clip, Task] = field(default_factory=dict)
    skipped: int = 0

    def note(self, recording: Recording) -> None:
        """One that could not be done again keeps the events that an earlier scan found."""
        earlier = self.recordings.get(recording.clip.results)
        if earlier is not None and recording.status != "done":
            recording = replace(earlier, status=recording.status, reason=recording.reason)
        self.recordings[recording.clip.results] = recording

    def note_waiting(self, clip: Clip, reason: str) -> None:
        self.note(Recording(clip, "waiting", reason))

    def counts(self) -> dict[str, int]:
        statuses = [self.recordings[clip.results].status for clip in self.clips]
        counted = {status: statuses.count(status) for status in ("done", "failed", "waiting")}
        return {"total": len(statuses), "skipped": self.skipped, **counted}


def settings_of(clips: list[Clip], config: Config, notify: Callable[[str], None]) -> dict[Path, ClipSettings]:
    @cache
    def under(*tables: str) -> ClipSettings:
        options = common_options(config, list(tables))
        return ClipSettings(replace(options, since=None, until=None).record(), options.mask_files())

    tables = {clip.path: config.tables_for(clip.name, clip.path) for clip in clips}
    for unused in sorted(set(config.cameras).difference(*tables.values())):
        notify(f"warning: the settings for [{unused}] were not used: no recording lies in a folder of that name")
    return {path: under(*names) for path, names in tables.items()}


def common_options(config: Config, tables: list[str]) -> Options:
    options = Options.from_mapping(config.merged(tables))
    return replace(options, **options.with_pictures_in(Path.cwd()))


def make_plan(
    clips: list[Clip],
    settings: dict[Path, ClipSettings],
    options: Options,
    output: Path,
    overwrite: bool,
    is_scan: bool,
) -> Plan:
    period, clips = _within_period(clips, settings, options)
    plan = Plan(period, is_scan, clips, {})
    if is_scan:
        archive = Archive(output)
        plan.clips = [archive.placed(clip, settings[clip.path].options["time_format"]) for clip in clips]
        plan.recordings = archive.recordings
        if not clips and not archive.recordings:
            raise InputError(f"{output}: holds no earlier scan, and no clip was found among the inputs")
    for clip in plan.clips:
        task = make_task(clip.path, output / clip.results, *settings[clip.path], overwrite, is_placed=is_scan)
        if task.is_finished(report := task.earlier_report()):
            plan.note(Recording.done(clip, report))
            plan.skipped += 1
        else:
            plan.tasks[clip] = task
            if clip.results not in plan.recordings:
                plan.note_waiting(clip, STOPPED)
    if is_scan:
        growing = still_being_written([clip.path for clip in plan.tasks])
        for clip in [clip for clip in plan.tasks if clip.path in growing]:
            del plan.tasks[clip]
            plan.note_waiting(clip, STILL_WRITTEN)
    return plan


def _within_period(
    clips: list[Clip], settings: dict[Path, ClipSettings], options: Options
) -> tuple[Period, list[Clip]]:
    """Those whose time cannot be told stay in."""
    if options.since is None and options.until is None:
        return Period(), clips
    spans = {}
    for clip in clips:
        recorded = when_recorded(clip.path, settings[clip.path].options["time_format"])
        if recorded.timestamp is not None:
            spans[clip] = recorded.timestamp, recorded.timestamp + (recorded.length or 0), recorded.length is None
    latest = max((end for _, end, _ in spans.values()), default=time.time())
    period = Period.parse(options.since, options.until, latest)
    outside = {
        clip
        for clip, (start, end, is_open) in spans.items()
        if not period.meets(start, start + LONGEST_RECORDING if is_open else end)
    }
    if clips and len(outside) == len(clips):
        earliest = min(start for start, _, _ in spans.values())
        raise InputError(
            f"{clips[0].path.parent}: no recording lies between --since and --until; "
            f"they run from {local_time(earliest)} to {local_time(latest)}"
        )
    return period, [clip for clip in clips if clip not in outside]
