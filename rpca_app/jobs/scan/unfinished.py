"""Which recordings are still being written."""

import time
from contextlib import suppress
from pathlib import Path

import psutil

from rpca_app.media.video.mp4_boxes import lacks_its_index

FRESH_SECONDS = 300  # a file that was last written longer ago is finished
QUIET_SECONDS = 2.0  # a newer one is watched until it has not changed for this long


def still_being_written(paths: list[Path]) -> set[Path]:
    fresh = {path: state for path in paths if (state := _state(path)) and abs(time.time() - state[0]) < FRESH_SECONDS}
    if not fresh:
        return set()
    held = _open_for_writing()
    newest = max(modified for modified, _ in fresh.values())
    time.sleep(min(QUIET_SECONDS, max(0, newest + QUIET_SECONDS - time.time())))
    found = {path for path, state in fresh.items() if path.resolve() in held or _state(path) != state}
    # A network drive can hide another machine's writing.
    incomplete = {path for path, (_, size) in fresh.items() if (size == 0 and path.is_file()) or lacks_its_index(path)}
    return found | incomplete


def _state(path: Path) -> tuple[float, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime, status.st_size


def _open_for_writing() -> set[Path]:
    """Return the files that are open for writing. Only Linux tells the mode, and only of the user's own processes."""
    held = set[Path]()
    for process in psutil.process_iter() if psutil.LINUX else ():
        with suppress(psutil.Error, OSError, KeyError):
            held |= {Path(file.path) for file in process.open_files() if file.mode != "r"}
    return held
