"""What the stages of the pipeline hand to each other."""

from typing import NamedTuple

import numpy as np

from rpca_app.media.layout import Frame
from rpca_app.scene.background.model import Background
from rpca_app.scene.camera.changes import ViewChange
from rpca_app.scene.camera.shake import Camera
from rpca_app.scene.foreground.outlines import Blob, Box
from rpca_app.scene.foreground.statistics import Statistics


class FixedView(NamedTuple):
    """All that is learned of a scene from a window's key frames."""

    camera: Camera
    background: Background
    statistics: Statistics
    never_seen: np.ndarray | None  # where the scene was hidden in every key frame, on a reduced picture


class Window(NamedTuple):
    span: range  # of places, which count the frames that were read, from 0
    ends_view: bool
    change: ViewChange | None  # that ends it, unless the clip does
    view: FixedView | None  # None if the camera moves


class Rendered(NamedTuple):
    """A frame with its background."""

    frame: Frame
    background: np.ndarray
    level: float  # h, in grey levels: what E leaves of a residual for the noise
    usual: Statistics  # as this frame sees the scene
    is_judged: bool = True  # not between two views, nor where a moving camera was lost
    ends_view: bool = False
    # Of a moving camera: 0 where nothing moves of its own accord, and the homography from the frame before.
    gate: np.ndarray | None = None
    step: np.ndarray | None = None


class Detected(NamedTuple):
    """A frame with its background and the blobs that differ from it."""

    frame: Frame
    background: np.ndarray
    level: float
    blobs: list[Blob]
    contrast: np.ndarray  # of each pixel of the reduced picture with its background
    ends_view: bool
    step: np.ndarray | None = None


class Patch(NamedTuple):
    box: Box
    inside: np.ndarray  # the box's pixels, 0 or 255


class Object(NamedTuple):
    number: int | None  # of its track
    box: Box
    area: int
    patches: tuple[Patch, ...]  # objects that touch share theirs
    trail: tuple[tuple[int, int], ...]  # where its middle has lately been


class Separated(NamedTuple):
    """A frame with its background and the objects in front of it."""

    frame: Frame
    background: np.ndarray
    level: float
    shape: tuple[int, int]
    objects: list[Object]

    @property
    def area(self) -> int:
        return sum(found.area for found in self.objects)

    @property
    def patches(self) -> list[Patch]:
        return [patch for found in self.objects for patch in found.patches]

    def mask(self) -> np.ndarray:
        """Height x width, 0 or 255."""
        mask = np.zeros(self.shape, np.uint8)
        for box, inside in self.patches:
            mask[box.region] |= inside
        return mask
