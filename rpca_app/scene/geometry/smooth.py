"""Continuing a picture smoothly from where it is known to where it is not."""

import cv2
import numpy as np

f32 = np.float32
ENOUGH = 4  # times its weight that a value is trusted: a quarter of its surroundings are enough to know it by


def continued(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return float32 values, which where their weight falls short of 1 are made up from ever wider surroundings.

    They are height x width, or height x width x up to 4 channels.
    """
    weights = weights.astype(f32, copy=False)
    weights = weights if values.ndim == 2 else cv2.merge([weights] * values.shape[2]).reshape(values.shape)
    return _continued(values * weights, weights)


def _continued(weighted: np.ndarray, weights: np.ndarray) -> np.ndarray:
    height, width = weights.shape[:2]
    if max(height, width) <= 2:
        return np.zeros_like(weighted) + weighted.sum(axis=(0, 1)) / (weights.sum(axis=(0, 1)) + f32(1e-12))
    coarse_weights = cv2.pyrDown(weights)
    trust = np.minimum(ENOUGH * coarse_weights, 1)
    coarse = _continued(cv2.pyrDown(weighted) * trust / (coarse_weights + f32(1e-12)), trust)
    return weighted + (1 - weights) * cv2.pyrUp(coarse, dstsize=(width, height)).reshape(weights.shape)
