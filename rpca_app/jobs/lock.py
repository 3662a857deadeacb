"""A lock on a folder that the system releases when its process dies, however it dies."""

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path

from rpca_app.errors import OutputError


class FolderBusy(OutputError):
    """Another live process holds the lock."""


class FolderLock:
    def __init__(self, file: Path) -> None:
        self._file = file
        while True:
            self._handle = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
            if not _try_lock(self._handle):
                os.close(self._handle)
                raise FolderBusy(f"{file.parent}: another run is writing to this folder")
            # The last holder removes the file; a lock on a removed one would exclude nobody.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(self._handle), file.stat()):
                    return
            os.close(self._handle)

    def release(self) -> None:
        with suppress(OSError):  # Windows keeps an open file
            self._file.unlink()
        os.close(self._handle)


def _try_lock(handle: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # A file system without locks is no reason to refuse the work.
        return error.errno not in (errno.EAGAIN, errno.EACCES, errno.EDEADLK)
    return True
