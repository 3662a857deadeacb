"""One clip's task, and whether its results are already there.

The state of a batch is the `batch` entry of each clip's report. It is published together with the
results, so no kill can leave the two in disagreement.
"""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from rpca_app.errors import InputError, SettingError, cause
from rpca_app.jobs.options import Options
from rpca_app.jobs.report.record import Report
from rpca_app.jobs.results.folder import are_all_there, read_report
from rpca_app.jobs.results.manifest import Kind, written_files
from rpca_app.jobs.results.replacing import BATCH, Redo, check_redo
from rpca_app.media.paths import files_of
from rpca_app.media.recordings.fingerprint import Content, Fingerprint

STATE_SCHEMA = 1


class FileFacts(NamedTuple):
    name: str
    size: int
    modified: int  # in nanoseconds


class Task(NamedTuple):
    """One clip's work, in plain values only, because it travels as JSON."""

    source: str
    output: str
    options: dict[str, Any]
    stamp: str  # of the input and the mask pictures
    masks: str  # the stamp of the mask pictures alone
    size: int
    overwrite: bool
    # Fingerprints of what the source is known to begin with, the longest first. Results of those may be replaced.
    versions: Sequence[dict[str, Any]] = ()
    recorded: dict[str, Any] | None = None  # its clock time, if that is known better than the file tells it
    command: str = BATCH
    is_in_review: bool = False  # its results lie in the folder of a scan or a watch

    def state(self) -> dict[str, Any]:
        """Make the report's `batch` entry. Raises if another recording has taken the name since the task was made."""
        try:
            content = Content(Path(self.source))
            longest = Fingerprint.in_record(self.versions[0]) if self.versions else None
            if longest is not None and not longest.begins(content):
                raise InputError(f"{self.source}: was replaced during the run; run the same command again")
            fingerprint = content.fingerprint()
        except OSError as error:
            raise InputError(f"{self.source}: cannot be read: {cause(error)}") from error
        shorter = [version for version in self.versions if version["size"] < fingerprint.size]
        facts = {
            "schema": STATE_SCHEMA,
            "command": self.command,
            "source": self.source,
            "stamp": self.stamp,
            "masks": self.masks,
        }
        return facts | fingerprint._asdict() | {"shorter": shorter, "options": self.options}

    def earlier_report(self) -> Report:
        return read_report(Path(self.output))

    def is_finished(self, report: Report) -> bool:
        state = report.get("batch", {})
        if self.overwrite or state.get("schema") != STATE_SCHEMA or state["stamp"] != self.stamp:
            return False
        files = written_files(Path(self.output), Kind.PARTS)
        return has_settings(report, self.options) and are_all_there(self.output, files)

    def check_room(self, report: Report) -> None:
        """Raise if the results that `report` belongs to may not be replaced by this task's."""
        if self.overwrite or not report:
            return
        state = report.get("batch", {})
        stored = Fingerprint.in_record(state)
        is_version = stored is not None and stored._asdict() in self.versions
        is_same_path = self.source == state.get("source")
        is_same = is_version or self.stamp == state.get("stamp") or (is_same_path and self._continues(stored))
        check_redo(Path(self.output), report, Redo(self.command, is_same, is_same_path, self.is_in_review))

    def _continues(self, stored: Fingerprint | None) -> bool:
        try:
            return stored is not None and stored.begins(Content(Path(self.source)))
        except OSError:
            return False


def has_settings(report: Report, options: dict[str, Any]) -> bool:
    """Return whether these options would give the same results again."""
    if report["batch"]["options"] == options:
        return True
    try:
        earlier = Options.from_record(report["batch"]["options"]).record()
    except SettingError:
        return False
    changed = {name for name, value in earlier.items() if value != options.get(name)}
    if changed == {"max_memory"}:
        return not _was_cut_by_memory(report["settings"])
    return not changed


def _was_cut_by_memory(settings: dict[str, Any]) -> bool:
    from rpca_app.jobs.clip.reading.budget import usual_sample_frames

    used = Options.from_record({name: value for name, value in settings.items() if name != "key_frames"})
    if used.exact or used.photos:  # these use every frame, whatever the memory
        return False
    return bool(settings["key_frames"] < usual_sample_frames(used))


def facts_of(files: list[Path]) -> list[FileFacts]:
    return [FileFacts(file.name, (status := file.stat()).st_size, status.st_mtime_ns) for file in files]


def stamp_of(facts: list[FileFacts]) -> str:
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:32]


def make_task(source: Path, output: Path, options: dict[str, Any], masks: list[FileFacts], *, overwrite: bool) -> Task:
    try:
        own = facts_of(files_of(source))
    except OSError:
        own = []  # the worker says why
    size = sum(facts.size for facts in own)
    return Task(str(source), str(output), options, stamp_of(own + masks), stamp_of(masks), size, overwrite)
