"""Voting for the scene: it is what recurs exactly, and passers-by do not.

A median fails where the scene is hidden more than half the time. This works while it shows in two frames.
"""

import cv2
import numpy as np

from rpca_app.runtime.jit import kernel
from rpca_app.scene.background.empty.differences import COMPARED_FRAMES

f32 = np.float32
CELL = 4  # pixels
# The mean differences within which two cells agree.
TOLERANCE = 8.0  # of their values, in grey levels
DETAIL_SHARE = 0.6  # of their fine detail, as a share of how much there is
DETAIL_TOLERANCE = 0.3  # grey levels, added to that share

CHANCE = 0.03  # a share of the votes that proves nothing
ENOUGH = 0.7  # of the most votes, from which a frame has won
SURROUNDINGS = 15  # cells across, over which the most votes are compared
POOLING = 1.0  # cells, by which the votes are blurred
# Frames this near in time, as a share of all, do not vote for each other: a slow passer-by recurs in them.
NEIGHBOURHOOD = 1 / 12


def count_votes(pictures: np.ndarray) -> np.ndarray:
    """Return, for each sample frame and cell, the share of the other frames that show the same there."""
    count, _, height, width = pictures.shape
    details = np.stack([picture[0] - cv2.blur(picture[0], (7, 7)) for picture in pictures])
    cells = (width // CELL, height // CELL)
    amounts = np.stack([cv2.resize(np.abs(detail), cells, interpolation=cv2.INTER_AREA) for detail in details])
    tolerances = f32(DETAIL_SHARE) * amounts + f32(DETAIL_TOLERANCE)
    voters = np.unique(np.linspace(0, count - 1, COMPARED_FRAMES).round().astype(int))
    votes = np.zeros_like(amounts)
    for index in range(count):
        others = voters[np.abs(voters - index) > NEIGHBOURHOOD * count]
        _vote(pictures, details, index, others, tolerances[index], votes[index])
        # The neighbours must agree too, but cannot make up for a cell that does not.
        votes[index] = np.sqrt(votes[index] * cv2.GaussianBlur(votes[index], (0, 0), POOLING)) / len(others)
    return votes


def winners(votes: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return how near each pixel of each frame comes to the most votes, from 0 to 1. On water all are near 1."""
    best = votes.max(axis=0)
    # What alone recurs in the midst of water is something that floats there.
    around = cv2.medianBlur(np.rint(255 * best).astype(np.uint8), SURROUNDINGS) / f32(255)
    best = np.minimum(best, 2 * around)
    shares = np.minimum(1, (votes + f32(CHANCE)) / (f32(ENOUGH) * best + f32(CHANCE))) ** 4
    return np.stack([cv2.resize(share, shape[::-1], interpolation=cv2.INTER_LINEAR) for share in shares])


@kernel
def _vote(
    pictures: np.ndarray, details: np.ndarray, index: int, others: np.ndarray, tolerance: np.ndarray, votes: np.ndarray
) -> None:
    planes = pictures.shape[1]
    (rows, columns) = votes.shape
    width = CELL * columns
    values = np.empty(width, f32)
    fine = np.empty(width, f32)
    for compared in others:
        for row in range(rows):
            for x in range(width):
                values[x] = 0
                fine[x] = 0
            for y in range(CELL * row, CELL * (row + 1)):
                for plane in range(planes):
                    own = pictures[index, plane, y]
                    other = pictures[compared, plane, y]
                    for x in range(width):
                        values[x] += abs(own[x] - other[x])
                own = details[index, y]
                other = details[compared, y]
                for x in range(width):
                    fine[x] += abs(own[x] - other[x])
            for column in range(columns):
                value = detail = f32(0)
                for x in range(CELL * column, CELL * (column + 1)):
                    value = value + values[x]
                    detail = detail + fine[x]
                misfit = ((value / f32(TOLERANCE)) ** 2 + (detail / tolerance[row, column]) ** 2) / f32(CELL**4)
                votes[row, column] += max(f32(0), f32(1) - misfit / f32(4)) ** 4  # close to exp(−misfit)
