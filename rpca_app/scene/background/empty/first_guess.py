"""A first picture of the scene with nobody in it, from evenly lit sample frames."""

from itertools import pairwise

import cv2
import numpy as np

from rpca_app.scene.background.empty.differences import COMPARED_FRAMES, Picture, distance
from rpca_app.scene.background.empty.ghosts import without_ghosts
from rpca_app.scene.background.fit.centre import centre_of_pictures

SURROUNDINGS = 10  # a pixel is near motion within this fraction of the picture: about a person's width
FIDGET = 6  # 255ths of those surroundings in motion, at which a pixel counts a quarter


def empty_scene(pictures: np.ndarray, trust: np.ndarray, thresholds: np.ndarray) -> Picture:
    """Return a median of what won the vote and kept still. Someone who stands quite still wins too, and is mended."""
    moves = _moves(pictures, thresholds)
    weights = _stillness(moves) * trust**2
    weights = np.rint(255 * weights / weights.max(axis=0)).astype(np.uint8)
    median = centre_of_pictures(pictures, np.ones(len(pictures), np.float32), weights)
    visited = slice(None, None, max(1, len(pictures) // COMPARED_FRAMES))
    return without_ghosts(Picture(median), list(map(Picture, pictures[visited])), moves[visited], thresholds)


def _moves(pictures: np.ndarray, thresholds: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return, for each picture, 255 where it differs from the one before, and from the one after."""
    steps = [(distance(a, b) > thresholds).view(np.uint8) * np.uint8(255) for a, b in pairwise(pictures)]
    return list(pairwise([steps[0], *steps, steps[-1]]))


def _stillness(moves: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """Return weights for a first median. People fidget, so pixels near motion count for little."""
    reach = (max(moves[0][0].shape) // SURROUNDINGS) | 1
    weights = np.maximum(255 / (1 + np.arange(256) / FIDGET) ** 2, 1).astype(np.uint8)
    return np.stack([cv2.LUT(cv2.blur(cv2.max(*pair), (reach, reach)), weights) for pair in moves])
