"""A batch from start to summary. A scan is a batch that adds to what earlier runs left in its folder."""

import os
import time
from collections.abc import Callable, Generator
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

from rpca_app.jobs.batch.cluster import run_on_cluster
from rpca_app.jobs.batch.discover import Clip, find_clips
from rpca_app.jobs.batch.local import default_jobs, run_locally
from rpca_app.jobs.batch.plan import STILL_WRITTEN, Plan, common_options, make_plan, settings_of
from rpca_app.jobs.batch.recordings import Recording
from rpca_app.jobs.batch.review.publisher import Publisher, names_in
from rpca_app.jobs.batch.settings import BatchSettings
from rpca_app.jobs.batch.task import Task
from rpca_app.jobs.config import Config
from rpca_app.jobs.options import Options
from rpca_app.jobs.results.folder import REPORT, result_folder
from rpca_app.stops import on_stop


class Voice(NamedTuple):
    progress: Callable[[str, float], None]
    notify: Callable[[str], None]  # is given a line for each failure and warning as it happens


def run_batch(
    inputs: list[Path],
    output: Path,
    config: Config,
    running: BatchSettings,
    voice: Voice,
    overwrite: bool,
    is_scan: bool,
) -> dict[str, Any]:
    """Returns the counts of clips and events."""
    started, output = time.perf_counter(), output.absolute()
    options = common_options(config, [])
    clips = find_clips(inputs, output, may_be_empty=is_scan)
    settings, names = settings_of(clips, config, voice.notify), names_in(output, is_scan)
    # The summary is always renewed, but the results of a `separate` into this very folder are not.
    with result_folder(output, names, [], overwrite or not (output / REPORT).exists()) as folder:
        plan = make_plan(clips, settings, options, output, overwrite, is_scan)
        for clip in plan.clips:
            if plan.recordings[clip.results].reason == STILL_WRITTEN:
                voice.notify(f"{clip.path}: {STILL_WRITTEN}")
        publisher = Publisher(folder, names, plan, options.record(), started)
        with on_stop(lambda: _leave_a_page(plan, publisher, output)) if is_scan else nullcontext():
            _work_through(plan, options, running, voice, publisher.now_and_then if is_scan else lambda: None)
            return publisher.stage_all(voice.progress, voice.notify)


def _work_through(
    plan: Plan, options: Options, running: BatchSettings, voice: Voice, on_end: Callable[[], None]
) -> None:
    if not plan.tasks:
        return
    tasks, clip_at = list(plan.tasks.values()), {task.source: clip for clip, task in plan.tasks.items()}
    tally = {"total": len(plan.clips), "done": plan.skipped, "failed": 0}
    label = "{done} of {total} clips done, {failed} failed"
    # Bytes tell the time left better than a count of clips does.
    worked, work = 0, sum(task.size + 1 for task in tasks)
    voice.progress(label.format(**tally), 0)
    with closing(_outcomes(tasks, options, running, voice)) as ended:
        for task, error in ended:
            recording = _recording(clip_at[task.source], task, error, voice)
            plan.note(recording)
            del plan.tasks[recording.clip]
            tally[recording.status] += 1
            worked += task.size + 1
            voice.progress(label.format(**tally), worked / work)
            if plan.tasks:
                on_end()


def _outcomes(
    tasks: list[Task], options: Options, running: BatchSettings, voice: Voice
) -> Generator[tuple[Task, str | None]]:
    if running.scheduler is not None:
        return run_on_cluster(tasks, running.scheduler, running.jobs, running.timeout, voice.notify)
    jobs = running.jobs or default_jobs(options.max_memory)
    return run_locally(tasks, jobs, running.timeout, lambda: voice.progress("compiling", 0))


def _recording(clip: Clip, task: Task, error: str | None, voice: Voice) -> Recording:
    report = task.earlier_report()
    if error is None and not report:
        error = f"{task.source}: its results are not visible here; do the workers share this file system?"
    if error:
        voice.notify(f"error: {error if task.source in error else f'{task.source}: {error}'}")
        return Recording(clip, "failed", error)
    for warning in report["warnings"]:
        voice.notify(f"warning: {task.source}: {warning}")
    return Recording.done(clip, report)


def _leave_a_page(plan: Plan, publisher: Publisher, output: Path) -> None:
    for clip, task in list(plan.tasks.items()):  # some may have ended unheard
        if task.is_finished(report := task.earlier_report()):
            plan.note(Recording.done(clip, report))
    publisher.at_once()
    done = "{done} of {total} clips are done".format(**plan.counts())
    advice = f"rpca-app: {done} and shown in {str(output / 'index.html')!r}; run the same command again to go on\n"
    os.write(2, advice.encode(errors="backslashreplace"))  # `print` may be what was interrupted
