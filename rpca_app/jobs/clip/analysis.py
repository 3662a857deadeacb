"""Feeding a clip to scene/offline.py, with the settings that the options and the clip call for."""

import math
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import IO

import numpy as np

from rpca_app.errors import InputError
from rpca_app.jobs.clip.progress import Meter
from rpca_app.jobs.clip.reading.budget import plan
from rpca_app.jobs.clip.reading.order import COMPARED_FRAMES, are_unordered
from rpca_app.jobs.clip.reading.passes import quick_look, two_passes
from rpca_app.jobs.clip.reading.regions import area_to_watch
from rpca_app.jobs.clip.render.pictures import RESIDUAL_PARTS
from rpca_app.jobs.clip.unseen import UnseenGround
from rpca_app.jobs.options import Options
from rpca_app.jobs.report.timeline import Timeline
from rpca_app.jobs.tracks.table import TrackTable
from rpca_app.media.frames.source import Selection
from rpca_app.scene.background.plates import OnPlate
from rpca_app.scene.background.windows import Window
from rpca_app.scene.foreground.rejections import Rejection
from rpca_app.scene.foreground.separated import Separated
from rpca_app.scene.geometry.reduced import VISIBILITY_PIXELS, reduce, reduced_shape
from rpca_app.scene.identity.follower import Follower
from rpca_app.scene.offline import ClipSeparator, Findings
from rpca_app.scene.tracking.events import Event

FEWEST_TRACKED_FRAMES = 5
LARGEST_BURST = 30  # photographs; more are a fixed camera's, whose view may change
SMALLEST_TRACKED = 1e-5  # the same where blobs are tracked, since the tracker keeps the noise out of the events
SMALLEST_OBJECT = 1e-4  # of the picture, unless the user says otherwise


class Analysis:
    """A clip on its way through the stages. What can be refused is refused when this is made, before the long work."""

    def __init__(
        self,
        selection: Selection,
        options: Options,
        meter: Meter,
        on_plate: OnPlate | None,
        spool: IO[bytes] | None,
        *,
        in_memory: bool,
    ) -> None:
        """Choose the settings. `spool` is a file for the rows of the tracks, if they are wanted."""
        self.selection = selection
        self._meter = meter
        has_no_order = options.photos or _has_no_order(selection)
        per_frame = options.per_frame or has_no_order
        are_few = selection.expected_frames <= min(LARGEST_BURST, options.window or LARGEST_BURST)
        are_photographs = has_no_order and not selection.source.has_clock and not selection.source.layout.is_deep_gray
        self._thinned = quick_look(selection) if options.is_quick and not per_frame else None
        self._looked_at = self._thinned or selection
        full = selection.layout
        layout = self._looked_at.layout
        self._across = full.width / layout.width
        self._down = full.height / layout.height
        share = SMALLEST_OBJECT if per_frame else SMALLEST_TRACKED
        self.min_area = math.ceil(share * full.width * full.height) if options.min_area is None else options.min_area
        self.settings = replace(
            plan(selection, options, in_memory=in_memory, thinned=self._thinned),
            min_area=round(self.min_area / self._across / self._down),
            watched=area_to_watch(options, selection.source.name, selection.source.layout.shapes[0], layout.shapes[0]),
            sensitivity=options.sensitivity,
            min_duration=options.min_duration,
            merge_gap=options.merge_gap,
            finds_outages=selection.source.has_clock,
            camera=options.camera,
            per_frame=per_frame,
            refit=options.refit,
            is_measured=not selection.source.has_clock and (layout.colour == "gray" or layout.stored != "uint8"),
            parts_add_up=_is_measurement(selection) or bool({*RESIDUAL_PARTS} & {*options.outputs}),
            is_burst=are_photographs and are_few and options.camera != "moving",
            interval=float(self._thinned.interval if self._thinned else 1 / selection.source.rate),
            solver=options.solver | {"progress": lambda *_: meter.tell("fitting")},
        )
        self.tracks = follower = None
        if spool is not None:
            self.tracks = TrackTable(
                spool, options.animals, lists_clutter=options.all_tracks, scale=(self._across, self._down)
            )
            follower = None if per_frame else Follower(layout, self.settings.interval, self.tracks.add)
        self._separator = ClipSeparator(layout, self.settings, on_plate, follower)
        self.scene = np.empty(0)  # the background of the middle frame
        self.timeline = Timeline()
        self.unseen = UnseenGround(full.shapes[0])
        self._judged_frames = 0
        self.fit_seconds = 0.0
        meter.expected = self._looked_at.expected_frames

    @property
    def frames(self) -> int:
        return self._thinned.covered_frames if self._thinned else self._judged_frames

    @property
    def stride(self) -> int:
        """Frames of the clip for each that is looked at."""
        return self._thinned.stride if self._thinned else 1

    @cached_property
    def findings(self) -> Findings:
        """What was found, which is known once all the parts have been taken."""
        return self._separator.findings()

    @property
    def events(self) -> list[Event]:
        """In the selection's own pixels."""
        return [event.scaled(self._across, self._down) for event in self.findings.events]

    @property
    def possible_events(self) -> list[Event]:
        return [event.scaled(self._across, self._down) for event in self.findings.possible_events]

    @property
    def rejections(self) -> list[Rejection]:
        return [replace(each, box=each.box.scaled(self._across, self._down)) for each in self.findings.rejections]

    def parts(self) -> Generator[Separated]:
        with closing(self._of_one_picture() if self.selection.is_one_picture else self._of_frames()) as parts:
            for part in parts:
                self.timeline.add(part.frame, part.share)
                self.unseen.add(part)
                if 2 * self._judged_frames <= self._looked_at.expected_frames:
                    self.scene = part.background
                self._judged_frames += 1
                self._meter.tell("writing")
                yield part

    def _of_one_picture(self) -> Generator[Separated]:
        (frame,) = self.selection.frames()
        yield self._separator.separate_picture(frame)

    def _of_frames(self) -> Generator[Separated]:
        meter = self._meter
        with two_passes(self._looked_at, self.settings) as passes:
            reread = self.selection.frames_numbered if passes.skips else None
            windows = self._separator.learn(meter.reading(passes.ahead), self._looked_at.expected_frames, reread)
            frames = meter.counted("writing", passes.behind)
            yield from self._separator.separate(frames, self._timed(windows), passes.again)
            left_over = next(frames, None)  # this also lets the reader say what it lost
        # A pass that skips frames cannot know which of them would not have decoded.
        if left_over is not None or (meter.done["reading"] != meter.done["writing"] and not passes.skips):
            name = self.selection.source.name
            raise InputError(f"{name}: changed while it was being read; is it still being recorded?")

    def _timed(self, windows: Iterator[Window]) -> Iterator[Window]:
        started = time.perf_counter()
        for window in windows:
            self.fit_seconds += time.perf_counter() - started
            self._meter.done["fitting"] = window.span.stop
            yield window
            started = time.perf_counter()


def _is_measurement(selection: Selection) -> bool:
    """Return whether its values are an instrument's. Those of 8 bits are taken for footage, unless in a TIFF."""
    source = selection.source
    return not source.has_clock and (source.layout.stored != "uint8" or source.natural_format == "tiff")


def _has_no_order(selection: Selection) -> bool:
    if selection.source.has_clock:
        return selection.expected_frames < FEWEST_TRACKED_FRAMES
    layout = selection.layout
    shape = reduced_shape(layout.shapes[0], VISIBILITY_PIXELS)
    with closing(selection.frames()) as frames:
        lumas = [reduce(frame.samples, layout, shape)[0] for frame in islice(frames, COMPARED_FRAMES)]
    return are_unordered(np.array(lumas))
