"""The boxes that an MP4 or MOV file is made of. Light to import."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

HEADER_BYTES = 8


class Mp4Box(NamedTuple):
    """A box's kind, and where its content lies in the file."""

    kind: bytes
    start: int
    end: int

    @classmethod
    def of_file(cls, path: Path) -> "Mp4Box":
        return cls(b"", 0, path.stat().st_size)


def boxes_in(file: BinaryIO, parent: Mp4Box, wanted: bytes | None = None) -> Iterator[Mp4Box]:
    """Yield a box's children, or only those of one kind."""
    place = parent.start
    while place + HEADER_BYTES <= parent.end:
        file.seek(place)
        size, kind = struct.unpack(">I4s", file.read(HEADER_BYTES))
        if size == 1:  # the size follows, in 64 bits
            size = int.from_bytes(file.read(8), "big")
        end = min(place + size, parent.end) if size else parent.end
        if wanted in (kind, None):
            yield Mp4Box(kind, file.tell(), end)
        if end < place + HEADER_BYTES:
            return
        place = end


def lacks_its_index(path: Path) -> bool:
    """Return whether it is an MP4 with no moov box: one that is still being written, or was cut short."""
    with suppress(OSError, struct.error):
        if path.is_file():
            with path.open("rb") as file:
                kinds = (box.kind for box in boxes_in(file, Mp4Box.of_file(path)))
                return list(islice(kinds, 1)) == [b"ftyp"] and b"moov" not in kinds
    return False
