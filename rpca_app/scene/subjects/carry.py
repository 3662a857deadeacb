"""Carrying a belief along the optical flow, so that a flank which rests is still the subject."""

from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.scene.camera.flow import lies_inside, sampled_at
from rpca_app.scene.geometry.morphology import disc
from rpca_app.scene.settings import SEEN

f32 = np.float32
RISE = 0.5  # of the way up to a frame's own belief, in each frame
FALL = 0.04  # of the way down to it
UNLIKE = 16.0  # grey levels, from which a carried cell is no longer the same thing; it would trail behind a runner
NARROWING = 0.7  # cells, by which the edge of a belief's core is drawn in at each frame
CONFIRMED = 4  # times what is carried the other way in time: so much counts outside the core
HIDING = 0.3  # the belief from which a cell may hide the ground
MARGIN = 5  # cells across, by which that is widened
LIKELY = 0.6  # the belief from which it surely does
# Weights in the fit's centre, beside SEEN. Neither is 0, so that ground which is never clear is taken from where
# it is least in doubt.
IN_DOUBT = 20  # a frame's border, or what may be a subject
HIDDEN = 1  # a subject


def carried(
    own: np.ndarray, grey: np.ndarray, known: np.ndarray, known_grey: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """Return a frame's own belief, joined with what is `known` of its neighbour. Both are height x width x kinds.

    `places` says where each cell lies in the neighbour.
    """
    difference = cv2.blur(cv2.absdiff(grey, sampled_at(known_grey, places)), (3, 3)) / f32(UNLIKE)
    trust = lies_inside(places) / (1 + np.square(np.square(difference)))
    step = sampled_at(known, places) - own
    kept = np.where(step > 0, f32(1 - FALL), f32(1 - RISE))
    return own + step * kept * cv2.merge([trust] * own.shape[2])


class Carried(NamedTuple):
    """A belief that is carried one way in time.

    The blurred edge of a belief lies on the ground, and is left behind there as a trail. So its core is carried too.
    """

    belief: np.ndarray  # height x width x (object, shadow)
    core: np.ndarray  # of the object's

    @classmethod
    def starting(cls, own: np.ndarray) -> "Carried":
        return cls(own, own[..., 0].copy())

    def astype(self, dtype: type[np.floating]) -> "Carried":
        return Carried(self.belief.astype(dtype), self.core.astype(dtype))

    def onto(self, own: np.ndarray, grey: np.ndarray, known_grey: np.ndarray, places: np.ndarray) -> "Carried":
        """Return it in the neighbouring frame, whose own belief and picture are given."""
        narrowed = cv2.addWeighted(self.core, 1 - NARROWING, cv2.erode(self.core, disc(3)), NARROWING, 0)
        joined = carried(np.dstack([own, own[..., 0]]), grey, np.dstack([self.belief, narrowed]), known_grey, places)
        objects, shadows, core = cv2.split(joined)
        return Carried(cv2.merge([objects, shadows]), core)

    def without_trails(self, opposite: "Carried") -> np.ndarray:
        """Return the belief. A flank that rests is known from both sides in time, and a trail from one alone."""
        objects, shadows = cv2.split(self.belief)
        confirmed = np.minimum(objects, CONFIRMED * opposite.belief[..., 0])
        return cv2.merge([np.maximum(self.core, confirmed), shadows])


def ground_weights(objects: np.ndarray, shadows: np.ndarray, shows_world: np.ndarray | int = 1) -> np.ndarray:
    """Return how much each cell counts as a sight of the ground, given the probabilities of what hides it."""
    weights = np.empty(objects.shape, np.uint8)
    weights[...] = np.where(shows_world, SEEN, IN_DOUBT)
    weights[cv2.dilate((np.maximum(objects, shadows) > HIDING).view(np.uint8), disc(MARGIN)) > 0] = IN_DOUBT
    weights[objects > LIKELY] = HIDDEN
    return weights
