"""Finding where the view changes for good: it was steady, and is steady again, but not the same."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.scene.camera.registration import SMALLEST_SIDE
from rpca_app.scene.camera.thumbnails import STILL, Thumbnail
from rpca_app.scene.camera.travel import Travel

THUMBNAIL_SECONDS = 0.2
STEADY_SECONDS = 1.0
# A run of thumbnails is compared with a newer one of its own this often, so that it can follow slow light.
RENEWAL_SECONDS = 2.0
# Frames between two views are not judged, unless that would be for longer than this.
LONGEST_TRANSITION = 2.0
KNOCK = 0.45  # pixels of a thumbnail
# Shares of the blocks that match.
SAME_SHARE = 0.5  # from which the view is the same
CUT_SHARE = 0.15  # under which an abrupt change is a cut
SLOW_CUT_SHARE = 0.03  # under which a gradual one is

# Shares of the blocks that have detail.
BLANK_SHARE = 0.06  # at most, in a blank picture
PICTURE_SHARE = 0.3  # at least, in a real one

COMPARED_SAMPLES = 2000
REMEMBERED_FRAMES = 1000
SUDDEN = 0.4  # of the largest step between two views, from which a step belongs to the change
EARLY = 0.99  # of a time, since frames' times are rounded

Reread = Callable[[range], Iterator[Frame]]  # gives the frames of these numbers


class ViewChange(NamedTuple):
    kind: str  # cut, knock, infrared or blank; or move and rest, where the camera starts and stops
    frame_index: int  # of the new view's first frame
    frame: int  # its number in the whole input
    time: Fraction
    unsettled: range  # the indices before it that belong to neither view


class _Step(NamedTuple):
    frame_index: int
    frame: int
    time: Fraction
    size: float  # of the difference from the frame before


@dataclass
class _Run:
    """A row of thumbnails that show one view."""

    first: Thumbnail
    reference: Thumbnail
    last: Thumbnail
    is_steady: bool = False


class ViewWatcher:
    """The camera stage: it takes the frames in turn, and reports a change about a second after it happened."""

    def __init__(self, layout: Layout, camera: str) -> None:
        self.changes: list[ViewChange] = []
        self.is_moving = camera == "moving"
        self.reread: Reread | None = None  # finds the very frame of a change, if it is shown only some frames
        self._layout = layout
        self._camera = camera
        self._steps = deque[_Step](maxlen=REMEMBERED_FRAMES)
        self._samples: np.ndarray | None = None
        self._run: _Run | None = None
        self._before: _Run | None = None  # the last steady run, or else the first of the clip
        self._travel: Travel | None = None
        self._follows_at_once = self._looks_new = False

    def apply(self, index: int, frame: Frame) -> ViewChange | None:
        if self._camera == "moving" or min(self._layout.shapes[0]) < SMALLEST_SIDE:
            return None
        self._note_step(index, frame)
        if self._run is not None and frame.time - self._run.last.time < EARLY * THUMBNAIL_SECONDS:
            return None
        run = self._extend(Thumbnail(index, frame, self._layout))
        if run.is_steady:
            return None
        if run.last.time - run.first.time < EARLY * STEADY_SECONDS:
            return self._start_of_move(run.last)
        run.is_steady = True
        self._travel = None
        if self.is_moving:
            self.is_moving = False
            return self._noted("rest", run.first)
        return self._change_to(run)

    def finish(self, index: int, frame: Frame) -> ViewChange | None:
        """Take the last frame again. A view that the clip's end cut short counts only if it began abruptly."""
        if self._run is None or self.is_moving:
            return None
        run = self._extend(Thumbnail(index, frame, self._layout)) if self._run.last.index < index else self._run
        if run.is_steady or run.first is run.last or not self._follows_at_once:
            return None
        return self._change_to(run)

    @property
    def is_under_way(self) -> bool:
        """Whether the camera moves, and its latest two thumbnails show no sign of a rest."""
        return self.is_moving and (self._run is None or self._run.first is self._run.last)

    def doubted_since(self) -> Fraction | None:
        """Return when the view was last as it had been, if it now looks like another but has not settled yet."""
        run = self._run
        before = self._before
        if run is None or before is None or run.is_steady or not before.is_steady:
            return None
        return before.last.time if self._looks_new else None

    def _start_of_move(self, thumbnail: Thumbnail) -> ViewChange | None:
        before = self._before
        if before is None or self.is_moving or self._camera == "fixed":
            return None
        self._travel = self._travel or Travel(before.last)
        self._travel.add(thumbnail)
        self.is_moving = self._travel.is_a_move
        return self._noted("move", before.last) if self.is_moving and before.is_steady else None

    def _noted(self, kind: str, thumbnail: Thumbnail) -> ViewChange:
        index = thumbnail.index
        self.changes.append(ViewChange(kind, index, thumbnail.number, thumbnail.time, range(index, index)))
        return self.changes[-1]

    def _note_step(self, index: int, frame: Frame) -> None:
        samples = self._sampled(frame)
        size = 0.0 if self._samples is None else float(np.abs(samples - self._samples).mean())
        self._samples = samples
        self._steps.append(_Step(index, frame.number, frame.time, size))

    def _extend(self, thumbnail: Thumbnail) -> _Run:
        run = self._run
        if run is not None and _is_same(run.reference, thumbnail):
            run.last = thumbnail
            if thumbnail.time - run.reference.time >= RENEWAL_SECONDS:
                run.reference = thumbnail
            return run
        if run is not None and (run.is_steady or self._before is None):
            self._before = run
        self._follows_at_once = run is self._before
        self._looks_new = self._before is not None and _looks_new(self._before.last, thumbnail)
        self._run = _Run(thumbnail, thumbnail, thumbnail)
        return self._run

    def _steps_between(self, before: Thumbnail, after: Thumbnail) -> list[_Step]:
        steps = [step for step in self._steps if before.index < step.frame_index <= after.index]
        if self.reread is None or len(steps) == after.index - before.index:
            return steps
        frames = self.reread(range(max(before.number, after.number - REMEMBERED_FRAMES), after.number + 1))
        sampled = [(frame.number, frame.time, self._sampled(frame)) for frame in frames]
        return [
            _Step(number + after.index - after.number, number, time, float(np.abs(samples - earlier).mean()))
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
        large = [step for step in between if step.size >= SUDDEN * largest]
        first = large[0]
        last = large[-1]
        unsettled = range(
            first.frame_index if last.time - first.time <= LONGEST_TRANSITION else last.frame_index, last.frame_index
        )
        self.changes.append(ViewChange(kind, last.frame_index, last.frame, last.time, unsettled))
        return self.changes[-1]


def _is_same(reference: Thumbnail, thumbnail: Thumbnail) -> bool:
    if reference.switches_colour(thumbnail) or _switches_blank(reference, thumbnail):
        return False
    if reference.coincides_with(thumbnail):
        return True
    shift = reference.shift_to(thumbnail)
    return reference.matching_share(thumbnail) >= SAME_SHARE if shift is None else shift < STILL


def _switches_blank(one: Thumbnail, other: Thumbnail) -> bool:
    plainer, richer = sorted([one.detailed_share, other.detailed_share])
    return plainer < BLANK_SHARE and richer > PICTURE_SHARE


def _looks_new(before: Thumbnail, after: Thumbnail) -> bool:
    """Return whether hardly anything is as it was. A mere shift, as of a camera that shakes, leaves more."""
    is_switched = _switches_blank(before, after) or before.switches_colour(after)
    return is_switched or (before.matching_share(after) < CUT_SHARE and before.shift_to(after) is None)


def _kind_of_change(before: Thumbnail, after: Thumbnail) -> str | None:
    if _switches_blank(before, after):
        return "blank"
    if before.switches_colour(after):
        return "infrared"
    if (shift := before.shift_to(after)) is not None:
        return "knock" if shift >= KNOCK else None
    # Given time, a crowd can hide one part of the scene and bare another.
    is_abrupt = after.time - before.time <= LONGEST_TRANSITION
    least_share = CUT_SHARE if is_abrupt else SLOW_CUT_SHARE
    return "cut" if before.matching_share(after) < least_share else None
