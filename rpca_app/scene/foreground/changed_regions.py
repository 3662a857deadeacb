"""Where a picture differs from its background at all, so that the network runs only there."""

import cv2
import numpy as np

from rpca_app.runtime.jit import kernel
from rpca_app.scene.background.noise import NoiseModel
from rpca_app.scene.foreground.belief import CERTAIN
from rpca_app.scene.foreground.features import SINGLE_CELL, Evidence
from rpca_app.scene.foreground.network import MASK
from rpca_app.scene.geometry.boxes import Region

STRIDE = MASK.stride
LEAST_CHANGE = 4.0  # times the noise; the network finds next to nothing that is fainter all over
STRONG_CHANGE = 4 * LEAST_CHANGE  # is always looked at again, since it may be someone who stands still
MARGIN = 4  # cells of context, at the least, that the network gets around a change
OVERHEAD = 16  # tiles that take as long as one more region does


def changed_regions(evidence: Evidence, dismissed: np.ndarray | None = None) -> list[Region]:
    """Return rectangles of the halved picture that do not overlap, in whole tiles of the network's stride.

    A faint change that still looks like `dismissed`, a coarse residual in which the network found nothing, is left out.
    """
    luma = evidence.residual.halved[0]
    coarse = evidence.residual.coarse
    height, width = luma.shape
    is_changed = np.empty((height, width), np.uint8)
    known = coarse if dismissed is None else dismissed
    count = _mark_changes(luma, coarse, known, dismissed is not None, evidence.noise, is_changed)
    if count == 0 and evidence.prior is None:
        return []
    if (prior := evidence.prior) is not None:  # parallax changes everything, and unseen ground nothing
        is_changed &= prior.near_a_subject()
        is_changed |= np.maximum(prior.from_before, prior.from_after) > CERTAIN // 2
    if not is_changed.any():
        return []
    reach = np.ones((STRIDE + 2 * MARGIN,) * 2, np.uint8)
    tiles = cv2.dilate(is_changed, reach, anchor=(MARGIN, MARGIN))[::STRIDE, ::STRIDE].copy()
    return [
        np.s_[STRIDE * y : min(STRIDE * (y + rows), height), STRIDE * x : min(STRIDE * (x + columns), width)]
        for x, y, columns, rows in _rectangles(tiles)
    ]


@kernel
def _mark_changes(
    luma: np.ndarray, coarse: np.ndarray, dismissed: np.ndarray, has_dismissed: bool, noise: NoiseModel, out: np.ndarray
) -> int:
    """Mark the cells that differ by more than the noise of their luma or chroma, in one pass, and count them."""
    count = 0
    colour = np.float32(len(coarse) > 1)
    blue = min(1, len(coarse) - 1)
    red = len(coarse) - 1
    for y in range(len(out)):
        for x in range(out.shape[1]):
            own = coarse[0, y, x]
            u = coarse[blue, y, x]
            v = coarse[red, y, x]
            per_luma = np.float32(1) / noise.coarse[y, x] ** 2
            per_chroma = colour / noise.chroma[y, x] ** 2
            speck = luma[y, x] / (SINGLE_CELL * noise.fine[y, x])
            change = max(own * own * per_luma, (u * u + v * v) * per_chroma, speck * speck)
            own = own - dismissed[0, y, x]
            u = u - dismissed[blue, y, x]
            v = v - dismissed[red, y, x]
            news = max(own * own * per_luma, (u * u + v * v) * per_chroma)
            is_new = (not has_dismissed) | (news > LEAST_CHANGE**2) | (change > STRONG_CHANGE**2)
            out[y, x] = (change > LEAST_CHANGE**2) & is_new
            count += out[y, x]
    return count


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
