"""Feeding a clip to the scene's pipeline, and keeping what the report needs."""

import time
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import tee
from typing import Any

from rpca_app.errors import InputError
from rpca_app.jobs.clip.budget import memory_warnings, plan
from rpca_app.jobs.clip.progress import Meter
from rpca_app.jobs.clip.watch import area_to_watch
from rpca_app.jobs.options import Options
from rpca_app.media.layout import Frame
from rpca_app.media.source import Selection
from rpca_app.scene.background.key_frames import sample_key_frames
from rpca_app.scene.background.single_picture import fit_texture
from rpca_app.scene.foreground.detection import with_defects
from rpca_app.scene.foreground.outlines import Outliner
from rpca_app.scene.motion.events import EventFinder, noting_events
from rpca_app.scene.motion.timeline import Timeline
from rpca_app.scene.pipeline import fit_window, separate_frames
from rpca_app.scene.records import Separated, Window

KEPT_BYTES = 32 << 20  # a clip this short is decoded only once


class Analysis:
    """Everything that can be refused is refused when this is made, before the long work."""

    def __init__(self, selection: Selection, options: Options, meter: Meter, in_memory: bool) -> None:
        self.selection, self._meter = selection, meter
        self.settings = plan(selection, options, in_memory)
        self.outliner = Outliner(selection.layout.shapes[0], options.min_area, area_to_watch(options, selection))
        self.finder = EventFinder(options.min_duration, options.merge_gap)
        self.timeline = Timeline()
        self.solves: list[dict[str, Any]] = []
        self.frames = 0
        self.fit_seconds = 0.0
        self._pans = False

    def parts(self) -> Generator[Separated]:
        layout = self.selection.layout
        with closing(self._of_one_picture() if self.selection.is_one_picture else self._of_frames()) as parts:
            for part in parts:
                self.timeline.add(part.frame, part.area / (layout.width * layout.height))
                self.frames += 1
                yield part

    def warnings(self) -> list[str]:
        found = [*self.selection.source.warnings, *memory_warnings(self.selection, self.settings)]
        if self.selection.is_one_picture:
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

    def _of_one_picture(self) -> Generator[Separated]:
        (frame,), layout = self.selection.frames(), self.selection.layout
        texture = fit_texture(frame.samples, layout, self._solver_options())
        self.solves = texture.solves
        part = with_defects(frame, texture, layout, self.outliner, self.settings.sensitivity)
        yield from noting_events(iter([part]), self.finder)

    def _of_frames(self) -> Generator[Separated]:
        selection, meter = self.selection, self._meter
        with closing(selection.frames()) as first, closing(selection.frames()) as second:
            is_short = selection.expected_frames * selection.layout.frame_bytes <= KEPT_BYTES
            ahead, behind = tee(first) if is_short else (first, second)
            windows = self._windows(meter.counted("reading", ahead))
            frames = meter.counted("writing", behind)
            yield from separate_frames(frames, windows, self.outliner, self.finder, self.settings)
        if meter.done["reading"] != meter.done["writing"]:
            raise InputError(f"{selection.source.name}: changed while it was being read; is it still being recorded?")

    def _windows(self, frames: Iterator[Frame]) -> Iterator[Window]:
        settings = replace(self.settings, solver=self._solver_options())
        started = time.perf_counter()
        for keys in sample_key_frames(frames, self.selection.layout, self.selection.expected_frames, settings):
            window = fit_window(keys, settings)
            self.fit_seconds += time.perf_counter() - started
            self._note(window)
            yield window
            started = time.perf_counter()

    def _solver_options(self) -> dict[str, Any]:
        return self.settings.solver | {"progress": lambda *_: self._meter.tell("fitting")}

    def _note(self, window: Window) -> None:
        self._meter.done["fitting"] = window.span.stop
        self._pans |= window.camera.pans
        place = {
            "first_frame": window.span.start,
            "last_frame": window.span.stop - 1,
            "stabilised": window.camera.registrar is not None,
        }
        self.solves.append(place | window.background.solve)
