"""A lock on a folder that the system releases when its process dies, however it dies.

Where the file system has no locks, a run leaves a claim instead: an empty file whose name says whose it is.
"""

import errno
import os
import re
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from rpca_app.errors import OutputError

WINDOWS = sys.platform == "win32"
CLOCK_SLACK = 5  # seconds by which a process's starting time may seem to move when the clock is set
# A run says that it will hold the lock only briefly by the length of the lock's file, which can be read on any system.
BRIEF_LENGTH = 1
LONGEST_BRIEF_HOLD = 300  # seconds; the page of a large review takes a while
MARKING_SECONDS = 0.3  # that a run may take from locking to setting the length
POLL_SECONDS = 0.02


class FolderBusy(OutputError):
    """A refusal because another live process holds the lock."""


class FolderLock:
    def __init__(self, file: Path, *, is_brief: bool = False) -> None:
        self._file = file
        self._claim: Path | None = None
        self._handle = _open_locked(file)
        try:
            if self._handle is None:
                self._claim = _leave_claim(file)
            # Even under a lock, because another machine may mount the same folder without locks.
            _check_claims(file, self._claim)
            length = BRIEF_LENGTH if is_brief else 0
            with suppress(OSError):
                os.truncate(file if self._handle is None else self._handle, length)
        except BaseException:
            self.release()
            raise

    def release(self) -> None:
        """Can be repeated."""
        handle = self._handle
        self._handle = None
        claim = self._claim
        self._claim = None
        if claim is not None:
            _remove(self._file)
            _remove(claim)
        elif handle is not None and WINDOWS:  # it cannot remove an open file
            os.close(handle)
            _remove(self._file)
        elif handle is not None:  # removed while still held, or it could be the next run's by then
            _remove(self._file)
            os.close(handle)


def wait_for_lock(file: Path) -> FolderLock:
    """Take a lock, waiting for runs that hold it briefly. Raise FolderBusy if another kind of run has it."""
    began = last_brief = time.monotonic()
    while True:
        try:
            return FolderLock(file)
        except FolderBusy:
            now = time.monotonic()
            if _is_held_briefly(file):
                last_brief = now
            if now - last_brief > MARKING_SECONDS or now - began > LONGEST_BRIEF_HOLD:
                raise
        time.sleep(POLL_SECONDS)


def _is_held_briefly(file: Path) -> bool:
    try:
        return file.stat().st_size == BRIEF_LENGTH
    except OSError:
        return False


def _remove(file: Path) -> None:
    with suppress(OSError):
        file.unlink()


def _busy(file: Path, advice: str = "") -> FolderBusy:
    return FolderBusy(f"{file.parent}: another run is writing to this folder{advice}")


def _open_locked(file: Path) -> int | None:
    """Return the handle that holds the lock, or None if the file system has no locks."""
    while True:
        handle = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            _lock(handle)
        except OSError as error:
            os.close(handle)
            if error.errno in (errno.EAGAIN, errno.EACCES, errno.EDEADLK):
                raise _busy(file) from None
            return None
        # The last holder removes the file; a lock on a removed one would exclude nobody.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(handle), file.stat()):
                return handle
        os.close(handle)


def _lock(handle: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)


class _Owner(NamedTuple):
    host: str
    process: int
    started: int

    def may_be_running(self) -> bool:
        import psutil

        if self.host != _host():
            return True
        try:
            process = psutil.Process(self.process)
            is_same = abs(process.create_time() - self.started) < CLOCK_SLACK  # numbers are reused
            return is_same and process.status() != psutil.STATUS_ZOMBIE
        except psutil.Error as error:
            return not isinstance(error, psutil.NoSuchProcess)


def _host() -> str:
    return quote(socket.gethostname(), safe="")


def _leave_claim(file: Path) -> Path:
    import psutil

    claim = file.with_name(f"{file.name}@{_host()}@{os.getpid()}@{psutil.Process().create_time():.0f}")
    try:
        claim.touch(exist_ok=False)
    except FileExistsError:  # another thread's
        raise _busy(file) from None
    return claim


def _check_claims(file: Path, own: Path | None) -> None:
    """Refuse a folder that another run has claimed.

    Each run claims before it looks, so of two at once at least one sees the other.
    """
    for claim in file.parent.glob(f"{file.name}@*"):
        parts = re.fullmatch(r"[^@]*@(?P<host>.*)@(?P<process>\d+)@(?P<started>\d+)", claim.name)
        if claim == own or parts is None:
            continue
        owner = _Owner(parts["host"], int(parts["process"]), int(parts["started"]))
        if owner.may_be_running():
            raise _busy(file, f" from {owner.host}; if that run has ended, delete {claim.name} there")
        _remove(claim)
