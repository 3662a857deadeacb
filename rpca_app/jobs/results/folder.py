"""A folder of results that appear together, once whole, and replace only what an earlier run wrote.

Files are made in a hidden staging folder. A journal there then lists what is to go and what is to come,
and from that moment the swap can be finished by the next run, wherever this one is killed. The file that
marks a finished result leaves first and arrives last.
"""

import json
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any

from rpca_app.errors import OutputError, cause
from rpca_app.jobs.results.lock import FolderLock
from rpca_app.jobs.results.tables import to_csv
from rpca_app.runtime.stops import on_stop

STAGING, MANIFEST, LOCK = ".rpca-partial", ".rpca-files.json", ".rpca-lock"
JOURNAL = "journal.json"
MANIFEST_SCHEMA = 1
REPORT = "report.json"


class ResultFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._staging = path / STAGING
        self._journal = self._staging / JOURNAL
        self._names: list[str] = []

    def stage(self, name: str) -> Path:
        """Where to write the file or folder that will be called `name`."""
        self._names.append(name)
        return self._staged(name)

    def stage_scratch(self) -> Path:
        """Return a folder for work in progress, which is removed however the run ends."""
        return self._staging

    def unstage(self, name: str) -> None:
        """Withdraw a name whose file could not be made after all."""
        self._names.remove(name)

    def stage_json(self, name: str, content: dict[str, Any]) -> None:
        self.stage(name).write_text(to_json(content), encoding="utf-8")

    def stage_csv(self, name: str, columns: Sequence[str], rows: Iterable[dict[str, Any]]) -> None:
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
        top, *rest = name.split("/")
        return self._staging.joinpath(f"{top}.part", *rest)

    def _earlier(self) -> list[str]:
        """What the last run wrote here and is still there."""
        return [
            name for name in written_files(self.path) if self._is_inside(name) and os.path.lexists(self.path / name)
        ]

    def _is_inside(self, name: object) -> bool:
        """A manifest can be edited, and a folder replaced by a link; neither may lead outside."""
        if not isinstance(name, str) or "\\" in name or not (parts := PurePosixPath(name).parts):
            return False
        return (
            len(parts) <= 2
            and not {"..", "/"} & set(parts)
            and not (len(parts) == 2 and (self.path / parts[0]).is_symlink())
        )

    def _check_room(self, names: Iterable[str], inputs: Iterable[Path], overwrite: bool) -> None:
        earlier = self._earlier()
        if earlier:
            theirs = {_identity(self.path / name) for name in earlier}
            for file in inputs:
                if _identity(file) in theirs:
                    raise OutputError(f"{file}: the results would replace this input; choose another folder with -o")
            if not overwrite:
                raise OutputError(
                    f"{self.path}: holds earlier results; use --overwrite to replace them, or -o for another folder"
                )
        files, folders = set(earlier), {name.split("/")[0] for name in earlier if "/" in name}
        for name in names:
            if os.path.lexists(self.path / name) and name not in files and name not in folders:
                raise OutputError(
                    f"{self.path / name}: exists and is not an earlier result, so not even --overwrite replaces it; "
                    "move it, or choose another folder with -o"
                )

    def _commit(self) -> None:
        coming = []
        for name in self._names:
            staged = self._staged(name)
            coming += [f"{name}/{file}" for file in sorted(os.listdir(staged))] if staged.is_dir() else [name]
        self._check_room(coming, [], overwrite=True)
        for name in coming:
            if "/" not in name:  # a flush for each of a folder's pictures would take longer than making them
                _flush(self._staged(name))
        self.stage_json(MANIFEST, {"schema": MANIFEST_SCHEMA, "files": coming})
        going = sorted(self._earlier(), key=lambda name: name != REPORT)
        _replace_file(
            self._journal, to_json({"schema": MANIFEST_SCHEMA, "going": going, "coming": [MANIFEST, *coming]})
        )

    def _settle(self) -> None:
        """Finish the swap if the journal was written, and drop whatever else is staged. Can be repeated."""
        if self._journal.exists():
            journal = json.loads(self._journal.read_text(encoding="utf-8"))
            if self._staged(MANIFEST).exists():  # nothing has arrived yet
                for name in filter(self._is_inside, journal["going"]):
                    (self.path / name).unlink(missing_ok=True)
                for folder in {
                    name.split("/")[0] for name in journal["going"] if "/" in name and self._is_inside(name)
                }:
                    with suppress(OSError):  # the user keeps something there
                        (self.path / folder).rmdir()
            for name in filter(self._is_inside, journal["coming"]):
                if self._staged(name).exists():
                    (self.path / name).parent.mkdir(exist_ok=True)
                    self._staged(name).replace(self.path / name)
            self._journal.unlink()
        shutil.rmtree(self._staging, ignore_errors=True)


def written_files(folder: Path) -> list[str]:
    """What the folder's manifest says that the last run wrote, relative to the folder."""
    try:
        return list(json.loads((folder / MANIFEST).read_text(encoding="utf-8"))["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return []


def read_report(folder: Path) -> dict[str, Any]:
    """Empty if there is none that can be read."""
    try:
        report = json.loads((folder / REPORT).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return report if isinstance(report, dict) else {}


def are_all_there(folder: str, files: Sequence[str]) -> bool:
    try:
        return bool(files) and all(os.stat(f"{folder}/{name}").st_size for name in files)
    except OSError:
        return False


def finish_swap(path: Path) -> None:
    """Put in place the results of a run that was killed while it did so."""
    if (path / STAGING).exists():
        with writing(path), _claimed(path):
            ResultFolder(path)._settle()


@contextmanager
def result_folder(path: Path, names: Iterable[str], inputs: Iterable[Path], overwrite: bool) -> Iterator[ResultFolder]:
    """Claim `path` for the results called `names`; publish what was staged if the block ends well."""
    folder = ResultFolder(path)
    with writing(path), _claimed(path), on_stop(folder._settle):
        folder._settle()
        folder._check_room(names, inputs, overwrite)
        try:
            folder._staging.mkdir()
            yield folder
            folder._commit()
            folder._settle()
        except BaseException:
            folder._settle()  # also ends a swap that Ctrl-C broke into
            raise


@contextmanager
def _claimed(path: Path) -> Iterator[None]:
    """Make and lock a folder. If it was made here and stays empty, remove it again."""
    if path.exists() and not path.is_dir():
        raise OutputError(f"{path}: is a file, not a folder")
    made = not path.exists()
    path.mkdir(parents=True, exist_ok=True)
    lock = FolderLock(path / LOCK)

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


def to_json(content: dict[str, Any]) -> str:
    return json.dumps(content, indent=1, allow_nan=False) + "\n"


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _identity(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return path
    return status.st_dev, status.st_ino
