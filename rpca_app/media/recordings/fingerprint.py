"""A recording's identity, which is its bytes: whatever its name or date, and also after it has grown."""

import hashlib
import os
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

from rpca_app.media.paths import files_of

PIECES = 8
PIECE_BYTES = 4096
BLOCK_BYTES = 1 << 20
# By how a file begins: Matroska, AVI and FLV. Their writers go back at the end, to put the length into these bytes.
REWRITTEN_BYTES = {b"\x1a\x45\xdf\xa3": 4096, b"RIFF": 16384, b"FLV\x01": 4096}


class Content:
    """The bytes of a file, or of a folder's pictures one after another. Reading them may raise OSError."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._files = files_of(path)
        statuses = [file.stat() for file in self._files]
        self._sizes = [status.st_size for status in statuses]
        self._dates = [status.st_mtime_ns for status in statuses]
        self.size = sum(self._sizes)
        self.modified = max(self._dates, default=0)
        self._hashes: dict[tuple[int, int], str] = {}

    @cached_property
    def opening(self) -> str | None:
        """A hash that all versions of a recording share, to look it up by. None if it is too short to have one."""
        end = self._header_bytes + PIECE_BYTES
        return self._hash(self._header_bytes, end) if end <= self.size else None

    def ending(self, size: int) -> str:
        return self._hash(max(0, size - PIECE_BYTES), size)

    def digest(self, size: int) -> str:
        """Return the hash of the first `size` bytes, less a header that may be rewritten."""
        return self._hash(self._header_bytes if size >= 2 * self._header_bytes else 0, size)

    def sample(self, size: int) -> str | None:
        """Return the hash of pieces from all over the first `size` bytes of a file. A folder has none."""
        if self._files != [self.path]:
            return None
        starts = (size * piece // PIECES for piece in range(PIECES))
        pieces = (block for start in starts for block in self._blocks(start, min(size, start + PIECE_BYTES)))
        return hashlib.sha256(b"".join(pieces)).hexdigest()[:32]

    def modified_at(self, size: int) -> int | None:
        """Return when the files that make up the first `size` bytes were last written."""
        return dict(zip(accumulate(self._sizes), accumulate(self._dates, max), strict=True)).get(size)

    def begins(self, other: "Content") -> bool:
        size = self.size
        return (
            size <= other.size and self.ending(size) == other.ending(size) and self.digest(size) == other.digest(size)
        )

    def fingerprint(self) -> "Fingerprint":
        size = self.size
        return Fingerprint(size, self.modified, self.sample(size), self.opening, self.ending(size), self.digest(size))

    @cached_property
    def _header_bytes(self) -> int:
        return REWRITTEN_BYTES.get(b"".join(self._blocks(0, 4)), 0)

    def _hash(self, start: int, end: int) -> str:
        if (start, end) not in self._hashes:
            hashed = hashlib.sha256()
            for block in self._blocks(start, end):
                hashed.update(block)
            self._hashes[start, end] = hashed.hexdigest()[:32]
        return self._hashes[start, end]

    def _blocks(self, start: int, end: int) -> Iterator[bytes]:
        for file, size in zip(self._files, self._sizes, strict=True):
            if max(0, start) < min(end, size):  # which also keeps pipes and devices closed
                with open(file, "rb") as opened:
                    opened.seek(max(0, start), os.SEEK_SET)
                    for place in range(max(0, start), min(end, size), BLOCK_BYTES):
                        yield opened.read(min(BLOCK_BYTES, end - place, size - place))
            start, end = start - size, end - size


class Fingerprint(NamedTuple):
    """What a report keeps of a recording's bytes. One from before the digest has only its first three parts."""

    size: int
    modified: int  # in nanoseconds
    content: str | None  # the sample
    opening: str | None = None
    ending: str | None = None
    digest: str | None = None

    @classmethod
    def in_record(cls, record: dict[str, Any]) -> "Fingerprint | None":
        """Return the fingerprint in a record. It is None for the earliest reports, which have only a stamp."""
        if "modified" not in record:
            return None
        return cls(record["size"], record["modified"], *(record.get(name) for name in cls._fields[2:]))

    def begins(self, content: Content) -> bool:
        """Return whether `content` is this recording, or a longer version of it."""
        if not 0 < self.size <= content.size:
            return False
        is_untouched = content.modified_at(self.size) == self.modified
        if self.digest is None:
            return is_untouched if self.content is None else self.content == content.sample(self.size)
        if is_untouched and self.content is not None and self.content == content.sample(self.size):
            return self.size == content.size or self.digest == content.digest(self.size)
        return self.ending == content.ending(self.size) and self.digest == content.digest(self.size)
