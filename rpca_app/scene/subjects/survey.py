"""A moving camera's first reading, on small pictures: its path, where its subjects are, and its key frames."""

import zlib
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.runtime.threads import each
from rpca_app.scene.camera.flow import Flow, cell_places
from rpca_app.scene.camera.path import CameraPath
from rpca_app.scene.camera.viewpoints import Neighbourhood, viewpoints_of, with_neighbours
from rpca_app.scene.foreground.belief import CERTAIN
from rpca_app.scene.foreground.motion import motion_belief
from rpca_app.scene.foreground.motion_features import BASELINES
from rpca_app.scene.geometry.reduced import MASK_PIXELS, reduced_shape
from rpca_app.scene.subjects.carry import HIDING, IN_DOUBT, Carried, ground_weights
from rpca_app.scene.subjects.keyframes import Keyframe, KeyframeStore, Novelty

f16 = np.float16
f32 = np.float32
BATCH = 8  # frames that are shared out among threads
LOOK_AHEAD = 48  # frames, at the least, from which a belief is carried back; most of it has faded by then
NEGLIGIBLE = 4  # 255ths of a belief, which are dropped so that it packs well
SURE = 0.7  # the belief in a subject whose flow can be set against the ground's
PROBE = np.s_[2::6, 2::6]  # the cells that a homography is fitted on anew


class Subjects(NamedTuple):
    """The probabilities of a subject in each cell of a frame, from 0 to CERTAIN."""

    own: np.ndarray  # by the frame's own motion
    from_before: np.ndarray  # and with what is carried from earlier frames
    from_after: np.ndarray
    shadows: np.ndarray  # of their shadows, in any of these ways

    def ground_weights(self, shows_world: np.ndarray) -> np.ndarray:
        objects = np.maximum.reduce([self.own, self.from_before, self.from_after])
        return ground_weights(objects / f32(CERTAIN), self.shadows / f32(CERTAIN), shows_world)


@dataclass
class _Unsettled:
    """A frame that later ones may yet know more about.

    Its beliefs are height x width x (object, shadow), and in 16 bits, since many such frames wait.
    """

    own: np.ndarray
    from_before: Carried
    grey: np.ndarray
    shows_world: np.ndarray
    next_places: np.ndarray | None  # of its cells in the next frame
    key: Keyframe | None = None


class Survey:
    """The first reading, which runs as far ahead of the frames that are taken as its store of key frames allows."""

    def __init__(self, frames: Iterator[Frame], layout: Layout, small: Layout) -> None:
        self.path = CameraPath()
        self.store = KeyframeStore(layout, small, reduced_shape(layout.shapes[0], MASK_PIXELS))
        self._coming = with_neighbours(viewpoints_of(frames, layout, small), max(BASELINES))
        self._novelty = Novelty()
        self._unsettled = deque[_Unsettled]()
        self._settled = deque[bytes]()
        self._cells = (0, 0)
        self._taken = 0
        self._is_over = False

    def take(self, most: int) -> list[Subjects]:
        """Return the subjects of the next frames, up to where the camera was lost."""
        while not self._is_over and (len(self._settled) < most or self._has_room()):
            self._read_on()
        joined = self.path.homographies_from(self._taken, range(self._taken, self._taken + most))
        packed = [self._settled.popleft() for _ in range(min(len(joined), len(self._settled)))]
        self._taken += len(packed)
        return [Subjects(*np.frombuffer(zlib.decompress(each), np.uint8).reshape(-1, *self._cells)) for each in packed]

    def _has_room(self) -> bool:
        return 2 * sum(key.index >= self._taken for key in self.store.keys) < self.store.capacity

    def _read_on(self) -> None:
        batch = list(islice(self._coming, BATCH))
        for around, belief in zip(batch, each(motion_belief, batch), strict=True):
            self._add(around, belief)
        self._is_over = len(batch) < BATCH
        if self._is_over:
            self._settle(len(self._unsettled))
        elif len(self._unsettled) >= LOOK_AHEAD * 3 // 2:
            self._settle(len(self._unsettled) - LOOK_AHEAD)

    def _add(self, around: Neighbourhood, belief: np.ndarray) -> None:
        own = around.own
        self._cells = own.grey.shape
        known = Carried.starting(belief)
        step = own.from_previous
        if own.backward is not None and step is not None:
            previous = self._unsettled[-1]
            known = previous.from_before.astype(f32).onto(belief, own.grey, previous.grey, own.backward.places)
            step = _by_the_ground(step, own.backward, known.belief[..., 0])
        self.path.steps.append(step)
        next_places = None if own.forward is None else own.forward.places
        self._unsettled.append(
            _Unsettled(belief.astype(f16), known.astype(f16), own.grey, own.shows_world, next_places)
        )
        objects, shadows = cv2.split(cv2.max(belief, known.belief))
        weights = ground_weights(objects, shadows, own.shows_world)
        if self._novelty.is_new(weights > IN_DOUBT, step, is_last=not around.later):
            self._unsettled[-1].key = self.store.add(len(self.path.steps) - 1, own, weights)

    def _settle(self, count: int) -> None:
        """Be done with so many of the earliest frames."""
        from_after = self._carried_back(count)
        for after in reversed(from_after):
            frame = self._unsettled.popleft()
            before = frame.from_before.astype(f32)
            subjects = _subjects(frame.own.astype(f32), before.without_trails(after), after.without_trails(before))
            self._settled.append(zlib.compress(np.array(subjects).data, 1))
            if frame.key is not None:
                frame.key.weights = subjects.ground_weights(frame.shows_world)

    def _carried_back(self, count: int) -> deque[Carried]:
        """Carry the beliefs back from the latest frame. Return those of so many of the earliest, the first last."""
        from_after = deque[Carried](maxlen=count)
        later = None
        for frame in reversed(self._unsettled):
            own = frame.own.astype(f32)
            if later is None or frame.next_places is None:
                from_after.append(Carried.starting(own))
            else:
                from_after.append(from_after[-1].onto(own, frame.grey, later.grey, frame.next_places))
            later = frame
        return from_after


def _subjects(*beliefs: np.ndarray) -> Subjects:
    objects, shadows = zip(*(cv2.split(cv2.convertScaleAbs(belief, alpha=CERTAIN)) for belief in beliefs), strict=True)
    return Subjects(*(plane * (plane > NEGLIGIBLE) for plane in (*objects, np.maximum.reduce(shadows))))


def _by_the_ground(step: np.ndarray, backward: Flow, belief: np.ndarray) -> np.ndarray:
    """Return the homography from the frame before, fitted anew if the first one followed a large subject."""
    speeds = np.linalg.norm(backward.own[PROBE], axis=2)
    is_subject = belief[PROBE] > SURE
    is_ground = (belief[PROBE] < HIDING) & backward.is_inside[PROBE]
    if min(is_subject.sum(), is_ground.sum()) < 0.1 * speeds.size:
        return step
    if np.median(speeds[is_ground]) <= 2 * np.median(speeds[is_subject]):
        return step
    here = cell_places(belief.shape)[PROBE][is_ground]
    affine, _ = cv2.estimateAffine2D(backward.places[PROBE][is_ground], here, method=cv2.LMEDS)
    return step if affine is None else np.vstack([affine, (0, 0, 1)])
