"""What the last stage gives for each frame."""

from typing import NamedTuple

import numpy as np

from rpca_app.media.layout import Frame
from rpca_app.scene.background.noise import NoiseModel
from rpca_app.scene.foreground.belief import Belief
from rpca_app.scene.foreground.detector import Detected
from rpca_app.scene.foreground.outlines import Patch
from rpca_app.scene.geometry.boxes import Box


class Object(NamedTuple):
    number: int | None  # of its track
    box: Box
    area: int
    patches: tuple[Patch, ...]  # objects that touch share theirs
    trail: tuple[tuple[int, int], ...]  # where its middle has lately been


class Separated(NamedTuple):
    """It holds a frame with its background and the objects in front of it."""

    frame: Frame
    background: np.ndarray
    shape: tuple[int, int]
    objects: list[Object]
    noise: NoiseModel
    belief: Belief | None
    unseen: np.ndarray | None  # 1 where no frame shows the scene, on a smaller picture

    @classmethod
    def of(cls, part: Detected, shape: tuple[int, int], objects: list[Object]) -> "Separated":
        rendered = part.rendered
        return cls(rendered.frame, rendered.shown, shape, objects, rendered.noise, part.belief, rendered.unseen)

    @property
    def area(self) -> int:
        return sum(found.area for found in self.objects)

    @property
    def share(self) -> float:
        return self.area / (self.shape[0] * self.shape[1])

    @property
    def patches(self) -> list[Patch]:
        return [patch for found in self.objects for patch in found.patches]

    def mask(self) -> np.ndarray:
        """Return the mask: height x width, 0 or 255."""
        mask = np.zeros(self.shape, np.uint8)
        for patch in self.patches:
            mask[patch.box.region] |= patch.inside
        return mask
