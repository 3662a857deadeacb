"""A scan from start to page."""

import os
import time
from contextlib import closing
from pathlib import Path
from typing import Any

from rpca_app.errors import InputError
from rpca_app.jobs.batch.clip_settings import common_options, settings_of
from rpca_app.jobs.batch.discover import find_clips
from rpca_app.jobs.batch.settings import BatchSettings
from rpca_app.jobs.batch.work import Voice, work_through
from rpca_app.jobs.config import Config
from rpca_app.jobs.review.archive import Archive, Found
from rpca_app.jobs.review.joined_clips import remove_outdated
from rpca_app.jobs.review.publisher import PAGE, REVIEW_FILES, Publisher, publishing
from rpca_app.jobs.review.recordings import Recording
from rpca_app.jobs.scan.plan import Plan, make_plan
from rpca_app.runtime.stops import on_stop


def run_scan(
    inputs: list[Path], output: Path, config: Config, running: BatchSettings, voice: Voice, *, overwrite: bool
) -> dict[str, Any]:
    """Add what is new to the review in `output`, and return the counts of clips and events."""
    started = time.perf_counter()
    output = output.absolute()
    options = common_options(config, [])
    clips = find_clips(inputs, output, may_be_empty=True)
    files = list(map(Found, clips, settings_of(clips, config, voice.notify)))
    with publishing(output, REVIEW_FILES, overwrite, options.record(), started) as publisher:
        archive = Archive(output, voice.notify)
        if not files and not archive.index.entries:
            raise InputError(f"{output}: holds no earlier scan, and no clip was found among the inputs")
        listing, pending = plan = make_plan(files, archive, options, output, overwrite=overwrite, notify=voice.notify)
        archive.index.save()
        tasks = [each.task for each in pending.values()]
        with on_stop(lambda: _leave_a_page(plan, publisher, output)):
            with closing(work_through(tasks, listing.skipped, options, running, voice)) as endings:
                for task, report, error in endings:
                    _, place, copies = pending[task.output]
                    if error:
                        listing.note(Recording.undone(place, "failed", error))
                    else:
                        if copies.stored is not None:  # a batch's results stay stored, but are no longer listed
                            del listing.recordings[copies.stored.recording.results]
                        listing.note(archive.add(place, copies, report))
                    del pending[task.output]
                    if pending:
                        publisher.now_and_then(listing)
            archive.index.save()
            visits = publisher.joined_visits(listing, voice.progress, voice.notify)
            remove_outdated(visits, output)
            for lapses in listing.lapses():
                voice.notify(f"warning: {lapses.sentence()}")
            return publisher.stage(listing, visits)


def _leave_a_page(plan: Plan, publisher: Publisher, output: Path) -> None:
    for task, place, _ in list(plan.pending.values()):  # some may have ended unheard
        if os.path.isdir(task.output) and task.is_finished(report := task.earlier_report()):
            plan.listing.note(Recording.done(place, report))
    publisher.at_once(plan.listing)
    done = "{done} of {total} clips are done".format(**plan.listing.counts())
    advice = f"rpca-app: {done} and shown in {str(output / PAGE)!r}; run the same command again to go on\n"
    os.write(2, advice.encode(errors="backslashreplace"))  # `print` may be what was interrupted
