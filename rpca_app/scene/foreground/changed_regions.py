"""Where a picture differs from its background at all, so that the network runs only there."""

import math
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.scene.foreground.belief import CERTAIN
from rpca_app.scene.foreground.features import Evidence
from rpca_app.scene.foreground.network import MASK
from rpca_app.scene.foreground.strength import strength_of
from rpca_app.scene.geometry.boxes import Box, Region

STRIDE = MASK.stride
LEAST_CHANGE = 4.0  # times the noise; the network finds next to nothing that is fainter all over
STRONG_CHANGE = 4 * LEAST_CHANGE  # is always looked at again, since it may be someone who stands still
MARGIN = 4  # cells of context, at the least, that the network gets around a change; also the side of a block
BLOCKS = STRIDE // MARGIN  # along the side of a tile
OVERHEAD = 6  # tiles that take as long as one more region does


class _Gap(NamedTuple):
    """A run of rows or columns of blocks without a change."""

    width: int
    border: int  # between two tiles, with a margin to the changes on both sides


def changed_regions(evidence: Evidence, dismissed: np.ndarray | None = None) -> list[Region]:
    """Return rectangles of the halved picture that do not overlap, in whole tiles of the network's stride.

    A faint change that still looks like `dismissed`, a coarse residual in which the network found nothing, is left out.
    """
    strength = evidence.strength()
    if strength.max() <= LEAST_CHANGE and evidence.prior is None:
        return []
    is_changed = strength > LEAST_CHANGE
    if dismissed is not None:
        news = strength_of(np.zeros_like(strength), evidence.residual.coarse - dismissed, evidence.noise)
        is_changed &= (news > LEAST_CHANGE) | (strength > STRONG_CHANGE)
    if (prior := evidence.prior) is not None:  # parallax changes everything, and unseen ground nothing
        is_changed &= prior.near_a_subject()
        is_changed |= np.maximum(prior.from_before, prior.from_after) > CERTAIN // 2
    if not is_changed.any():
        return []
    blocks = _any_in_blocks(is_changed.view(np.uint8))
    tiles = _rectangles(blocks, Box.around(blocks))
    return [box.scaled(STRIDE, STRIDE).within(is_changed.shape).region for box in tiles]


def _any_in_blocks(is_changed: np.ndarray) -> np.ndarray:
    """Return 1 for each square of MARGIN cells that holds a change."""
    return cv2.dilate(is_changed, np.ones((MARGIN, MARGIN), np.uint8), anchor=(0, 0))[::MARGIN, ::MARGIN].copy()


def _rectangles(blocks: np.ndarray, around: Box) -> list[Box]:
    """Return boxes of tiles for the changed blocks within a box. It is cut in two, again and again, while that pays."""
    whole = [_tiles_around(around, blocks.shape)]
    if _cost(whole) <= 2 * OVERHEAD:
        return whole
    pieces = []
    for half in _halves(blocks, around):
        pieces += _rectangles(blocks, Box.around(blocks[half.region]).moved(half.left, half.top))
    return pieces if pieces and _cost(pieces) < _cost(whole) else whole


def _halves(blocks: np.ndarray, box: Box) -> tuple[Box, ...]:
    """Return the two sides of the widest gap along a border of tiles, or nothing if changes touch every border."""
    part = blocks[box.region]
    across = _widest_gap(box.left + np.flatnonzero(part.any(axis=0)))
    down = _widest_gap(box.top + np.flatnonzero(part.any(axis=1)))
    if across.width > down.width:
        return box._replace(right=across.border), box._replace(left=across.border)
    if down.width > 0:
        return box._replace(bottom=down.border), box._replace(top=down.border)
    return ()


def _widest_gap(taken: np.ndarray) -> _Gap:
    """Return the widest gap between some rows or columns. Of equals it is the middle one, so that cuts nest little."""
    gaps = [_Gap(0, 0)]
    for before, after in pairwise(taken.tolist()):
        border = (after - 1) // BLOCKS * BLOCKS
        if border > before + 1:
            gaps.append(_Gap(after - before, border))
    width = max(gap.width for gap in gaps)
    widest = [gap for gap in gaps if gap.width == width]
    return widest[len(widest) // 2]


def _tiles_around(box: Box, shape: tuple[int, ...]) -> Box:
    """Return the tiles that hold a box of blocks, and one more block on each side."""
    left, top, right, bottom = box.widened(1).within(shape)
    return Box(left // BLOCKS, top // BLOCKS, math.ceil(right / BLOCKS), math.ceil(bottom / BLOCKS))


def _cost(tiles: list[Box]) -> int:
    return sum(OVERHEAD + box.width * box.height for box in tiles)
