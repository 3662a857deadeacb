"""Whether an MP4 has its index, without which nothing in it can be read. Light to import."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO


def lacks_its_index(path: Path) -> bool:
    """Whether it is an MP4 with no moov box: one that is still being written, or was cut short."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                kinds = list(_box_kinds(file, path.stat().st_size))
            return kinds[:1] == [b"ftyp"] and b"moov" not in kinds
    return False


def _box_kinds(file: BinaryIO, size: int) -> Iterator[bytes]:
    while len(head := file.read(8)) == 8:
        yield head[4:]
        length = int.from_bytes(head[:4])
        rest = int.from_bytes(file.read(8)) - 16 if length == 1 else length - 8
        if head[4:] == b"moov" or not 0 <= rest <= size:
            return
        file.seek(rest, os.SEEK_CUR)
