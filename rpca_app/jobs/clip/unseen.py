"""How much of a clip's background lies on ground that no frame shows."""

from fractions import Fraction
from typing import NamedTuple

import cv2

from rpca_app.scene.foreground.separated import Separated
from rpca_app.scene.geometry.boxes import Box


class Worst(NamedTuple):
    """The frame that has the most of it."""

    share: float
    time: Fraction
    box: Box


class UnseenGround:
    def __init__(self, shape: tuple[int, int]) -> None:
        self.worst: Worst | None = None
        self._shape = shape
        self._total = 0.0
        self._frames = 0

    def add(self, part: Separated) -> None:
        self._frames += 1
        if part.unseen is None:
            return
        share = cv2.countNonZero(part.unseen) / part.unseen.size
        self._total += share
        if self.worst is None or share > self.worst.share:
            height, width = part.unseen.shape
            box = Box.around(part.unseen).scaled(self._shape[1] / width, self._shape[0] / height)
            self.worst = Worst(share, part.frame.time, box)

    @property
    def share(self) -> float:
        """The share of all pixels of all frames."""
        return self._total / max(1, self._frames)
