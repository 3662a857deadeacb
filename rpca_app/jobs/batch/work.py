"""Handing tasks to workers, and hearing how each has ended."""

from collections.abc import Callable, Generator
from contextlib import closing
from typing import NamedTuple

from rpca_app.jobs.batch.cluster import run_on_cluster
from rpca_app.jobs.batch.local import default_jobs, run_locally
from rpca_app.jobs.batch.settings import BatchSettings
from rpca_app.jobs.batch.task import Task
from rpca_app.jobs.options import Options
from rpca_app.jobs.report.record import Report


class Voice(NamedTuple):
    progress: Callable[[str, float], None]
    notify: Callable[[str], None]  # is given a line for each failure and warning as it happens


class Ending(NamedTuple):
    task: Task
    report: Report
    error: str | None


def work_through(
    tasks: list[Task], skipped: int, options: Options, running: BatchSettings, voice: Voice
) -> Generator[Ending]:
    """Yield each task as it ends. `skipped` counts the clips that needed none."""
    if not tasks:
        return
    tally = {"total": skipped + len(tasks), "done": skipped, "failed": 0}
    label = "{done} of {total} clips done, {failed} failed"
    # Bytes tell the time left better than a count of clips does.
    worked = 0
    work = sum(task.size + 1 for task in tasks)
    voice.progress(label.format(**tally), 0)
    with closing(_outcomes(tasks, options, running, voice)) as ended:
        for task, error in ended:
            ending = _heard(task, error, voice)
            tally["failed" if ending.error else "done"] += 1
            worked += task.size + 1
            voice.progress(label.format(**tally), worked / work)
            yield ending


def _outcomes(
    tasks: list[Task], options: Options, running: BatchSettings, voice: Voice
) -> Generator[tuple[Task, str | None]]:
    if running.scheduler is not None:
        return run_on_cluster(tasks, running.scheduler, running.jobs, running.timeout, voice.notify)
    jobs = running.jobs or default_jobs(options.max_memory)
    return run_locally(tasks, jobs, running.timeout, lambda: voice.progress("compiling", 0))


def _heard(task: Task, error: str | None, voice: Voice) -> Ending:
    report = task.earlier_report()
    if error is None and not report:
        error = f"{task.source}: its results are not visible here; do the workers share this file system?"
    if error:
        voice.notify(f"error: {error if task.source in error else f'{task.source}: {error}'}")
        return Ending(task, {}, error)
    for warning in report["warnings"]:
        voice.notify(f"warning: {task.source}: {warning}")
    return Ending(task, report, None)
