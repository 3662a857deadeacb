"""What the stages of the pipeline hand to each other."""

from typing import NamedTuple

import numpy as np

from rpca_app.media.layout import Frame
from rpca_app.scene.background.model import Background
from rpca_app.scene.camera.shake import Camera
from rpca_app.scene.foreground.outlines import Box


class Window(NamedTuple):
    """All that is learned of a stretch of frames."""

    span: range  # of places, which count the frames that were read, from 0
    is_last: bool
    camera: Camera
    background: Background
    noise: np.ndarray  # the variance of luma and of chroma, on reduced pictures


class Rendered(NamedTuple):
    """A frame with its background."""

    frame: Frame
    background: np.ndarray
    motion: np.ndarray | None  # of a shaking camera, from the window's view to the frame's
    window: Window


class Separated(NamedTuple):
    """A frame with its background and the objects in front of it."""

    frame: Frame
    background: np.ndarray
    mask: np.ndarray  # height x width, 0 or 255
    boxes: list[Box]
    area: int
    level: float  # h, in grey levels: what E leaves of a residual for the noise
