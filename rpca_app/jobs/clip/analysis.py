"""Feeding a clip to the scene's pipeline, and keeping what the report needs."""

import math
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice, tee

import numpy as np

from rpca_app.errors import InputError
from rpca_app.jobs.clip.budget import plan
from rpca_app.jobs.clip.progress import Meter
from rpca_app.jobs.clip.watch import area_to_watch
from rpca_app.jobs.options import Options
from rpca_app.media.layout import Frame
from rpca_app.media.source import Selection
from rpca_app.scene.background.single_picture import fit_texture
from rpca_app.scene.camera.changes import ViewWatcher
from rpca_app.scene.findings import Findings
from rpca_app.scene.foreground.detection import with_defects
from rpca_app.scene.foreground.outlines import SMALLEST_OBJECT, SMALLEST_TRACKED, Outliner
from rpca_app.scene.motion.events import EventFinder
from rpca_app.scene.motion.following import frame_by_frame
from rpca_app.scene.motion.order import COMPARED_FRAMES, are_unordered
from rpca_app.scene.motion.timeline import Timeline
from rpca_app.scene.pipeline import learn_windows, separate_frames
from rpca_app.scene.records import Separated, Window
from rpca_app.scene.reduced import VISIBILITY_PIXELS, reduce, reduced_shape

FEWEST_TRACKED_FRAMES = 5
KEPT_BYTES = 32 << 20  # a clip this short is decoded only once


class Analysis:
    """Everything that can be refused is refused when this is made, before the long work."""

    def __init__(self, selection: Selection, options: Options, meter: Meter, in_memory: bool) -> None:
        self.selection, self._meter, layout = selection, meter, selection.layout
        planned = plan(selection, options, in_memory)
        self.settings = replace(
            planned,
            camera=options.camera,
            per_frame=options.per_frame or options.photos or _has_no_order(selection),
            interval=float(1 / selection.source.rate),
            solver=planned.solver | {"progress": lambda *_: meter.tell("fitting")},
        )
        min_area = options.min_area
        if min_area is None:
            share = SMALLEST_OBJECT if self.settings.per_frame else SMALLEST_TRACKED
            min_area = math.ceil(share * layout.width * layout.height)
        self.outliner = Outliner(layout, min_area, area_to_watch(options, selection))
        events = EventFinder(options.min_duration, options.merge_gap)
        self.findings = Findings(layout, ViewWatcher(layout, options.camera), events)
        self.timeline = Timeline()
        self.frames = 0
        self.fit_seconds = 0.0

    def parts(self) -> Generator[Separated]:
        layout = self.selection.layout
        with closing(self._of_one_picture() if self.selection.is_one_picture else self._of_frames()) as parts:
            for part in parts:
                self.timeline.add(part.frame, part.area / (layout.width * layout.height))
                self.frames += 1
                self._meter.tell("writing")
                yield part

    def _of_one_picture(self) -> Generator[Separated]:
        (frame,), layout = self.selection.frames(), self.selection.layout
        texture = fit_texture(frame.samples, layout, self.settings.solver)
        self.findings.solves = texture.solves
        if self.findings.on_plate is not None:
            self.findings.on_plate(texture.samples, layout)
        part = with_defects(frame, texture, layout, self.outliner, self.settings.sensitivity)
        yield from frame_by_frame(iter([part]), self.outliner.shape, self.findings.events)

    def _of_frames(self) -> Generator[Separated]:
        selection, meter = self.selection, self._meter
        with closing(selection.frames()) as first, closing(selection.frames()) as second:
            is_short = selection.expected_frames * selection.layout.frame_bytes <= KEPT_BYTES
            ahead, behind = tee(first) if is_short else (first, second)
            windows = self._timed_windows(meter.counted("reading", ahead))
            frames = meter.counted("writing", behind)
            yield from separate_frames(frames, windows, self.outliner, self.settings, self.findings)
            left_over = next(frames, None)  # this also lets the reader say what it lost
        if left_over is not None or meter.done["reading"] != meter.done["writing"]:
            raise InputError(f"{selection.source.name}: changed while it was being read; is it still being recorded?")

    def _timed_windows(self, frames: Iterator[Frame]) -> Iterator[Window]:
        selection, started = self.selection, time.perf_counter()
        for window in learn_windows(frames, selection.layout, selection.expected_frames, self.settings, self.findings):
            self.fit_seconds += time.perf_counter() - started
            self._meter.done["fitting"] = window.span.stop
            yield window
            started = time.perf_counter()


def _has_no_order(selection: Selection) -> bool:
    if selection.source.has_clock:
        return selection.expected_frames < FEWEST_TRACKED_FRAMES
    layout = selection.layout
    shape = reduced_shape(layout.shapes[0], VISIBILITY_PIXELS)
    with closing(selection.frames()) as frames:
        lumas = [reduce(frame.samples, layout, shape)[0] for frame in islice(frames, COMPARED_FRAMES)]
    return are_unordered(np.array(lumas))
