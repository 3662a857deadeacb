"""The mask network, which ships with the package and runs on OpenCV. docs/network.md describes it."""

import threading
from functools import cache
from importlib import resources

import cv2
import numpy as np

STRIDE = 8  # cells of the halved picture; the sides of the network's input are multiples of this

_loaded = threading.local()  # a network holds its layers' outputs, so threads cannot share one


def log_odds(features: np.ndarray) -> np.ndarray:
    """Return two planes of twice the features' size: the log odds of an object, and of an object's shadow."""
    if not hasattr(_loaded, "network"):
        _loaded.network = cv2.dnn.readNetFromONNX(_weights())
    _, height, width = features.shape
    if height % STRIDE or width % STRIDE:
        features = np.pad(features, ((0, 0), (0, -height % STRIDE), (0, -width % STRIDE)), mode="edge")
    _loaded.network.setInput(features[None])
    blocks = _loaded.network.forward()[0, :, :height, :width]
    planes = np.empty((2, 2 * height, 2 * width), np.float32)
    for kind, row, column in np.ndindex(2, 2, 2):
        planes[kind, row::2, column::2] = blocks[4 * kind + 2 * row + column]
    return planes


@cache
def _weights() -> np.ndarray:
    return np.frombuffer(resources.files(__package__).joinpath("mask.onnx").read_bytes(), np.uint8)
