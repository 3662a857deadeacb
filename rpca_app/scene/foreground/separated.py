"""A frame with its background and its mask, which every output is made from."""

from typing import NamedTuple

import numpy as np

from rpca_app.media.frames.layout import Frame
from rpca_app.scene.background.noise import NoiseModel
from rpca_app.scene.foreground.belief import Belief
from rpca_app.scene.foreground.detector import Detected
from rpca_app.scene.foreground.outlines import Patch


class Separated(NamedTuple):
    """A frame with its background and the objects in front of it."""

    frame: Frame
    background: np.ndarray
    shape: tuple[int, int]
    patches: list[Patch]  # of the mask
    noise: NoiseModel
    belief: Belief | None
    unseen: np.ndarray | None  # 1 where no frame shows the scene, on a smaller picture

    @classmethod
    def of(cls, part: Detected, shape: tuple[int, int]) -> "Separated":
        rendered = part.rendered
        patches = [found.patch for found in part.found if found.patch is not None]
        return cls(rendered.frame, rendered.shown, shape, patches, rendered.noise, part.belief, rendered.unseen)

    @property
    def area(self) -> int:
        return sum(patch.area for patch in self.patches)

    @property
    def share(self) -> float:
        return self.area / (self.shape[0] * self.shape[1])

    def mask(self) -> np.ndarray:
        """Return the mask: height x width, 0 or 255."""
        mask = np.zeros(self.shape, np.uint8)
        for patch in self.patches:
            mask[patch.box.region] |= patch.inside
        return mask
