"""One clip's task, and whether its results are already there.

The state of a batch is the `batch` entry of each clip's report. It is published together with the
results, so no kill can leave the two in disagreement.
"""

import hashlib
import json
import os
from pathlib import Path
from typing import Any, NamedTuple

from rpca_app.errors import InputError, SettingError
from rpca_app.jobs.options import Options
from rpca_app.jobs.results.folder import REPORT, written_files
from rpca_app.media.paths import check_file, pictures_among

STATE_SCHEMA = 1
PIECES, PIECE_BYTES = 8, 4096


class Task(NamedTuple):
    """Plain values only, because it travels as JSON."""

    source: str
    output: str
    options: dict[str, Any]
    stamp: str  # of the input and the mask pictures
    size: int
    modified: int  # in nanoseconds
    overwrite: bool
    is_placed: bool  # by a scan, which has made sure that any results there are of this clip

    def state(self) -> dict[str, Any]:
        facts = {"source": self.source, "stamp": self.stamp, "size": self.size, "modified": self.modified}
        return {"schema": STATE_SCHEMA, **facts, "content": fingerprint(Path(self.source)), "options": self.options}

    def earlier_report(self) -> dict[str, Any]:
        return read_report(Path(self.output))

    def is_finished(self, report: dict[str, Any]) -> bool:
        state = report.get("batch", {})
        if self.overwrite or state.get("schema") != STATE_SCHEMA or state["stamp"] != self.stamp:
            return False
        if state["options"] != self.options and not self._has_same_settings(report):
            return False
        files = written_files(Path(self.output))
        try:
            return bool(files) and all(os.path.getsize(f"{self.output}/{name}") for name in files)
        except OSError:
            return False

    def _has_same_settings(self, report: dict[str, Any]) -> bool:
        try:
            earlier = Options.from_record(report["batch"]["options"]).record()
        except SettingError:
            return False
        changed = {name for name, value in earlier.items() if value != self.options.get(name)}
        if changed == {"max_memory"}:
            return not _was_cut_by_memory(report["settings"])
        return not changed

    def may_replace(self, report: dict[str, Any]) -> bool:
        """Results of the same clip may be redone; those of another clip with its name may not."""
        state = report.get("batch", {})
        is_same = self.source == state.get("source") or self.stamp == state.get("stamp") or (self.is_placed and state)
        return bool(self.overwrite or not report or is_same)


def _was_cut_by_memory(settings: dict[str, Any]) -> bool:
    from rpca_app.jobs.clip.budget import usual_key_frames

    used = Options.from_mapping({name: value for name, value in settings.items() if name != "key_frames"})
    if used.exact or used.photos:  # these use every frame, whatever the memory
        return False
    return bool(settings["key_frames"] < usual_key_frames(used))


def fingerprint(path: Path) -> str | None:
    """Of pieces from all over a file, to know it again under another name or date."""
    try:
        check_file(path)
        with path.open("rb") as file:
            size, digest = file.seek(0, os.SEEK_END), hashlib.sha256()
            for piece in range(PIECES):
                file.seek(size * piece // PIECES)
                digest.update(file.read(PIECE_BYTES))
    except (OSError, InputError):  # such as a folder of pictures
        return None
    return digest.hexdigest()[:32]


def read_report(folder: Path) -> dict[str, Any]:
    """Empty if there is none that can be read."""
    try:
        report = json.loads((folder / REPORT).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return report if isinstance(report, dict) else {}


def make_task(
    source: Path, output: Path, options: dict[str, Any], masks: list[Path], overwrite: bool, is_placed: bool = False
) -> Task:
    try:
        files = pictures_among(list(source.iterdir())) if source.is_dir() else [source]
        facts = [(file.name, (status := file.stat()).st_size, status.st_mtime_ns) for file in (*files, *masks)]
    except OSError:
        files, facts = [], []  # the worker says why
    stamp, own = hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:32], facts[: len(files)]
    size, modified = sum(size for _, size, _ in own), max((modified for _, _, modified in own), default=0)
    return Task(str(source), str(output), options, stamp, size, modified, overwrite, is_placed)
