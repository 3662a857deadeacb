"""A batch from start to summary."""

import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from rpca_app.jobs.batch.cluster import run_on_cluster
from rpca_app.jobs.batch.discover import find_clips
from rpca_app.jobs.batch.local import default_jobs, run_locally
from rpca_app.jobs.batch.settings import BatchSettings
from rpca_app.jobs.batch.summary import SUMMARY_FILES, Entry, done_entry, failed_entry, write_summary
from rpca_app.jobs.batch.task import make_task
from rpca_app.jobs.options import Options
from rpca_app.jobs.results.folder import REPORT, result_folder


def run_batch(
    inputs: list[Path],
    output: Path,
    options: Options,
    running: BatchSettings,
    overwrite: bool,
    progress: Callable[[str, float], None],
    notify: Callable[[str], None],
) -> dict[str, Any]:
    """Returns the counts of clips. `notify` is given a line for each failure and warning as it happens."""
    started, output = time.perf_counter(), output.absolute()
    options = replace(options, **options.with_pictures_in(Path.cwd()))
    settings, masks, clips = options.record(), options.mask_files(), find_clips(inputs, output)
    # The summary is always renewed, but the results of a `separate` into this very folder are not.
    with result_folder(output, SUMMARY_FILES, [], overwrite or not (output / REPORT).exists()) as folder:
        entries, tasks = dict[str, Entry](), []
        for clip in clips:
            task = make_task(clip.path, output / clip.results, settings, masks, overwrite)
            if task.is_finished(report := task.earlier_report()):
                entries[task.source] = done_entry(clip, report, output)
            else:
                tasks.append(task)
        counts = {"total": len(clips), "done": len(entries), "skipped": len(entries), "failed": 0}

        if tasks:
            clip_at = {str(clip.path): clip for clip in clips}
            # Bytes tell the time left better than a count of clips does.
            worked, work = 0, sum(task.size + 1 for task in tasks)
            if running.scheduler is None:
                jobs = running.jobs or default_jobs(options.max_memory)
                ended = run_locally(tasks, jobs, running.timeout, lambda: progress("compiling", 0))
            else:
                ended = run_on_cluster(tasks, running.scheduler, running.jobs, running.timeout, notify)
            label = "{done} of {total} clips done, {failed} failed"
            progress(label.format(**counts), 0)
            with closing(ended):
                for task, error in ended:
                    clip, report = clip_at[task.source], task.earlier_report()
                    if error is None and not report:
                        error = (
                            f"{task.source}: its results are not visible here; do the workers share this file system?"
                        )
                    entry = failed_entry(clip, error) if error else done_entry(clip, report, output)
                    if error:
                        notify(f"error: {error if task.source in error else f'{task.source}: {error}'}")
                    for warning in entry.row["warnings"]:
                        notify(f"warning: {task.source}: {warning}")
                    entries[task.source] = entry
                    counts[entry.row["status"]] += 1
                    worked += task.size + 1
                    progress(label.format(**counts), worked / work)

        totals = {**counts, "seconds": round(time.perf_counter() - started, 3)}
        write_summary(folder, [entries[str(clip.path)] for clip in clips], settings, totals)
    return totals
