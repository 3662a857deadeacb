"""Reading a pipe from the moment that the program starts, and noting when each piece came."""

import os
import stat
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from typing import NamedTuple

from rpca_app.errors import InputError
from rpca_app.media.live.address import LiveSource, LocalSource

CHUNK_BYTES = 1 << 16
REMEMBERED_CHUNKS = 10_000
MOST_BYTES = 32 << 20  # that wait here; then the sender has to


class _Chunk(NamedTuple):
    data: bytes  # empty at the end
    arrived: float  # seconds since 1970


class _Mark(NamedTuple):
    end: int  # the count of bytes up to a chunk's end
    arrived: float


class Pipe:
    """A pipe that is read on a thread of its own. Loading the program takes seconds, and a camera does not wait."""

    def __init__(self, source: LocalSource) -> None:
        if source.path is None and sys.stdin.isatty():
            raise InputError(f"{source.shown}: nothing is piped in")
        self.is_a_file = source.path is None and stat.S_ISREG(os.fstat(sys.stdin.fileno()).st_mode)
        self._read = deque[_Mark]([_Mark(0, time.time())], REMEMBERED_CHUNKS)
        self._chunks = deque[_Chunk]()
        self._held = 0
        self._changed = threading.Condition()
        threading.Thread(target=self._fill, args=(source.path,), name="pipe", daemon=True).start()

    def read(self, size: int) -> bytes:
        """Return up to `size` bytes that came together, or none at the end."""
        with self._changed:
            self._changed.wait_for(lambda: self._chunks)
            data, arrived = self._chunks.popleft()
            if len(data) > size or not data:
                self._chunks.appendleft(_Chunk(data[size:], arrived))
            self._held -= min(size, len(data))
            self._changed.notify_all()
        self._read.append(_Mark(self._read[-1].end + min(size, len(data)), arrived))
        return data[:size]

    def arrival_of(self, end: int | None) -> float:
        """Return when the bytes up to that place had come. FFmpeg reads ahead, so the latest need not be theirs."""
        while len(self._read) > 1 and (end is None or self._read[0].end < end):
            self._read.popleft()
        return self._read[0].arrived

    def _fill(self, path: str | None) -> None:
        with suppress(OSError), open(path or sys.stdin.fileno(), "rb", 0, closefd=bool(path)) as pipe:
            while data := pipe.read(CHUNK_BYTES):
                self._add(data)
        self._add(b"")

    def _add(self, data: bytes) -> None:
        chunk = _Chunk(data, time.time())
        with self._changed:
            self._chunks.append(chunk)
            self._held += len(data)
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._held < MOST_BYTES)


def start_reading(source: LiveSource) -> Pipe | None:
    """Begin to read a source if it is a pipe."""
    return Pipe(source) if isinstance(source, LocalSource) and not source.is_device else None
