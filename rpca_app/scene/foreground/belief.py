"""The network's belief about each pixel of a reduced picture."""

from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.scene.foreground.changed_regions import changed_regions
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
    height, width = evidence.residual.shape
    return Belief(*planes[:, :height, :width])
