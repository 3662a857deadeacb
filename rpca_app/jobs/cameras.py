"""A camera is a folder, less the folders of days and hours that recorders make, unless its recorder names it."""

import re
from functools import lru_cache
from pathlib import PurePath
from posixpath import basename, dirname

from rpca_app.media.recordings.recorders import fitting_recorder

# Such as 2026-03-01, 20260301PM, 2026Y03M01D22H, 2026/3/1 or 2026-03-01_22-05-09.
DATED = r"(?<![^/])(?:19|20)\d\d(?:[01]\d|[-_./Y][01]?\d)(?:[-_./M]?[0-3]?\d[-_.:\dTDHAPM ]*)?(?:/|$)"
HOUR = r"(?:(?:[01]\d|2[0-3])(?:/|$))?"


def camera_of(name: str, source: PurePath) -> str:
    """Name a recording's camera. `name` is its path below the folder that holds all inputs."""
    path = source.as_posix()
    if (fit := fitting_recorder(path)) is None:
        return _folders_camera(dirname(name), dirname(path))
    levels = max(1, fit.match[0].count("/"))
    folder, whole_folder = ("/".join(text.split("/")[:-levels]) for text in (name, path))
    if (named := fit.part("camera")) is None:
        return _folders_camera(folder, whole_folder)
    above = _undated(folder)
    if not above:
        return named
    return above if basename(above) == named else f"{above}/{named}"


def holders_of(name: str, source: PurePath) -> list[str]:
    """Return the paths within which a table of settings may find its name: the camera's, and its folders'."""
    by_folder = _folders_camera(dirname(name), dirname(source.as_posix()))
    return [f"/{holder}/" for holder in (camera_of(name, source), by_folder, dirname(name) or ".")]


@lru_cache(1024)
def _folders_camera(folder: str, whole_folder: str) -> str:
    return _undated(folder) or basename(_without(DATED + HOUR, whole_folder)) or "camera"


def _undated(folder: str) -> str:
    # A folder for the hour may also come last. But where nothing else is left, two digits are the camera's number.
    undated = _without(DATED + HOUR, folder)
    if undated != folder:
        undated = re.sub(r"/(?:[01]\d|2[0-3])$", "", undated) if undated.count("/") > 1 else undated
    return undated or _without(DATED, folder)


def _without(pattern: str, folder: str) -> str:
    return re.sub(pattern, "", folder).rstrip("/")
