"""A camera is a folder, less the folders of days and hours that recorders make."""

import re
from pathlib import PurePath, PurePosixPath

# Such as 2026-03-01, 20260301PM, 2026Y03M01D22H, 2026/3/1 or 2026-03-01_22-05-09.
DATED = r"(?<![^/])(?:19|20)\d\d(?:[01]\d|[-_./Y][01]?\d)(?:[-_./M]?[0-3]?\d[-_.:\dTDHAPM ]*)?(?:/|$)"
HOUR = r"(?:(?:[01]\d|2[0-3])(?:/|$))?"


def camera_of(name: str, source: PurePath) -> str:
    """`name` is the recording's path below the folder that holds all inputs."""
    folder = "/".join(PurePosixPath(name).parent.parts)
    # A folder for the hour may also come last. But where nothing else is left, two digits are the camera's number.
    undated = _without(DATED + HOUR, folder)
    if undated != folder:
        undated = re.sub(r"/(?:[01]\d|2[0-3])$", "", undated) if undated.count("/") > 1 else undated
    below = undated or _without(DATED, folder)
    return below or PurePosixPath(_without(DATED + HOUR, source.parent.as_posix())).name or "camera"


def is_table_for(table: str, name: str, source: PurePath) -> bool:
    """A table of settings is named after a camera, or after a folder that holds it."""
    wanted = f"/{table.strip('/')}/"
    holders = (f"/{camera_of(name, source)}/", f"/{PurePosixPath(name).parent}/")
    return any(wanted in holder for holder in holders) or f"{source.parent.as_posix()}/".endswith(wanted)


def _without(pattern: str, folder: str) -> str:
    return re.sub(pattern, "", folder).rstrip("/")
