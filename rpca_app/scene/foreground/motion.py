"""Finding the subjects of a moving camera by their motion alone, before there is any background."""

import cv2
import numpy as np

from rpca_app.scene.camera.viewpoints import Neighbourhood
from rpca_app.scene.foreground.motion_features import motion_features
from rpca_app.scene.foreground.network import MOTION


def motion_belief(around: Neighbourhood) -> np.ndarray:
    """Return each cell's probabilities, as height x width x (a subject, its shadow)."""
    if not around.earlier and not around.later:
        return np.zeros((*around.own.grey.shape, 2), np.float32)
    return cv2.merge([1 / (1 + cv2.exp(-odds)) for odds in MOTION.log_odds(motion_features(around))])
