"""What is seen of one object in one frame."""

from typing import NamedTuple

import numpy as np

from rpca_app.scene.foreground.looks import Looks
from rpca_app.scene.foreground.outlines import Blob, Box

# An object stirs if this share of its pixels changed by this share of its contrast, and by some grey levels.
STIRRING_PIXELS, STIRRING_CONTRAST, STIRRING_LEVELS = 0.045, 0.35, 6.0
CUT_PROMINENCE = 0.15
SPECK_THICKNESS = 0.035  # of the frame's longer side


class Stage(NamedTuple):
    """The frames that objects move in."""

    width: int
    height: int
    cell: float  # pixels in one of the reduced picture's
    interval: float  # the usual seconds from frame to frame


class Sighting(NamedTuple):
    box: Box
    area: int
    looks: Looks
    stirs: bool
    blobs: tuple[Blob, ...]

    @classmethod
    def of(cls, blob: Blob, contrast: np.ndarray, earlier: np.ndarray) -> "Sighting":
        change = np.abs(contrast[blob.cells] - earlier[blob.cells])[blob.covered]
        changed = np.count_nonzero(change > max(STIRRING_LEVELS, STIRRING_CONTRAST * blob.looks.contrast))
        return cls(blob.box, blob.area, blob.looks, bool(changed > STIRRING_PIXELS * change.size), (blob,))

    def joined(self, part: "Sighting") -> "Sighting":
        box, area = self.box.union(part.box), self.area + part.area
        return Sighting(box, area, self.looks, self.stirs or part.stirs, self.blobs + part.blobs)

    @property
    def length(self) -> int:
        return max(self.box.width, self.box.height)

    @property
    def middle(self) -> complex:
        """Of the box. Points of the plane are complex numbers: x + iy."""
        return complex(self.box.left + self.box.right, self.box.top + self.box.bottom) / 2

    def prominence(self, stage: Stage) -> float:
        """From 0 to 1: little if the frame's edge cuts it, and most in the middle."""
        box = self.box
        margin = min(box.left, box.top, stage.width - box.right, stage.height - box.bottom)
        return CUT_PROMINENCE if margin <= stage.cell else 0.5 + margin / min(stage.width, stage.height)

    def is_speck(self, stage: Stage) -> bool:
        """It could be a drop, a flake or an insect: small or thin, or a bright blur close to the lens."""
        if self.looks.is_bright and self.looks.is_blurred:
            return True
        return self.area / self.length < SPECK_THICKNESS * max(stage.width, stage.height)


def common_shift(before: Box, after: Box, stage: Stage) -> complex:
    """How far both sides of a box went the same way. One that only swells or shrinks goes nowhere."""

    def along(lows: tuple[int, int], highs: tuple[int, int], limit: int) -> float:
        low, high = lows[1] - lows[0], highs[1] - highs[0]
        if lows == (0, 0):  # the frame's edge holds this side still
            return high / 2
        if highs == (limit, limit):
            return low / 2
        return min(low, high, key=abs) if low * high > 0 else 0

    across = along((before.left, after.left), (before.right, after.right), stage.width)
    down = along((before.top, after.top), (before.bottom, after.bottom), stage.height)
    return complex(across, down)
