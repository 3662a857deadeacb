"""The network's belief about each pixel of a reduced picture."""

from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.scene.foreground.features import Evidence, features, pixels_of
from rpca_app.scene.foreground.network import MASK
from rpca_app.scene.geometry.boxes import Region
from rpca_app.scene.geometry.reduced import doubled

CERTAIN = 255


class Belief(NamedTuple):
    """The probabilities in 8 bits, from 0 to CERTAIN."""

    objects: np.ndarray
    shadows: np.ndarray  # that objects cast, and their reflections


def belief_of(evidence: Evidence, regions: list[Region]) -> Belief:
    """Return what the network makes of some regions of the halved picture. Elsewhere it believes in nothing."""
    planes = np.zeros((len(Belief._fields), *evidence.residual.picture.shape[1:]), np.uint8)
    for cells in regions:
        planes[(..., *pixels_of(cells))] = _probabilities(MASK.log_odds(features(evidence, cells)))
    if (is_unknown := evidence.noise.is_unknown).any():
        planes *= doubled((~is_unknown).view(np.uint8))
    if (prior := evidence.prior) is not None:
        is_near = prior.near_a_subject()
        planes[0] *= doubled(is_near.view(np.uint8))
        planes[1] *= doubled((is_near | prior.near_a_shadow()).view(np.uint8))
    height, width = evidence.residual.shape
    return Belief(*planes[:, :height, :width])


def _probabilities(odds: np.ndarray) -> np.ndarray:
    flat = odds.reshape(-1, odds.shape[-1])
    return cv2.convertScaleAbs(CERTAIN / (1 + cv2.exp(-flat))).reshape(odds.shape)
