"""Where the view changes for good: it was steady, and is steady again, but not the same."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rpca_app.media.layout import Frame, Layout
from rpca_app.scene.camera.glimpses import STILL, Glimpse
from rpca_app.scene.camera.travel import Travel

GLIMPSE_SECONDS = 0.2
STEADY_SECONDS = 1.0
# A run of glimpses is compared with a newer one of its own this often, so that it can follow slow light.
RENEWAL_SECONDS = 2.0
# Frames between two views are not judged, unless that would be for longer than this.
LONGEST_TRANSITION = 2.0
KNOCK = 0.45  # pixels of a glimpse
SAME_SHARE, CUT_SHARE = 0.5, 0.15  # of the blocks that match
BLANK_SHARE, PICTURE_SHARE = 0.06, 0.3  # of the blocks that have detail
SMALLEST_SIDE = 32
COMPARED_SAMPLES, REMEMBERED_FRAMES = 2000, 1000


class ViewChange(NamedTuple):
    kind: str  # cut, knock, infrared or blank; or move and rest, where the camera starts and stops
    place: int  # of the new view's first frame
    frame: int
    time: Fraction
    unsettled: range  # the places before it that belong to neither view


class _Step(NamedTuple):
    place: int
    frame: int
    time: Fraction
    size: float  # of the difference from the frame before


@dataclass
class _Run:
    """Glimpses in a row that show one view."""

    first: Glimpse
    reference: Glimpse
    last: Glimpse
    is_steady: bool = False


class ViewWatcher:
    """Is shown the frames in turn, and reports a change about a second after it happened."""

    def __init__(self, layout: Layout, camera: str) -> None:
        self.changes: list[ViewChange] = []
        self.is_moving = camera == "moving"
        # If it is shown only some frames: gives those of these numbers, to find the very frame of a change.
        self.reread: Callable[[range], Iterator[Frame]] | None = None
        self._layout, self._camera = layout, camera
        self._steps = deque[_Step](maxlen=REMEMBERED_FRAMES)
        self._samples: np.ndarray | None = None
        self._run: _Run | None = None
        self._before: _Run | None = None  # the last steady run, or else the first of the clip
        self._travel: Travel | None = None
        self._follows_at_once = False

    def see(self, place: int, frame: Frame) -> ViewChange | None:
        if self._camera == "moving" or min(self._layout.shapes[0]) < SMALLEST_SIDE:
            return None
        self._note_step(place, frame)
        if self._run is not None and frame.time - self._run.last.time < 0.99 * GLIMPSE_SECONDS:
            return None
        run = self._extend(Glimpse(place, frame, self._layout))
        if run.is_steady:
            return None
        if run.last.time - run.first.time < 0.99 * STEADY_SECONDS:
            return self._start_of_move(run.last)
        run.is_steady, self._travel = True, None
        if self.is_moving:
            self.is_moving = False
            return self._noted("rest", run.first)
        return self._change_to(run)

    def finish(self, place: int, frame: Frame) -> ViewChange | None:
        """Given the last frame again. A view that the clip's end cut short must have begun abruptly."""
        if self._run is None or self.is_moving:
            return None
        run = self._extend(Glimpse(place, frame, self._layout)) if self._run.last.place < place else self._run
        if run.is_steady or run.first is run.last or not self._follows_at_once:
            return None
        return self._change_to(run)

    def _start_of_move(self, glimpse: Glimpse) -> ViewChange | None:
        before = self._before
        if before is None or self.is_moving or self._camera == "fixed":
            return None
        self._travel = self._travel or Travel(before.last)
        self._travel.add(glimpse)
        self.is_moving = self._travel.is_a_move
        return self._noted("move", before.last) if self.is_moving and before.is_steady else None

    def _noted(self, kind: str, glimpse: Glimpse) -> ViewChange:
        place = glimpse.place
        self.changes.append(ViewChange(kind, place, glimpse.number, glimpse.time, range(place, place)))
        return self.changes[-1]

    def _note_step(self, place: int, frame: Frame) -> None:
        samples = self._sampled(frame)
        size = 0.0 if self._samples is None else float(np.abs(samples - self._samples).mean())
        self._samples = samples
        self._steps.append(_Step(place, frame.number, frame.time, size))

    def _extend(self, glimpse: Glimpse) -> _Run:
        run = self._run
        if run is not None and _is_same(run.reference, glimpse):
            run.last = glimpse
            if glimpse.time - run.reference.time >= RENEWAL_SECONDS:
                run.reference = glimpse
            return run
        if run is not None and (run.is_steady or self._before is None):
            self._before = run
        self._follows_at_once = run is self._before
        self._run = _Run(glimpse, glimpse, glimpse)
        return self._run

    def _steps_between(self, before: Glimpse, after: Glimpse) -> list[_Step]:
        steps = [step for step in self._steps if before.place < step.place <= after.place]
        if self.reread is None or len(steps) == after.place - before.place:
            return steps
        frames = self.reread(range(max(before.number, after.number - REMEMBERED_FRAMES), after.number + 1))
        sampled = [(frame.number, frame.time, self._sampled(frame)) for frame in frames]
        return [
            _Step(number + after.place - after.number, number, time, float(np.abs(samples - earlier).mean()))
            for (_, _, earlier), (number, time, samples) in pairwise(sampled)
        ] or steps

    def _sampled(self, frame: Frame) -> np.ndarray:
        return frame.samples[:: self._layout.size // COMPARED_SAMPLES | 1].astype(np.float32)

    def _change_to(self, run: _Run) -> ViewChange | None:
        before = self._before
        if before is None:
            return None
        kind = _kind_of_change(before.last, run.first)
        if kind is None or not (before.is_steady or self._follows_at_once or kind in ("blank", "infrared")):
            return None
        between = self._steps_between(before.last, run.first)
        largest = max(step.size for step in between)
        large = [step for step in between if step.size >= 0.4 * largest]
        first, last = large[0], large[-1]
        unsettled = range(first.place if last.time - first.time <= LONGEST_TRANSITION else last.place, last.place)
        self.changes.append(ViewChange(kind, last.place, last.frame, last.time, unsettled))
        return self.changes[-1]


def _is_same(reference: Glimpse, glimpse: Glimpse) -> bool:
    if reference.switches_colour(glimpse) or _switches_blank(reference, glimpse):
        return False
    if reference.coincides_with(glimpse):
        return True
    shift = reference.shift_to(glimpse)
    return reference.matching_share(glimpse) >= SAME_SHARE if shift is None else shift < STILL


def _switches_blank(one: Glimpse, other: Glimpse) -> bool:
    plainer, richer = sorted([one.detailed_share, other.detailed_share])
    return plainer < BLANK_SHARE and richer > PICTURE_SHARE


def _kind_of_change(before: Glimpse, after: Glimpse) -> str | None:
    if _switches_blank(before, after):
        return "blank"
    if before.switches_colour(after):
        return "infrared"
    if (shift := before.shift_to(after)) is not None:
        return "knock" if shift >= KNOCK else None
    # Given time, a crowd can hide one part of the scene and bare another.
    is_abrupt = after.time - before.time <= LONGEST_TRANSITION
    return "cut" if before.matching_share(after) < CUT_SHARE * (1 if is_abrupt else 0.2) else None
