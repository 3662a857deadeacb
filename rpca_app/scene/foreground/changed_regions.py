"""Where a picture differs from its background at all, so that the network runs only there."""

import cv2
import numpy as np

from rpca_app.scene.background.noise import NoiseModel
from rpca_app.scene.background.residual import chroma_size
from rpca_app.scene.foreground.belief import CERTAIN
from rpca_app.scene.foreground.features import Evidence
from rpca_app.scene.foreground.network import MASK
from rpca_app.scene.geometry.boxes import Region
from rpca_app.scene.geometry.morphology import disc

STRIDE = MASK.stride
LEAST_CHANGE = 4.0  # times the noise; the network finds next to nothing that is fainter all over
STRONG_CHANGE = 4 * LEAST_CHANGE  # is always looked at again, since it may be someone who stands still
MARGIN = 4  # cells of context, at the least, that the network gets around a change
FAINTEST_PRIOR, NEAR_PRIOR = 12, 9  # of 255, and cells across: where a moving camera's subjects may be
OVERHEAD = 16  # tiles that take as long as one more region does


def changed_regions(evidence: Evidence, dismissed: np.ndarray | None = None) -> list[Region]:
    """Return rectangles of the halved picture that do not overlap, in whole tiles of the network's stride.

    A faint change that still looks like `dismissed`, a coarse residual in which the network found nothing, is left out.
    """
    change = _in_noises(evidence.residual.coarse, evidence.noise)
    is_changed = (change > LEAST_CHANGE).view(np.uint8)
    if dismissed is not None:
        is_new = _in_noises(evidence.residual.coarse - dismissed, evidence.noise) > LEAST_CHANGE
        is_changed &= is_new | (change > STRONG_CHANGE)
    if (prior := evidence.prior) is not None:  # parallax changes everything, and unseen ground nothing
        belief = np.maximum(prior.from_before, prior.from_after)
        is_changed &= cv2.dilate(belief, disc(NEAR_PRIOR)) > FAINTEST_PRIOR
        is_changed |= belief > CERTAIN // 2
    if not is_changed.any():
        return []
    height, width = is_changed.shape
    reach = np.ones((STRIDE + 2 * MARGIN,) * 2, np.uint8)
    tiles = cv2.dilate(is_changed, reach, anchor=(MARGIN, MARGIN))[::STRIDE, ::STRIDE].copy()
    return [
        np.s_[STRIDE * y : min(STRIDE * (y + rows), height), STRIDE * x : min(STRIDE * (x + columns), width)]
        for x, y, columns, rows in _rectangles(tiles)
    ]


def _in_noises(coarse: np.ndarray, noise: NoiseModel) -> np.ndarray:
    return np.maximum(np.abs(coarse[0]) / noise.coarse, chroma_size(coarse) / noise.chroma)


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
