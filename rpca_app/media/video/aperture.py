"""The part of the picture that players show: a MOV's clean aperture, or Matroska's crop. PyAV does not expose it."""

import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from rpca_app.media.video.ebml import HEADER_BYTES, VIDEO, Element, elements_in
from rpca_app.media.video.mp4_boxes import Mp4Box, boxes_in

SAMPLE_TABLE_HEADER = 8  # bytes before the boxes inside it
VIDEO_ENTRY_HEADER = 78  # likewise
# Matroska's element IDs.
SEGMENT = b"\x18\x53\x80\x67"
TRACKS = b"\x16\x54\xae\x6b"
TRACK_ENTRY = b"\xae"

CROP_LEFT = b"\x54\xcc"
CROP_TOP = b"\x54\xbb"
CROP_RIGHT = b"\x54\xdd"
CROP_BOTTOM = b"\x54\xaa"


class Crop(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    def halved(self) -> "Crop":
        return Crop(*(value // 2 for value in self))

    def apply(self, plane: np.ndarray) -> np.ndarray:
        return plane[self.top : self.top + self.height, self.left : self.left + self.width]


def clean_aperture(path: Path, track_id: int, whole: Crop) -> Crop:
    """Return a track's aperture; `whole` if it has none that lies within the picture."""
    try:
        with path.open("rb") as file:
            file.seek(_find_clap(file, Mp4Box.of_file(path), track_id).start)
            ratios = struct.iter_unpack(">iI", file.read(32))
            width, height, across, down = (numerator / denominator for numerator, denominator in ratios)
    except (StopIteration, struct.error, ValueError, ZeroDivisionError):
        return whole
    # The offsets are from centre to centre.
    left = int((whole.width - width) / 2 + across)
    top = int((whole.height - height) / 2 + down)
    return _if_within(Crop(left, top, round(width), round(height)), whole)


def matroska_crop(path: Path, video_number: int, whole: Crop) -> Crop:
    """Return the crop of a video track, counted from 0; `whole` if it has none that lies within the picture."""
    with path.open("rb") as file:
        header = file.read(HEADER_BYTES)

    def margin(video: Element, name: bytes) -> int:
        return sum(int.from_bytes(header[found.start : found.end]) for found in elements_in(header, video, name))

    try:
        segment = next(elements_in(header, None, SEGMENT))
        tracks = next(elements_in(header, segment, TRACKS))
        entries = elements_in(header, tracks, TRACK_ENTRY)
        video = [video for entry in entries for video in elements_in(header, entry, VIDEO)][video_number]
        left, top, right, bottom = (margin(video, name) for name in (CROP_LEFT, CROP_TOP, CROP_RIGHT, CROP_BOTTOM))
    except (StopIteration, IndexError):
        return whole
    return _if_within(Crop(left, top, whole.width - left - right, whole.height - top - bottom), whole)


def _if_within(crop: Crop, whole: Crop) -> Crop:
    fits_across = 0 <= crop.left < crop.left + crop.width <= whole.width
    fits_down = 0 <= crop.top < crop.top + crop.height <= whole.height
    return crop if fits_across and fits_down else whole


def _find_clap(file: BinaryIO, everything: Mp4Box, track_id: int) -> Mp4Box:
    movie = next(boxes_in(file, everything, b"moov"))
    box = next(filter(lambda track: _track_id(file, track) == track_id, boxes_in(file, movie, b"trak")))
    for kind in (b"mdia", b"minf", b"stbl", b"stsd"):
        box = next(boxes_in(file, box, kind))
    entry = next(boxes_in(file, box._replace(start=box.start + SAMPLE_TABLE_HEADER)))
    return next(boxes_in(file, entry._replace(start=entry.start + VIDEO_ENTRY_HEADER), b"clap"))


def _track_id(file: BinaryIO, track: Mp4Box) -> int:
    file.seek(next(boxes_in(file, track, b"tkhd")).start)
    header = file.read(24)
    has_long_dates = header.startswith(b"\1")
    return int.from_bytes(header[20:24] if has_long_dates else header[12:16], "big")
