"""Telling how far a clip has come, from the frames that each stage has passed."""

import sys
import threading
from collections.abc import Callable, Iterator

from rpca_app.media.frames.layout import Frame

Progress = Callable[[str, float], None]
# Roughly how the time divides, for the estimate of the time left.
STAGE_SHARES = {"reading": 0.2, "fitting": 0.15, "writing": 0.65, "cutting clips": 0.4}


class Meter:
    def __init__(self, progress: Progress | None, expected_frames: int, *, cuts_clips: bool) -> None:
        self._progress = progress
        self.expected = expected_frames
        self._thread = threading.get_ident()
        self.done = {stage: 0 for stage in STAGE_SHARES if cuts_clips or stage != "cutting clips"}

    def counted(self, stage: str, frames: Iterator[Frame]) -> Iterator[Frame]:
        for frame in frames:
            self.done[stage] += 1
            self.tell(stage)
            yield frame

    def reading(self, indexed: Iterator[tuple[int, Frame]]) -> Iterator[tuple[int, Frame]]:
        for index, frame in indexed:
            self.done["reading"] = index + 1
            self.tell("reading")
            yield index, frame

    def tell(self, stage: str) -> None:
        # The caller's function may touch a window or a terminal, so other threads only count.
        if self._progress is not None and (stage == "compiling" or threading.get_ident() == self._thread):
            done = sum(STAGE_SHARES[name] * min(1.0, count / self.expected) for name, count in self.done.items())
            self._progress(stage, done / sum(STAGE_SHARES[name] for name in self.done))


class TextBar:
    """A bar on one line of stderr, which a terminal and a notebook both renew."""

    WIDTH = 30  # characters

    def __init__(self) -> None:
        self._shown = ""

    def __call__(self, stage: str, share: float) -> None:
        line = f"\r[{'#' * round(self.WIDTH * share):{self.WIDTH}}] {share:4.0%} {stage:13}"
        if line[: self.WIDTH + 8] != self._shown[: self.WIDTH + 8] or stage == "done":
            print(line, end="\n" if stage == "done" else "", file=sys.stderr, flush=True)
            self._shown = line
