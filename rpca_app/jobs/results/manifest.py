"""The list of the files that rpca-app has written into a folder, by the kind of result that each belongs to."""

import json
from enum import StrEnum
from pathlib import Path, PurePosixPath
from typing import Any

MANIFEST = ".rpca-files.json"
MANIFEST_SCHEMA = 1
REPORT = "report.json"
SUMMARY = "summary.json"
SCORES = "scores.json"


class Kind(StrEnum):
    """A kind of result. A folder holds at most one of each."""

    PARTS = "parts"  # of a clip or a table, with their report
    PAGE = "page"  # of a batch or a review, with its tables
    SCORES = "scores"
    OTHER = "other"  # an experiment's figures, or a visit's clip


Manifest = dict[Kind, list[str]]  # the names are relative to the folder

# A manifest with no `kinds` lists one result, which is known by one of its files.
TELLING_FILES = {REPORT: Kind.PARTS, SUMMARY: Kind.PAGE, SCORES: Kind.SCORES}


def read_manifest(folder: Path) -> Manifest:
    """Read a folder's manifest. One that is missing or damaged lists nothing."""
    try:
        record = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        files = [name for name in record["files"] if is_inside(folder, name)]
        kinds = record.get("kinds") or {_kind_of(files): files}
        return {Kind(kind): [name for name in files if name in names] for kind, names in _as_sets(kinds).items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def manifest_record(manifest: Manifest) -> dict[str, Any]:
    files = [name for names in manifest.values() for name in names]
    return {"schema": MANIFEST_SCHEMA, "files": files, "kinds": manifest}


def written_files(folder: Path, kind: Kind | None = None) -> list[str]:
    """List the files of one kind of result, or of all."""
    manifest = read_manifest(folder)
    return [name for each, names in manifest.items() if kind in (None, each) for name in names]


def is_inside(folder: Path, name: object) -> bool:
    """Tell whether a name stays in the folder. A manifest can be edited, and a subfolder replaced by a link."""
    if not isinstance(name, str) or "\\" in name:
        return False
    parts = PurePosixPath(name).parts
    if not 1 <= len(parts) <= 2 or ".." in parts or "/" in parts:
        return False
    return len(parts) == 1 or not (folder / parts[0]).is_symlink()


def _kind_of(files: list[str]) -> Kind:
    return next((kind for name, kind in TELLING_FILES.items() if name in files), Kind.OTHER)


def _as_sets(kinds: dict[Any, list[str]]) -> dict[Any, set[str]]:
    return {kind: set(names) for kind, names in kinds.items()}
