"""From a scan's inputs and its archive to what there is to do."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from rpca_app.jobs.batch.clip_settings import ClipSettings
from rpca_app.jobs.batch.selection import within_period
from rpca_app.jobs.batch.task import FileFacts, Task, has_settings, make_task, stamp_of
from rpca_app.jobs.options import Options
from rpca_app.jobs.report.record import Report
from rpca_app.jobs.results.folder import are_all_there, read_report
from rpca_app.jobs.results.places import Clip
from rpca_app.jobs.results.replacing import SCAN
from rpca_app.jobs.review.archive import Archive, Copies, Found
from rpca_app.jobs.review.index import Entry
from rpca_app.jobs.review.listing import Listing
from rpca_app.jobs.review.recordings import Recording
from rpca_app.jobs.review.stored_times import time_in_report
from rpca_app.jobs.scan.unfinished import still_being_written
from rpca_app.media.recordings.recorded import SOURCES, CameraClock, Recorded, when_recorded

STILL_WRITTEN = "is still being written, so it waits for the next run"
STOPPED = "was not reached before the run stopped"


class Pending(NamedTuple):
    task: Task
    place: Clip
    copies: Copies


class Plan(NamedTuple):
    listing: Listing  # with earlier nights' recordings too
    pending: dict[str, Pending]  # by the task's output


def make_plan(
    files: list[Found],
    archive: Archive,
    options: Options,
    output: Path,
    *,
    overwrite: bool,
    notify: Callable[[str], None],
) -> Plan:
    groups = archive.sort_out(files, _stamp)
    _say_copies(groups, notify)
    for copies in groups:
        archive.remember(copies)
    period, groups = within_period(groups, _when, options, files[0].clip.path.parent if files else output)
    plan = Plan(Listing(period, [], archive.recordings(), tells_gaps=True), {})
    undone = []
    for copies in groups:
        if copies.stored is not None and _is_done(copies, copies.stored, output, overwrite=overwrite):
            _note_done(plan.listing, copies, copies.stored.recording)
        else:
            undone.append(copies)
    growing = still_being_written([copies.files[0].clip.path for copies in undone])
    for copies in undone:
        place = archive.place_for(copies)
        plan.listing.places.extend([place.results] * len(copies.files))
        if place.path in growing:
            notify(f"{place.path}: {STILL_WRITTEN}")
            plan.listing.note(Recording.undone(place, "waiting", STILL_WRITTEN))
            continue
        task = _task(copies, output, place, overwrite=overwrite)
        plan.pending[task.output] = Pending(task, place, copies)
        if place.results not in plan.listing.recordings:
            plan.listing.note(Recording.undone(place, "waiting", STOPPED))
    return plan


def _say_copies(groups: list[Copies], notify: Callable[[str], None]) -> None:
    pairs = [(file, each.files[0]) for each in groups for file in each.files[1:] if file.is_newly_seen]
    if pairs:
        copy, original = pairs[0]
        others = f"; {len(pairs) - 1} more files are copies too" if len(pairs) > 1 else ""
        notify(f"{copy.path}: is a copy of {original.path}, so its events are listed once{others}")


def _note_done(listing: Listing, copies: Copies, recording: Recording) -> None:
    listing.places.extend([recording.results] * len(copies.files))
    listing.skipped += len(copies.files)
    fullest = copies.files[0]
    if fullest.path != recording.source and fullest.size == copies.stored_size:  # it has moved
        listing.note(recording._replace(source=fullest.path))


def _when(copies: Copies) -> Recorded:
    file = copies.files[0]
    stored = copies.stored
    if stored is None:
        return when_recorded(file.clip.path, file.settings.clock)
    if stored.options_digest == file.settings.options_digest and file.size == copies.stored_size:
        return Recorded(stored.recording.began, length=stored.recording.length)
    fresh = when_recorded(file.clip.path, file.settings.clock)
    return fresh._replace(start=stored.recording.began) if fresh.source == "modified" else fresh


def _stamp(file: Found) -> str:
    return make_task(file.clip.path, Path(), {}, file.settings.masks, overwrite=False).stamp


def _is_done(copies: Copies, stored: Entry, output: Path, *, overwrite: bool) -> bool:
    file = copies.files[0]
    place = stored.recording.results
    settings: ClipSettings = file.settings
    stored_size = copies.stored_size or file.size
    if file.size != stored_size:
        return file.size < stored_size  # a part of a recording never replaces the whole
    if overwrite or not are_all_there(f"{output}/{place}", stored.files) or not _has_same_masks(stored, file):
        return False
    return stored.options_digest == settings.options_digest or has_settings(
        read_report(output / place), settings.options
    )


def _has_same_masks(stored: Entry, file: Found) -> bool:
    settings: ClipSettings = file.settings
    if stored.masks_stamp is not None or not settings.masks:
        return stored.masks_stamp in (None, settings.masks_stamp)
    # Older reports have one stamp for the recording and its masks together.
    stamp = stored.recording.report["stamp"]
    fingerprint = stored.recording.fingerprint
    if fingerprint is None or fingerprint.content is None:
        return bool(stamp == _stamp(file))
    then = FileFacts(stored.recording.name.rpartition("/")[2], fingerprint.size, fingerprint.modified)
    return bool(stamp == stamp_of([then, *settings.masks]) or stamp == _stamp(file))


def _task(copies: Copies, output: Path, place: Clip, *, overwrite: bool) -> Task:
    fullest = copies.files[0]
    stored = copies.stored
    settings: ClipSettings = fullest.settings
    task = make_task(fullest.clip.path, output / place.results, settings.options, settings.masks, overwrite=overwrite)
    recorded = None
    if stored:
        recorded = _known_time(fullest, read_report(output / stored.recording.results), overwrite=overwrite)
    return task._replace(
        versions=_versions(copies), recorded=recorded and recorded.record(), command=SCAN, is_in_review=True
    )


def _versions(copies: Copies) -> list[dict[str, Any]]:
    """Return the fingerprints of all that the fullest file begins with, so that each is known after it has gone."""
    stored = copies.stored
    fullest, *others = copies.files
    versions = {version["size"]: version for version in (stored.shorter if stored else [])}
    if stored is not None and (fingerprint := stored.recording.fingerprint):
        versions[fingerprint.size] = fingerprint._asdict()
    for file in others:
        if file.size < fullest.size and file.size not in versions:
            with suppress(OSError):
                versions[file.size] = file.content.fingerprint()._asdict()
    return [versions[size] for size in sorted(versions, reverse=True)]


def _known_time(file: Found, report: Report, *, overwrite: bool) -> Recorded | None:
    """Return a recording's stored time, which a copy may have lost, unless its clock is to be read anew."""
    if "recorded" not in report or (kept := time_in_report(report, file.clip.path)).start is None:
        return None
    if not overwrite and CameraClock.in_settings(report["settings"]) == file.settings.clock:
        return kept
    fresh = when_recorded(file.clip.path, file.settings.clock, written=report["batch"]["modified"] / 1e9)
    is_better = fresh.source != "modified" and SOURCES.index(fresh.source) >= SOURCES.index(kept.source)
    return fresh if is_better else kept
