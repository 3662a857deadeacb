"""A batch from start to summary: a tree of results that mirrors the inputs."""

import os
import time
from contextlib import closing
from pathlib import Path
from typing import Any

from rpca_app.jobs.batch.clip_settings import common_options, settings_of
from rpca_app.jobs.batch.discover import find_clips
from rpca_app.jobs.batch.selection import within_period
from rpca_app.jobs.batch.settings import BatchSettings
from rpca_app.jobs.batch.task import Task, make_task
from rpca_app.jobs.batch.work import Voice, work_through
from rpca_app.jobs.config import Config
from rpca_app.jobs.results.manifest import written_files
from rpca_app.jobs.results.places import Clip
from rpca_app.jobs.review.archive import Archive, is_review
from rpca_app.jobs.review.listing import Listing
from rpca_app.jobs.review.publisher import EVENTS, REVIEW_FILES, publishing
from rpca_app.jobs.review.recordings import Recording
from rpca_app.media.recordings.recorded import when_recorded


def run_batch(
    inputs: list[Path], output: Path, config: Config, running: BatchSettings, voice: Voice, *, overwrite: bool
) -> dict[str, Any]:
    """Separate every clip that is not done yet, and return the counts of clips and events."""
    started = time.perf_counter()
    output = output.absolute()
    options = common_options(config, [])
    clips = find_clips(inputs, output)
    settings = dict(zip(clips, settings_of(clips, config, voice.notify), strict=True))
    with publishing(output, _names_in(output), overwrite, options.record(), started) as publisher:
        period, clips = within_period(
            clips, lambda clip: when_recorded(clip.path, settings[clip].clock), options, clips[0].path.parent
        )
        is_in_review = is_review(output)
        listing = Listing(period, [clip.results for clip in clips], tells_gaps=is_in_review)
        tasks = list[Task]()
        clip_at = dict[str, Clip]()
        for clip in clips:
            own = settings[clip]
            task = make_task(clip.path, output / clip.results, own.options, own.masks, overwrite=overwrite)
            if task.is_finished(report := task.earlier_report()):
                listing.note(Recording.done(clip, report))
                listing.skipped += 1
            else:
                tasks.append(task._replace(is_in_review=is_in_review))
                clip_at[task.output] = clip
        with closing(work_through(tasks, listing.skipped, options, running, voice)) as endings:
            for task, report, error in endings:
                clip = clip_at[task.output]
                listing.note(Recording.undone(clip, "failed", error) if error else Recording.done(clip, report))
        if is_in_review:
            listing.show_stored(Archive(output, voice.notify).recordings())
        return publisher.stage(listing, publisher.joined_visits(listing, voice.progress, voice.notify))


def _names_in(output: Path) -> list[str]:
    """Return the names of the files to write.

    A batch does without its list of events rather than refuse a folder where the user has a file of that name.
    """
    is_taken = os.path.lexists(output / EVENTS) and EVENTS not in written_files(output)
    return [name for name in REVIEW_FILES if name != EVENTS or not is_taken]
