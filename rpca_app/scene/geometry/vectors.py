"""Planes of two-dimensional vectors, such as a flow or a pair of chromas."""

import cv2
import numpy as np

ALIGNMENT = 64  # bytes, of the widest vector registers


def magnitude(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the length of each vector, to the same last bit in every run.

    OpenCV rounds in another way until its output reaches an aligned address. Left to allocate that itself, it would
    let the state of the heap decide a few pixels of a mask.
    """
    room = np.empty(x.nbytes + ALIGNMENT, np.uint8)
    start = -room.ctypes.data % ALIGNMENT
    lengths = room[start : start + x.nbytes].view(x.dtype).reshape(x.shape)
    return cv2.magnitude(x, y, lengths)  # noqa: TID251
