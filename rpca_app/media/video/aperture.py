"""The clean aperture of a MOV or MP4: the part of the picture that players show. PyAV does not expose it."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

SAMPLE_TABLE_HEADER, VIDEO_ENTRY_HEADER = 8, 78  # bytes before the boxes inside them


class Crop(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    def halved(self) -> "Crop":
        return Crop(*(value // 2 for value in self))

    def apply(self, plane: np.ndarray) -> np.ndarray:
        return plane[self.top : self.top + self.height, self.left : self.left + self.width]


class _Box(NamedTuple):
    """Where a box's content lies in the file."""

    start: int
    end: int


def clean_aperture(path: Path, track_id: int, whole: Crop) -> Crop:
    """`whole` if the track has no aperture, or one that does not lie within the picture."""
    try:
        with path.open("rb") as file:
            file.seek(_find_clap(file, _Box(0, path.stat().st_size), track_id).start)
            ratios = struct.iter_unpack(">iI", file.read(32))
            width, height, across, down = (numerator / denominator for numerator, denominator in ratios)
    except (StopIteration, struct.error, ValueError, ZeroDivisionError):
        return whole
    # The offsets are from centre to centre.
    left = int((whole.width - width) / 2 + across)
    top = int((whole.height - height) / 2 + down)
    crop = Crop(left, top, round(width), round(height))
    fits = 0 <= left < left + crop.width <= whole.width and 0 <= top < top + crop.height <= whole.height
    return crop if fits else whole


def _find_clap(file: BinaryIO, everything: _Box, track_id: int) -> _Box:
    movie = next(_boxes(file, everything, b"moov"))
    box = next(filter(lambda track: _track_id(file, track) == track_id, _boxes(file, movie, b"trak")))
    for kind in (b"mdia", b"minf", b"stbl", b"stsd"):
        box = next(_boxes(file, box, kind))
    entry = next(_boxes(file, _Box(box.start + SAMPLE_TABLE_HEADER, box.end), None))
    return next(_boxes(file, _Box(entry.start + VIDEO_ENTRY_HEADER, entry.end), b"clap"))


def _track_id(file: BinaryIO, track: _Box) -> int:
    file.seek(next(_boxes(file, track, b"tkhd")).start)
    header = file.read(24)
    has_long_dates = header.startswith(b"\1")
    return int.from_bytes(header[20:24] if has_long_dates else header[12:16], "big")


def _boxes(file: BinaryIO, parent: _Box, wanted: bytes | None) -> Iterator[_Box]:
    place = parent.start
    while place + 8 <= parent.end:
        file.seek(place)
        size, kind = struct.unpack(">I4s", file.read(8))
        if size == 1:
            size = int.from_bytes(file.read(8), "big")
        end = min(place + size, parent.end) if size else parent.end
        if wanted in (kind, None):
            yield _Box(file.tell(), end)
        place = max(end, place + 8)
