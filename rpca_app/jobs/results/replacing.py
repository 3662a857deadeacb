"""The rules for what may be replaced or deleted. No stored file goes unless they allow it.

- A file that no manifest lists is the user's, and always stays. So does an input.
- A result makes way only for one of its own kind, and only with --overwrite. A page needs none, since it is made anew
  from the results beside it.
- Of a result of another kind, --overwrite replaces only the files whose names are needed.
- `batch` and `scan` redo their own results of the same recording unasked, but never each other's.
"""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from rpca_app.errors import OutputError
from rpca_app.jobs.report.record import Report
from rpca_app.jobs.results.manifest import Kind, Manifest, read_manifest

# The commands that a report's `batch` entry can name.
BATCH = "batch"
SCAN = "scan"
WATCH = "watch"


class Claim(NamedTuple):
    """A run's request for room in a folder."""

    kind: Kind
    names: Sequence[str]  # of the files and folders that it will write
    inputs: Sequence[Path]
    overwrite: bool


class Room(NamedTuple):
    going: list[str]
    staying: Manifest


def make_room(folder: Path, claim: Claim) -> Room:
    """Decide which stored files go for a claim, or refuse it."""
    stored = _still_there(folder)
    own = stored.pop(claim.kind, [])
    needed = set(claim.names)
    in_the_way = [name for names in stored.values() for name in names if needed & {name, _top(name)}]
    going = own + in_the_way

    _check_inputs(folder, going, claim.inputs)
    needs_consent = bool(in_the_way) or (bool(own) and claim.kind != Kind.PAGE)
    if needs_consent and not claim.overwrite:
        raise OutputError(f"{folder}: holds earlier results; use --overwrite to replace them, or -o for another folder")
    _check_users_files(folder, going, claim.names)

    staying = {kind: [name for name in names if name not in in_the_way] for kind, names in stored.items()}
    return Room(going, {kind: names for kind, names in staying.items() if names})


class Redo(NamedTuple):
    """A wish of `batch` or `scan` to write a clip's results where others lie."""

    command: str
    is_same_recording: bool  # or a longer version of it
    is_same_path: bool
    is_in_review: bool  # where results outlive their recordings


def check_redo(folder: Path, report: Report, redo: Redo) -> None:
    """Refuse to replace unasked the results that `report` belongs to, unless they are the command's own."""
    is_same = redo.is_same_recording or (redo.is_same_path and not redo.is_in_review)
    if not is_same:
        raise OutputError(f"{folder}: holds the results of another input; use --overwrite to replace them")
    made_by = report["batch"].get("command")
    if not is_own(redo.command, made_by, has_outputs=bool(report["outputs"]), is_in_review=redo.is_in_review):
        raise OutputError(f"{folder}: holds the results of another command; use --overwrite to replace them")


def is_own(command: str, made_by: str | None, *, has_outputs: bool, is_in_review: bool) -> bool:
    """Tell whether a command made a clip's results. Where the report does not say, take the answer that keeps more."""
    if made_by is not None:
        return made_by == command
    if command == SCAN:
        return not has_outputs
    return not is_in_review


def _still_there(folder: Path) -> Manifest:
    manifest = read_manifest(folder)
    return {kind: [name for name in names if os.path.lexists(folder / name)] for kind, names in manifest.items()}


def _top(name: str) -> str:
    return name.partition("/")[0]


def _check_inputs(folder: Path, going: list[str], inputs: Sequence[Path]) -> None:
    doomed = {_identity(folder / name) for name in going}
    for file in inputs if doomed else ():
        if _identity(file) in doomed:
            raise OutputError(f"{file}: the results would replace this input; choose another folder with -o")


def _check_users_files(folder: Path, going: list[str], names: Sequence[str]) -> None:
    ours = {*going, *map(_top, going)}
    for name in names:
        if name not in ours and os.path.lexists(folder / name):
            raise OutputError(
                f"{folder / name}: exists and is not an earlier result, so not even --overwrite replaces it; "
                "move it, or choose another folder with -o"
            )


def _identity(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return path
    return status.st_dev, status.st_ino
