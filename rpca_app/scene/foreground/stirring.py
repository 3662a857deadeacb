"""Where in a picture something stirs, so that masks are worked out only there."""

import cv2
import numpy as np

from rpca_app.jit import kernel

TILE = 8  # pixels; a region has a margin of at least this
OVERHEAD = 100  # tiles that take as long as one more region does


def stirring_regions(score: np.ndarray, seeds: np.ndarray, least_score: float) -> list[tuple[slice, slice]]:
    """Rectangles that do not overlap, around all that passes `least_score` and hangs together with a seed."""
    seeded = _tiles_with(seeds)
    _, labels = cv2.connectedComponents(_tiles_with((score > least_score).view(np.uint8)) | seeded)
    is_kept = np.zeros(labels.max() + 1, np.uint8)
    is_kept[labels[seeded > 0]] = 1
    tiles = cv2.dilate(is_kept[labels], np.ones((3, 3), np.uint8))
    while True:
        boxes = [
            cv2.boundingRect(outline)
            for outline in cv2.findContours(tiles, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
        ]
        covered = cv2.countNonZero(tiles)
        for left, top, width, height in boxes:
            tiles[top : top + height, left : left + width] = 1
        if cv2.countNonZero(tiles) == covered:
            break
    whole = cv2.boundingRect(tiles)
    if sum(width * height + OVERHEAD for _, _, width, height in boxes) > whole[2] * whole[3]:
        boxes = [whole]
    return [np.s_[TILE * y : TILE * (y + height), TILE * x : TILE * (x + width)] for x, y, width, height in boxes]


@kernel
def _tiles_with(marks: np.ndarray) -> np.ndarray:
    height, width = marks.shape
    tiles, band = np.zeros((-(-height // TILE), -(-width // TILE)), np.uint8), np.empty(width, np.uint8)
    for row in range(len(tiles)):
        band[:] = 0
        for line in marks[TILE * row : TILE * (row + 1)]:
            for x in range(width):
                band[x] |= line[x]
        for x in range(width):
            tiles[row, x // TILE] |= band[x]
    return tiles
