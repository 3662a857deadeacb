"""Telling a camera that goes somewhere from one that only shakes."""

from fractions import Fraction

import numpy as np

from rpca_app.scene.camera.thumbnails import Thumbnail
from rpca_app.scene.geometry.homographies import corners, transformed

FAR = 0.12  # of the picture's longer side
SHORTEST_MOVE = 0.55  # seconds; anything quicker is a knock or a cut
FEWEST_STEPS = 3  # from thumbnail to thumbnail


class Travel:
    """The sum of the camera's motion since it was last steady."""

    def __init__(self, origin: Thumbnail) -> None:
        self._origin = origin
        self._latest = origin
        self._pose = np.eye(3)
        self._steps = 0
        self._seconds = Fraction(0)
        self._farthest = 0.0

    def add(self, thumbnail: Thumbnail) -> None:
        motion = self._latest.motion_to(thumbnail)
        if motion is not None:
            direct = self._origin.motion_to(thumbnail)  # a chain of steps would drift, even in one place
            self._pose = motion @ self._pose if direct is None else direct
            self._steps += 1
            self._seconds += thumbnail.time - self._latest.time
            outline = corners(thumbnail.shape)
            shift = np.linalg.norm(transformed(outline, self._pose) - outline, axis=1).mean()
            self._farthest = max(self._farthest, shift / max(thumbnail.shape))
        self._latest = thumbnail

    @property
    def is_a_move(self) -> bool:
        return self._farthest > FAR and self._steps >= FEWEST_STEPS and self._seconds >= SHORTEST_MOVE
