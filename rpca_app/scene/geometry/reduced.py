"""Reduced pictures, for finding things: float32 planes of luma and two chromas, in grey levels, 0 for black."""

import math
from dataclasses import replace

import cv2
import numpy as np

from rpca_app.media.frames.layout import Layout, shrink_plane

# Masks are worked out on at most this many pixels, and what hides a sample frame's scene on fewer still,
# which must be countable in 16 bits.
MASK_PIXELS = 140_000
VISIBILITY_PIXELS = 24_000
RGB_TO_YCBCR = np.array([[0.299, 0.587, 0.114], [-0.169, -0.331, 0.5], [0.5, -0.419, -0.081]], np.float32)


def reduced_shape(shape: tuple[int, int], most_pixels: int) -> tuple[int, int]:
    """Return the shape smaller by a whole factor, which averages blocks without aliasing."""
    factor = reduction_factor(shape, most_pixels)
    return max(1, round(shape[0] / factor)), max(1, round(shape[1] / factor))


def reduced_layout(layout: Layout, most_pixels: int) -> Layout:
    """Return the layout of frames of that shape, whose planes all have the same size."""
    height, width = reduced_shape(layout.shapes[0], most_pixels)
    return replace(layout, width=width, height=height, subsampled=False)


def reduction_factor(shape: tuple[int, int], most_pixels: int) -> int:
    by_area = math.sqrt(shape[0] * shape[1] / most_pixels)
    by_length = max(shape) / most_pixels  # of a line so thin that its short side cannot shrink
    return math.ceil(max(by_area, by_length))


def reduce(samples: np.ndarray, layout: Layout, shape: tuple[int, int]) -> np.ndarray:
    small = np.empty((len(layout.shapes), *shape), np.float32)
    for target, plane, black in zip(small, layout.planes(samples), layout.blacks, strict=True):
        target[...] = shrink_plane(plane, shape)
        target -= np.float32(black)
    if layout.grey_level != 1:
        small *= np.float32(1 / layout.grey_level)
    if layout.colour == "rgb":
        return (RGB_TO_YCBCR @ small.reshape(3, -1)).reshape(small.shape)
    return small


def cell_of_each_sample(layout: Layout, shape: tuple[int, int]) -> np.ndarray:
    """Return, for each sample of a frame, the flat index of the reduced picture's pixel that it lies in.

    Where all planes have one shape it is for the first alone, to save memory, and is to be read round and round.
    """

    def along(length: int, cells: int) -> np.ndarray:
        return ((np.arange(length) + 0.5) * cells / length).astype(np.uint16)

    planes = layout.shapes if layout.subsampled else layout.shapes[:1]
    grids = [along(h, shape[0])[:, None] * np.uint16(shape[1]) + along(w, shape[1]) for h, w in planes]
    return np.concatenate([grid.reshape(-1) for grid in grids])


def covered_cells(mask: np.ndarray, shape: tuple[int, ...], *, above: float = 0.0) -> np.ndarray:
    """Return a mask of 0 and 1 in another shape, set in each cell of which it covers more than the share `above`."""
    shares = cv2.resize(mask.astype(np.float32), shape[::-1], interpolation=cv2.INTER_AREA)
    return (shares > above).view(np.uint8)


def detail_of(luma: np.ndarray) -> float:
    """Return the mean size of a picture's fine detail in grey levels: about 4 in an ordinary scene."""
    luma = cv2.GaussianBlur(luma, (5, 5), 0.6)
    return float(np.abs(luma - cv2.blur(luma, (9, 9))).mean())


def halved(planes: np.ndarray) -> np.ndarray:
    """Return the mean of each 2x2 block of planes with even sides."""
    out = np.empty((len(planes), *halved_shape(planes.shape[1:])), np.float32)
    for plane, target in zip(planes, out, strict=True):
        cv2.resize(plane, target.shape[::-1], target, interpolation=cv2.INTER_AREA)
    return out


def doubled(plane: np.ndarray) -> np.ndarray:
    """Return a plane with each of its pixels as a block of 2x2."""
    return cv2.resize(plane, None, fx=2, fy=2, interpolation=cv2.INTER_NEAREST)


def halved_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    return (shape[0] + 1) // 2, (shape[1] + 1) // 2
