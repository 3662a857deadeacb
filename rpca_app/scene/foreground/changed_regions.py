"""Where a picture differs from its background at all, so that the network runs only there."""

import cv2
import numpy as np

from rpca_app.scene.background.residual import chroma_size
from rpca_app.scene.foreground.features import Evidence
from rpca_app.scene.foreground.network import STRIDE
from rpca_app.scene.geometry.boxes import Region

LEAST_CHANGE = 4.0  # times the noise; the network finds next to nothing that is fainter all over
MARGIN = 4  # cells of context, at the least, that the network gets around a change
OVERHEAD = 16  # tiles that take as long as one more region does


def changed_regions(evidence: Evidence) -> list[Region]:
    """Return rectangles of the halved picture that do not overlap, in whole tiles of the network's stride."""
    coarse, noise = evidence.residual.coarse, evidence.noise
    change = np.maximum(np.abs(coarse[0]) / noise.coarse, chroma_size(coarse) / noise.chroma)
    is_changed = (change > LEAST_CHANGE).view(np.uint8)
    if evidence.movers is not None:
        is_changed &= evidence.movers
    if not is_changed.any():
        return []
    height, width = is_changed.shape
    reach = np.ones((STRIDE + 2 * MARGIN,) * 2, np.uint8)
    tiles = cv2.dilate(is_changed, reach, anchor=(MARGIN, MARGIN))[::STRIDE, ::STRIDE].copy()
    return [
        np.s_[STRIDE * y : min(STRIDE * (y + rows), height), STRIDE * x : min(STRIDE * (x + columns), width)]
        for x, y, columns, rows in _rectangles(tiles)
    ]


def _rectangles(tiles: np.ndarray) -> list[cv2.typing.Rect]:
    while True:
        outlines, _ = cv2.findContours(tiles, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
        boxes = [cv2.boundingRect(outline) for outline in outlines]
        covered = cv2.countNonZero(tiles)
        for left, top, width, height in boxes:
            tiles[top : top + height, left : left + width] = 1
        if cv2.countNonZero(tiles) == covered:
            break
    whole = _, _, width, height = cv2.boundingRect(tiles)
    return [whole] if covered + OVERHEAD * (len(boxes) - 1) > width * height else boxes
