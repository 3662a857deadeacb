"""The network's belief about each pixel of a reduced picture."""

from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.scene.foreground.changed_regions import LEAST_CHANGE
from rpca_app.scene.foreground.features import Evidence, features, pixels_of
from rpca_app.scene.foreground.network import log_odds
from rpca_app.scene.geometry.boxes import Region

CERTAIN = 255


class Belief(NamedTuple):
    """It holds probabilities in 8 bits, from 0 to CERTAIN."""

    objects: np.ndarray
    shadows: np.ndarray  # that objects cast, and their reflections


def belief_of(evidence: Evidence, regions: list[Region], counts_flashes: bool) -> Belief:
    """Return what the network makes of some regions of the halved picture. Elsewhere it believes in nothing."""
    planes = np.zeros((len(Belief._fields), *evidence.residual.picture.shape[1:]), np.uint8)
    for cells in regions:
        planes[(..., *pixels_of(cells))] = _probabilities(log_odds(features(evidence, cells)))
    if counts_flashes:
        planes[0, _flashes(evidence)] = CERTAIN
    if (is_unknown := evidence.noise.is_unknown).any():
        planes[:, _doubled(is_unknown)] = 0
    height, width = evidence.residual.shape
    return Belief(*planes[:, :height, :width])


def _probabilities(odds: np.ndarray) -> np.ndarray:
    flat = odds.reshape(-1, odds.shape[-1])
    return cv2.convertScaleAbs(CERTAIN / (1 + cv2.exp(-flat))).reshape(odds.shape)


def _flashes(evidence: Evidence) -> np.ndarray:
    """Return all that is clearly brighter than its noise.

    The network takes a soft, sudden glow for a change of light. In an instrument's stack that is the signal.
    """
    coarse = evidence.residual.coarse[0]
    glow = _doubled(np.where(coarse > LEAST_CHANGE * evidence.noise.fine, coarse, np.inf))
    return evidence.residual.fine[0] > glow / 2  # and so not only blurred over from a sharp neighbour


def _doubled(cells: np.ndarray) -> np.ndarray:
    return cells.repeat(2, axis=0).repeat(2, axis=1)
