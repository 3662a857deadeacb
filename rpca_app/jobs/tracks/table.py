"""The table of tracks: a row for each frame of each thing that moved."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import IO

import numpy as np

from rpca_app.scene.identity.census import Census, Life
from rpca_app.scene.identity.settling import BRIDGED, SHARED
from rpca_app.scene.identity.stretches import Stretch

COLUMNS = ("track", "frame", "time", "centre_x", "centre_y", "x", "y", "width", "height", "area", "shared", "bridged")
ROW = np.dtype([(name, float if name in ("time", "centre_x", "centre_y") else np.int64) for name in COLUMNS])
CHUNK_ROWS = 1 << 14


class TrackTable:
    """The table of tracks.

    Rows wait in a file, because only a track's end shows whether it is listed, and under which number.
    """

    def __init__(
        self, spool: IO[bytes], animals: int | None, *, lists_clutter: bool, scale: tuple[float, float]
    ) -> None:
        """Start a table. `scale` takes the x and y of the frames that are looked at to those of the clip."""
        self._scale = scale
        self._spool = spool
        self._animals = animals
        self._census = Census(lists_clutter)

    def add(self, stretches: list[Stretch]) -> None:
        self._census.add(stretches)
        if stretches:
            rows = np.concatenate([_rows(stretch, *self._scale) for stretch in stretches])
            self._spool.write(rows[np.argsort(rows["frame"], kind="stable")].tobytes())

    @cached_property
    def tracks(self) -> list[list[Life]]:
        """The lives under each number, which are known once all stretches have been added."""
        return self._census.tracks(self._animals)

    @property
    def left_out(self) -> int:
        return self._census.left_out

    def chunks(self) -> Iterator[np.ndarray]:
        """Yield the listed rows in the order of their frames."""
        numbers = {life.key: number for number, lives in enumerate(self.tracks, 1) for life in lives}
        self._spool.seek(0)
        while data := self._spool.read(CHUNK_ROWS * ROW.itemsize):
            rows = np.frombuffer(data, ROW).copy()
            rows["track"] = [numbers.get(key, 0) for key in rows["track"].tolist()]
            yield rows[rows["track"] > 0]

    def array(self) -> np.ndarray:
        return np.concatenate([np.empty(0, ROW), *self.chunks()])

    def save(self, path: Path) -> None:
        with path.open("w", encoding="utf-8", newline="\r\n") as file:
            print(*COLUMNS, sep=",", file=file)
            for chunk in self.chunks():
                file.writelines(",".join(map(str, row)) + "\n" for row in chunk.tolist())

    def save_for_motchallenge(self, path: Path) -> None:
        """Write the text that MOTChallenge's evaluators read, in which frames and pixels count from 1."""
        with path.open("w", encoding="utf-8", newline="\n") as file:
            for chunk in self.chunks():
                for frame, track, x, y, width, height in chunk[
                    ["frame", "track", "x", "y", "width", "height"]
                ].tolist():
                    file.write(f"{frame + 1},{track},{x + 1},{y + 1},{width},{height},1,-1,-1,-1\n")


def read_tracks(path: Path) -> np.ndarray:
    with path.open(encoding="utf-8") as file:
        next(file)
        return np.fromiter((tuple(line.split(",")) for line in file), ROW)


def _rows(stretch: Stretch, across: float, down: float) -> np.ndarray:
    places = stretch.places
    left, top, right, bottom = np.rint(places["box"] * (across, down, across, down)).T
    columns = {
        "track": stretch.key,
        "frame": stretch.moments["frame"],
        "time": stretch.moments["time"],
        "centre_x": ((places["centre"].real + 0.5) * across - 0.5).round(2),
        "centre_y": ((places["centre"].imag + 0.5) * down - 0.5).round(2),
        "x": left,
        "y": top,
        "width": np.maximum(right - left, 1),
        "height": np.maximum(bottom - top, 1),
        "area": np.rint(places["area"] * across * down),
        "shared": places["kind"] == SHARED,
        "bridged": places["kind"] == BRIDGED,
    }
    rows = np.empty(len(places), ROW)
    for name, values in columns.items():
        rows[name] = values
    return rows
