"""What the stages of the pipeline hand to each other."""

from typing import NamedTuple

import numpy as np

from rpca_app.media.layout import Frame
from rpca_app.scene.background.model import Background
from rpca_app.scene.camera.changes import ViewChange
from rpca_app.scene.camera.shake import Camera
from rpca_app.scene.foreground.noise import NoiseModel


class FixedView(NamedTuple):
    """All that is learned of a scene from a window's key frames."""

    camera: Camera
    background: Background
    noise: NoiseModel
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
    noise: NoiseModel  # as this frame sees the scene
    is_judged: bool = True  # not between two views, nor where a moving camera was lost
    ends_view: bool = False
    # Of a moving camera: 0 where nothing moves of its own accord, and the homography from the frame before.
    movers: np.ndarray | None = None
    step: np.ndarray | None = None
