"""The table of tracks: a row for each frame of each object that moved."""

from collections.abc import Iterator
from pathlib import Path
from typing import IO

import cv2
import numpy as np

from rpca_app.jobs.clip.rows import seconds
from rpca_app.scene.tracking.objects import Object, Separated

COLUMNS = ("track", "frame", "time", "centre_x", "centre_y", "x", "y", "width", "height", "area")
ROW = np.dtype([(name, float if name in ("time", "centre_x", "centre_y") else np.int64) for name in COLUMNS])
CHUNK_ROWS = 1 << 14


class TrackTable:
    """Rows wait in a file, because only a track's end shows whether it was a real object."""

    def __init__(self, spool: IO[bytes]) -> None:
        self._spool = spool

    def add(self, part: Separated) -> None:
        frame = part.frame
        rows = [
            (found.number, frame.number, seconds(frame.time), *_centre(found), *_size(found))
            for found in part.objects
            if found.number is not None
        ]
        self._spool.write(np.array(rows, ROW).tobytes())

    def array(self, real_tracks: set[int]) -> np.ndarray:
        return np.concatenate([np.empty(0, ROW), *self._chunks(real_tracks)])

    def save(self, path: Path, real_tracks: set[int]) -> None:
        with path.open("w", encoding="utf-8", newline="\r\n") as file:
            print(*COLUMNS, sep=",", file=file)
            for chunk in self._chunks(real_tracks):
                file.writelines(",".join(map(str, row)) + "\n" for row in chunk.tolist())

    def _chunks(self, real_tracks: set[int]) -> Iterator[np.ndarray]:
        self._spool.seek(0)
        while data := self._spool.read(CHUNK_ROWS * ROW.itemsize):
            rows = np.frombuffer(data, ROW)
            yield rows[np.isin(rows["track"], list(real_tracks))]


def read_tracks(path: Path) -> np.ndarray:
    lines = path.read_text(encoding="utf-8").splitlines()[1:]
    return np.loadtxt(lines, ROW, delimiter=",", ndmin=1) if lines else np.empty(0, ROW)


def _size(found: Object) -> tuple[int, ...]:
    return found.box.left, found.box.top, found.box.width, found.box.height, found.area


def _centre(found: Object) -> tuple[float, float]:
    """Of its pixels; of its box while it shares them with another object."""
    moments = [(cv2.moments(patch.inside, binaryImage=True), patch.box) for patch in found.patches]
    if sum(moment["m00"] for moment, _ in moments) != found.area:
        return (found.box.left + found.box.right - 1) / 2, (found.box.top + found.box.bottom - 1) / 2
    x = sum(moment["m10"] + moment["m00"] * box.left for moment, box in moments)
    y = sum(moment["m01"] + moment["m00"] * box.top for moment, box in moments)
    return round(x / found.area, 2), round(y / found.area, 2)
