"""A blob's outline at full size: the mask that users see."""

from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.scene.foreground.belief import CERTAIN
from rpca_app.scene.foreground.blobs import FAINTEST, Blob
from rpca_app.scene.foreground.edges import FullSize, refined
from rpca_app.scene.geometry.boxes import Box

COARSE = 1.5  # pixels in a cell, from which an outline is refined


class Patch(NamedTuple):
    box: Box
    inside: np.ndarray  # the box's pixels, 0 or 255
    area: int


def least_belief(sensitivity: float) -> float:
    """Return the belief above which a pixel is in the mask: a half at 1, falling towards FAINTEST."""
    return FAINTEST + (1 - FAINTEST) / (1 + sensitivity**2 / (1 - 2 * FAINTEST))


class Outliner:
    """The maker of outlines in frames of `shape`, for blobs that were found on pictures of `reduced`."""

    def __init__(
        self, shape: tuple[int, int], reduced: tuple[int, int], sensitivity: float, watched: np.ndarray | None
    ) -> None:
        self._down = shape[0] / reduced[0]
        self._across = shape[1] / reduced[1]
        self._watched = watched
        self._least_belief = least_belief(sensitivity)
        # Moves the threshold to the middle, where the refinement takes the edge to be.
        knots = (0, self._least_belief * CERTAIN, CERTAIN)
        self._levels = np.rint(np.interp(np.arange(CERTAIN + 1), knots, (0, CERTAIN / 2, CERTAIN))).astype(np.uint8)

    def outline(self, blob: Blob, full: FullSize) -> Patch | None:
        """Return a blob's part of the mask, if it is believed in as a whole. The peak of a doubtful one is noise."""
        if blob.appearance.belief < self._least_belief:
            return None
        rows, columns = blob.cells
        frame = Box(columns.start, rows.start, columns.stop, rows.stop).scaled(self._across, self._down)
        soft = cv2.resize(cv2.LUT(blob.soft, self._levels), (frame.width, frame.height))
        if self._across >= COARSE:
            nearby = cv2.resize(cv2.dilate(blob.contrast, np.ones((3, 3), np.uint8)), soft.shape[::-1])
            inside = refined(soft, nearby, frame.top, frame.left, full)
        else:
            inside = (soft > CERTAIN // 2) * np.uint8(255)
        if self._watched is not None:
            inside &= self._watched[frame.region]
        tight = Box.around(inside)
        return Patch(tight.moved(frame.left, frame.top), inside[tight.region], cv2.countNonZero(inside))
