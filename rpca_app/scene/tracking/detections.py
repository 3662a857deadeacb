"""What is seen of one object in one frame."""

from typing import NamedTuple

import numpy as np

from rpca_app.scene.background.residual import Residual
from rpca_app.scene.foreground.blobs import Appearance
from rpca_app.scene.foreground.detector import Found
from rpca_app.scene.geometry.boxes import Box

ACTIVE_PIXELS = 0.045  # an object is active if this share of its pixels changed
ACTIVE_CONTRAST = 0.35  # by this share of its contrast
ACTIVE_LEVELS = 6.0  # and by this many grey levels, which is more than noise does
CUT_PROMINENCE = 0.15  # of an object that the frame's edge cuts, which makes a poor picture


class FrameGeometry(NamedTuple):
    width: int
    height: int
    cell: float  # pixels in one of the reduced picture's
    interval: float  # the usual seconds from frame to frame

    def margin(self, box: Box) -> int:
        """Return the distance from a box to the nearest edge of the frame."""
        return min(box.left, box.top, self.width - box.right, self.height - box.bottom)


class Detection(NamedTuple):
    box: Box
    area: int
    appearance: Appearance
    change: float  # the share of its pixels that differ from a moment ago

    @classmethod
    def of(cls, found: Found, earlier: Residual | None) -> "Detection":
        """Describe a blob. With no `earlier` residual to compare with, all of it counts as changed."""
        blob = found.blob
        change = 1.0
        if earlier is not None:
            steps = np.abs(blob.contrast - earlier.contrast(blob.cells))[blob.core.view(bool)]
            least = max(ACTIVE_LEVELS, ACTIVE_CONTRAST * blob.appearance.contrast)
            change = np.count_nonzero(steps > least) / steps.size
        return cls(blob.box, blob.area, blob.appearance, change)

    def joined(self, part: "Detection") -> "Detection":
        box = self.box.union(part.box)
        area = self.area + part.area
        return Detection(box, area, self.appearance, max(self.change, part.change))

    @property
    def is_active(self) -> bool:
        return self.change > ACTIVE_PIXELS

    @property
    def length(self) -> int:
        return max(self.box.width, self.box.height)

    @property
    def middle(self) -> complex:
        """The middle of the box. Points of the plane are complex numbers: x + iy."""
        return complex(self.box.left + self.box.right, self.box.top + self.box.bottom) / 2

    def prominence(self, geometry: FrameGeometry) -> float:
        """Return how good a picture it makes, from 0 to 1: best in the middle."""
        margin = geometry.margin(self.box)
        return CUT_PROMINENCE if margin <= geometry.cell else 0.5 + margin / min(geometry.width, geometry.height)


def common_shift(before: Box, after: Box, geometry: FrameGeometry) -> complex:
    """Return how far both sides of a box went the same way. One that only swells or shrinks goes nowhere."""

    def along(lows: tuple[int, int], highs: tuple[int, int], limit: int) -> float:
        low, high = lows[1] - lows[0], highs[1] - highs[0]
        if lows == (0, 0):  # the frame's edge holds this side still
            return high / 2
        if highs == (limit, limit):
            return low / 2
        return min(low, high, key=abs) if low * high > 0 else 0

    across = along((before.left, after.left), (before.right, after.right), geometry.width)
    down = along((before.top, after.top), (before.bottom, after.bottom), geometry.height)
    return complex(across, down)
