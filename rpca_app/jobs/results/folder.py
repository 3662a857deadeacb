"""A folder of results that appear together, once whole, and replace only what an earlier run wrote.

Files are made in a hidden staging folder. A journal there then lists what is to go and what is to come,
and from that moment the swap can be finished by the next run, wherever this one is killed. The file that
marks a finished result leaves first and arrives last.
"""

import json
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

from rpca_app.errors import OutputError, cause
from rpca_app.jobs.report.record import Report
from rpca_app.jobs.results.lock import FolderLock, wait_for_lock
from rpca_app.jobs.results.manifest import MANIFEST, MANIFEST_SCHEMA, REPORT, Kind, is_inside, manifest_record
from rpca_app.jobs.results.replacing import Claim, make_room
from rpca_app.jobs.results.tables import to_csv
from rpca_app.runtime.stops import on_stop

STAGING = ".rpca-partial"
LOCK = ".rpca-lock"
JOURNAL = "journal.json"


class ResultFolder:
    """A claimed folder, and what has been staged for it."""

    def __init__(self, path: Path, claim: Claim) -> None:
        self.path = path
        self._claim = claim
        self._staging = path / STAGING
        self._names: list[str] = []

    def stage(self, name: str) -> Path:
        """Return where to write the file or folder that will be called `name`."""
        self._names.append(name)
        return self._staged(name)

    def stage_scratch(self) -> Path:
        """Return a folder for work in progress, which is removed however the run ends."""
        return self._staging

    def unstage(self, name: str) -> None:
        """Withdraw a name whose file could not be made after all."""
        self._names.remove(name)

    def stage_json(self, name: str, content: Mapping[str, Any]) -> None:
        self.stage(name).write_text(to_json(content), encoding="utf-8")

    def stage_csv(self, name: str, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
        self.stage(name).write_text(to_csv(columns, rows), encoding="utf-8", newline="")

    def publish(self) -> None:
        """Put what is staged in place now. It is replaced by whatever is staged next."""
        self._commit()
        self.start_again()

    def start_again(self) -> None:
        """Drop what is staged."""
        self._settle()
        self._names = []
        self._staging.mkdir()

    def _staged(self, name: str) -> Path:
        return _staged(self.path, name)

    def _commit(self) -> None:
        """Write the journal, after which the swap is certain."""
        coming = []
        for name in self._names:
            staged = self._staged(name)
            if staged.is_dir():  # a flush for each of a folder's pictures would take longer than making them
                coming += [f"{name}/{file}" for file in sorted(os.listdir(staged))]
            else:
                _flush(staged)
                coming.append(name)
        room = make_room(self.path, self._claim._replace(names=coming, inputs=[]))
        self.stage_json(MANIFEST, manifest_record(room.staying | {self._claim.kind: coming}))
        going = sorted(room.going, key=lambda name: name != REPORT)
        journal = {"schema": MANIFEST_SCHEMA, "going": going, "coming": [MANIFEST, *coming]}
        _replace_file(self._staging / JOURNAL, to_json(journal))

    def _settle(self) -> None:
        _finish_or_drop(self.path)


def _staged(folder: Path, name: str) -> Path:
    top, *rest = name.split("/")
    return folder.joinpath(STAGING, f"{top}.part", *rest)


def _finish_or_drop(folder: Path) -> None:
    """Finish the swap if the journal was written, and drop whatever else is staged. This can be repeated."""
    journal_file = folder / STAGING / JOURNAL
    if journal_file.exists():
        journal = json.loads(journal_file.read_text(encoding="utf-8"))
        if _staged(folder, MANIFEST).exists():  # nothing has arrived yet
            _remove(folder, [name for name in journal["going"] if is_inside(folder, name)])
        for name in journal["coming"]:
            if is_inside(folder, name) and _staged(folder, name).exists():
                (folder / name).parent.mkdir(exist_ok=True)
                _staged(folder, name).replace(folder / name)
        journal_file.unlink()
    shutil.rmtree(folder / STAGING, ignore_errors=True)


def _remove(folder: Path, names: list[str]) -> None:
    for name in names:
        (folder / name).unlink(missing_ok=True)
    for subfolder in {name.partition("/")[0] for name in names if "/" in name}:
        with suppress(OSError):  # the user keeps something there
            (folder / subfolder).rmdir()


def remove_result(folder: Path, kind: Kind) -> None:
    """Delete a result that a newer one elsewhere has made needless, and its folder if nothing else is there."""
    room = make_room(folder, Claim(kind, names=[], inputs=[], overwrite=True))
    if room.going and not room.staying:
        _remove(folder, [*room.going, MANIFEST])
        folder.rmdir()


def read_report(folder: Path) -> Report:
    """Read a folder's report. It is empty if there is none that can be read."""
    try:
        report = json.loads((folder / REPORT).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return cast(Report, report) if isinstance(report, dict) else {}


def are_all_there(folder: str, files: Sequence[str]) -> bool:
    try:
        return bool(files) and all(os.stat(f"{folder}/{name}").st_size for name in files)
    except OSError:
        return False


def finish_swap(path: Path) -> None:
    """Put in place the results of a run that was killed while it did so."""
    if (path / STAGING).exists():
        with writing(path), _locked(path, is_brief=True):
            _finish_or_drop(path)


@contextmanager
def result_folder(
    path: Path,
    names: Sequence[str],
    inputs: Sequence[Path],
    overwrite: bool,
    *,
    kind: Kind = Kind.PARTS,
    is_brief: bool = False,
) -> Iterator[ResultFolder]:
    """Claim `path` for the results called `names`, and publish what was staged if the block ends well.

    Other runs wait for a claim that `is_brief`, and it waits for none.
    """
    claim = Claim(kind, names, inputs, overwrite)
    folder = ResultFolder(path, claim)
    with writing(path), _locked(path, is_brief=is_brief), on_stop(folder._settle):
        folder._settle()
        make_room(path, claim)
        try:
            folder._staging.mkdir()
            yield folder
            folder._commit()
            folder._settle()
        except BaseException:
            folder._settle()  # also ends a swap that Ctrl-C broke into
            raise


@contextmanager
def _locked(path: Path, *, is_brief: bool) -> Iterator[None]:
    """Make and lock a folder. If it was made here and stays empty, remove it again."""
    if path.exists() and not path.is_dir():
        raise OutputError(f"{path}: is a file, not a folder")
    made = not path.exists()
    path.mkdir(parents=True, exist_ok=True)
    lock = FolderLock(path / LOCK, is_brief=True) if is_brief else wait_for_lock(path / LOCK)

    def leave() -> None:
        lock.release()
        if made:
            with suppress(OSError):
                path.rmdir()

    with on_stop(leave):
        try:
            yield
        finally:
            leave()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(f"{path}: cannot be written: {cause(error)}") from error


def _replace_file(path: Path, text: str) -> None:
    """Write so that a reader finds the old content or the new, never a part."""
    draft = path.with_name(f".{path.name}.part")
    try:
        draft.write_text(text, encoding="utf-8")
        _flush(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def to_json(content: Mapping[str, Any]) -> str:
    return json.dumps(content, indent=1, allow_nan=False) + "\n"


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())
