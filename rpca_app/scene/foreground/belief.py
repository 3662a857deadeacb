"""The network's belief about each pixel of a reduced picture."""

from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.scene.camera.shake import UNKNOWN
from rpca_app.scene.foreground.changed_regions import LEAST_CHANGE, changed_regions
from rpca_app.scene.foreground.features import Evidence, features, pixels_of
from rpca_app.scene.foreground.network import log_odds

CERTAIN = 255


class Belief(NamedTuple):
    """It holds probabilities in 8 bits, from 0 to CERTAIN."""

    objects: np.ndarray
    shadows: np.ndarray  # that objects cast, and their reflections


def belief_of(evidence: Evidence) -> Belief | None:
    """Return what the network makes of a frame, or None if nothing in it differs from the background."""
    regions = changed_regions(evidence)
    if not regions:
        return None
    planes = np.zeros((len(Belief._fields), *evidence.residual.picture.shape[1:]), np.uint8)
    for cells in regions:
        for plane, odds in zip(planes, log_odds(features(evidence, cells)), strict=True):
            plane[pixels_of(cells)] = cv2.convertScaleAbs(CERTAIN / (1 + cv2.exp(-odds)))
    if (is_unknown := evidence.noise.fine > UNKNOWN / 2).any():  # the background does not reach there
        planes[:, _doubled(is_unknown)] = 0
    height, width = evidence.residual.shape
    return Belief(*planes[:, :height, :width])


def with_flashes(belief: Belief, evidence: Evidence) -> Belief:
    """Return the belief with all that is clearly brighter than its noise.

    The network takes a soft, sudden glow for a change of light. In an instrument's stack that is the signal.
    """
    height, width = evidence.residual.shape
    coarse = evidence.residual.coarse[0]
    stands_out = _doubled(coarse > LEAST_CHANGE * evidence.noise.fine)
    is_own = evidence.residual.fine[0] > _doubled(coarse) / 2  # and not only blurred over from a sharp neighbour
    is_flash = (stands_out & is_own)[:height, :width]
    return belief._replace(objects=np.where(is_flash, np.uint8(CERTAIN), belief.objects))


def _doubled(cells: np.ndarray) -> np.ndarray:
    return cells.repeat(2, axis=0).repeat(2, axis=1)
