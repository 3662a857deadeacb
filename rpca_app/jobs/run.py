"""One pass of a clip through the scene code, gathering what the report needs."""

import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import tee
from typing import Any

from rpca_app.errors import InputError
from rpca_app.jobs.budget import memory_warnings
from rpca_app.media.layout import Frame
from rpca_app.media.source import Selection
from rpca_app.scene.outline import Outliner
from rpca_app.scene.settings import SceneSettings
from rpca_app.scene.single import separate_picture
from rpca_app.scene.stream import Separated, separate_frames
from rpca_app.scene.windows import Window, fit_windows

Progress = Callable[[str, float], None]
KEPT_BYTES = 32 << 20  # a clip this short is decoded only once
# Roughly how the time divides, for the estimate of the time left.
STAGE_SHARES = {"reading": 0.2, "fitting": 0.15, "writing": 0.65, "cutting clips": 0.4}


class Run:
    def __init__(self, selection: Selection, settings: SceneSettings, progress: Progress | None, clips: bool) -> None:
        self._selection, self._settings, self._progress = selection, settings, progress
        self._done = {stage: 0 for stage in STAGE_SHARES if clips or stage != "cutting clips"}
        self.solves: list[dict[str, Any]] = []
        self.fit_seconds = 0.0
        self._pans = False

    def parts(self, outliner: Outliner) -> Generator[Separated]:
        selection, settings = self._selection, self._settings
        with closing(selection.frames()) as ahead, closing(selection.frames()) as behind:
            if selection.is_one_picture:
                part, self.solves = separate_picture(
                    next(behind), selection.layout, settings, outliner, lambda: self.tell("fitting")
                )
                yield part
                return
            if selection.expected_frames * selection.layout.frame_bytes <= KEPT_BYTES:
                ahead, behind = tee(ahead)  # type: ignore[assignment]
            settings = replace(settings, solver=settings.solver | {"progress": lambda *_: self.tell("fitting")})
            windows = fit_windows(self.counted("reading", ahead), selection.layout, selection.expected_frames, settings)
            frames = self.counted("writing", behind)
            yield from separate_frames(frames, lambda: self._next(windows), selection.layout, outliner)
        if self._done["reading"] != self._done["writing"]:
            raise InputError(f"{selection.source.name}: changed while it was being read; is it still being recorded?")

    def counted(self, stage: str, frames: Iterator[Frame]) -> Iterator[Frame]:
        for frame in frames:
            self._done[stage] += 1
            self.tell(stage)
            yield frame

    def tell(self, stage: str) -> None:
        if self._progress is not None:
            expected = self._selection.expected_frames
            done = sum(STAGE_SHARES[name] * min(1.0, count / expected) for name, count in self._done.items())
            self._progress(stage, done / sum(STAGE_SHARES[name] for name in self._done))

    def warnings(self) -> list[str]:
        found = memory_warnings(self._selection, self._settings)
        if self._selection.is_one_picture:
            found.append(
                "this is a single picture, so the picture itself was split: its regular texture is the background"
            )
        if self._pans:
            found.append("the camera pans, so the model of a fixed scene does not fit: expect smears and false motion")
        if open_gaps := [solve["gap"] for solve in self.solves if not solve["converged"]]:
            found.append(
                f"{len(open_gaps)} of {len(self.solves)} solves did not converge "
                f"(largest gap {max(open_gaps):.2g}); raise --max-iter"
            )
        return found

    def _next(self, windows: Iterator[Window]) -> Window:
        started = time.perf_counter()
        window = next(windows)
        self.fit_seconds += time.perf_counter() - started
        self._done["fitting"] = window.end
        self._pans |= window.pans
        place = {
            "first_frame": window.first,
            "last_frame": window.end - 1,
            "stabilised": window.tracker is not None,
        }
        self.solves.append(place | window.background.solve)
        return window
