"""Feeding a clip to the scene's pipeline, and keeping what the report needs."""

import math
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice, tee
from typing import Any

import numpy as np

from rpca_app.errors import InputError
from rpca_app.jobs.clip.budget import memory_warnings, plan
from rpca_app.jobs.clip.progress import Meter
from rpca_app.jobs.clip.warnings import convergence_warnings, never_seen_warning
from rpca_app.jobs.clip.watch import area_to_watch
from rpca_app.jobs.options import Options
from rpca_app.media.layout import Frame, Layout
from rpca_app.media.source import Selection
from rpca_app.scene.background.key_frames import sample_key_frames
from rpca_app.scene.background.single_picture import fit_texture
from rpca_app.scene.camera.changes import ViewWatcher
from rpca_app.scene.foreground.detection import with_defects
from rpca_app.scene.foreground.outlines import SMALLEST_OBJECT, SMALLEST_TRACKED, Outliner
from rpca_app.scene.motion.events import EventFinder
from rpca_app.scene.motion.following import frame_by_frame
from rpca_app.scene.motion.order import COMPARED_FRAMES, are_unordered
from rpca_app.scene.motion.timeline import Timeline
from rpca_app.scene.pipeline import fit_window, separate_frames
from rpca_app.scene.records import Separated, Window
from rpca_app.scene.reduced import VISIBILITY_PIXELS, reduce, reduced_shape

FEWEST_TRACKED_FRAMES = 5
KEPT_BYTES = 32 << 20  # a clip this short is decoded only once


class Analysis:
    """Everything that can be refused is refused when this is made, before the long work."""

    def __init__(self, selection: Selection, options: Options, meter: Meter, in_memory: bool) -> None:
        self.selection, self._meter = selection, meter
        self.settings = plan(selection, options, in_memory)
        per_frame = options.per_frame or options.photos or _has_no_order(selection)
        self.settings = replace(self.settings, per_frame=per_frame, interval=float(1 / selection.source.rate))
        shape, min_area = selection.layout.shapes[0], options.min_area
        if min_area is None:
            min_area = math.ceil((SMALLEST_OBJECT if per_frame else SMALLEST_TRACKED) * math.prod(shape))
        self.outliner = Outliner(shape, min_area, area_to_watch(options, selection))
        self.watcher = ViewWatcher(selection.layout)
        self.finder = EventFinder(options.min_duration, options.merge_gap)
        self.timeline = Timeline()
        self.solves: list[dict[str, Any]] = []
        self.on_plate: Callable[[np.ndarray, Layout], None] | None = None  # is given the empty scene of each view
        self._never_seen: list[str] = []
        self.frames = 0
        self.fit_seconds = 0.0
        self._pans, self._wants_tracks = False, options.tracks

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
        if self._wants_tracks and self.settings.per_frame:
            found.append("there are no tracks: these pictures are too few, or do not follow on from each other")
        if self._pans:
            found.append("the camera pans, so the model of a fixed scene does not fit: expect smears and false motion")
        return [*found, *self._never_seen[:1], *convergence_warnings(self.solves)]

    def _of_one_picture(self) -> Generator[Separated]:
        (frame,), layout = self.selection.frames(), self.selection.layout
        texture = fit_texture(frame.samples, layout, self._solver_options())
        self.solves = texture.solves
        if self.on_plate is not None:
            self.on_plate(texture.samples, layout)
        part = with_defects(frame, texture, layout, self.outliner, self.settings.sensitivity)
        yield from frame_by_frame(iter([part]), self.outliner.shape, self.finder)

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
        selection, watcher = self.selection, None if settings.photos else self.watcher
        started = time.perf_counter()
        for keys in sample_key_frames(frames, selection.layout, selection.expected_frames, settings, watcher):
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
        if window.never_seen is not None:
            self._never_seen.append(never_seen_warning(window.never_seen, self.selection.layout))
        if window.ends_view and self.on_plate is not None:
            self.on_plate(window.background.plate(), window.background.layout)
        place = {
            "first_frame": window.span.start,
            "last_frame": window.span.stop - 1,
            "stabilised": window.camera.registrar is not None,
        }
        self.solves.append(place | window.background.solve)


def _has_no_order(selection: Selection) -> bool:
    if selection.source.has_clock:
        return selection.expected_frames < FEWEST_TRACKED_FRAMES
    layout = selection.layout
    shape = reduced_shape(layout.shapes[0], VISIBILITY_PIXELS)
    with closing(selection.frames()) as frames:
        lumas = [reduce(frame.samples, layout, shape)[0] for frame in islice(frames, COMPARED_FRAMES)]
    return are_unordered(np.array(lumas))
