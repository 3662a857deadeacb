"""The two networks, which ship with the package and run on OpenCV. docs/network.md describes them."""

import threading
from importlib import resources

import cv2
import numpy as np

KINDS = 2  # of thing that a network tells: an object, and an object's shadow


class Network(threading.local):
    """A network's weights, loaded for each thread at its first use, since it holds its layers' outputs."""

    def __init__(self, file: str, stride: int, block: int) -> None:
        self.stride = stride  # the sides of its input are multiples of this
        self._file = file
        self._block = block  # pixels of the output along each side of an input's
        self._loaded: cv2.dnn.Net | None = None

    def log_odds(self, features: np.ndarray) -> np.ndarray:
        """Return a plane for each of the kinds."""
        if self._loaded is None:
            weights = resources.files(__package__).joinpath(self._file).read_bytes()
            self._loaded = cv2.dnn.readNetFromONNX(np.frombuffer(weights, np.uint8))
        _, height, width = features.shape
        if height % self.stride or width % self.stride:
            features = np.pad(features, ((0, 0), (0, -height % self.stride), (0, -width % self.stride)), mode="edge")
        self._loaded.setInput(features[None])
        outputs = self._loaded.forward()[0, :, :height, :width]
        block = self._block
        planes = np.empty((KINDS, block * height, block * width), np.float32)
        for output, (kind, row, column) in zip(outputs, np.ndindex(KINDS, block, block), strict=True):
            planes[kind, row::block, column::block] = output
        return planes


MASK = Network("mask.onnx", stride=8, block=2)
MOTION = Network("motion.onnx", stride=16, block=1)
