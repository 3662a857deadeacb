"""Following a moving camera from frame to frame, over a bounded stretch around the frames in hand."""

from dataclasses import dataclass

import cv2
import numpy as np

from rpca_app.media.layout import Frame, Layout
from rpca_app.runtime.threads import each
from rpca_app.scene.camera.movers import Neighbour, find_movers
from rpca_app.scene.camera.registration import find_homography, matched_brightness
from rpca_app.scene.geometry.homographies import corners, transformed
from rpca_app.scene.geometry.reduced import MASK_PIXELS, reduce, reduced_shape

# The flow compares frames between which the camera goes this many pixels, within these numbers of frames:
# a slow camera follows a slow subject.
BASELINE_PIXELS, SHORTEST_BASELINE, BASELINE = 4, 2, 6
LINGER = 4  # frames on each side whose movers count too, for someone who stops for a moment
MARGIN = LINGER + BASELINE  # frames on each side that a frame's movers depend on

Homographies = dict[int, np.ndarray]  # from one frame to others, by their indices, in pixels of the reduced picture


@dataclass
class Viewpoint:
    frame: Frame
    grey: np.ndarray  # reduced, in 8 bits
    from_previous: np.ndarray | None = None  # a homography; None where the camera was lost
    movers: np.ndarray | None = None


class CameraPath:
    """It holds viewpoints by their index, which counts the frames that it was given."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self.shape = layout, reduced_shape(layout.shapes[0], MASK_PIXELS)
        self._held: dict[int, Viewpoint] = {}
        self.count = 0

    def __getitem__(self, index: int) -> Viewpoint:
        return self._held[index]

    def advance(self, frames: list[Frame], first_kept: int) -> None:
        """Follow the camera through more frames, and let go of old ones."""
        self._held = {index: held for index, held in self._held.items() if index >= first_kept}
        new = range(self.count, self.count + len(frames))
        self._held |= zip(new, each(self._viewpoint, frames), strict=True)
        self.count = new.stop
        each(self._register, (index for index in new if index > 0))

    def homographies_from(self, index: int, reach: int) -> Homographies:
        """Return those from one frame to all within reach, as far as the camera was followed."""
        chained = {index: np.eye(3)}
        for later in range(index + 1, min(index + reach + 1, self.count)):
            if (step := self[later].from_previous) is None:
                break
            chained[later] = step @ chained[later - 1]
        for earlier in range(index - 1, max(index - reach - 1, -1), -1):
            if (step := self[earlier + 1].from_previous) is None:
                break
            chained[earlier] = np.linalg.inv(step) @ chained[earlier + 1]
        return chained

    def movers(self, index: int) -> np.ndarray:
        """Return 1 where something moves of its own accord in a frame."""
        viewpoint = self[index]
        if viewpoint.movers is None:
            near, outline = self.homographies_from(index, BASELINE), corners(self.shape)
            way = transformed(outline, near[max(near)]) - transformed(outline, near[min(near)])
            speed = np.linalg.norm(way, axis=1).mean() / len(near) + 1e-3
            near = self.homographies_from(index, min(BASELINE, max(SHORTEST_BASELINE, round(BASELINE_PIXELS / speed))))
            ends = sorted({min(near), max(near)} - {index})
            viewpoint.movers = find_movers(viewpoint.grey, [Neighbour(self[end].grey, near[end]) for end in ends])
        return viewpoint.movers

    def lingering_movers(self, index: int) -> np.ndarray:
        """Return 1 where something moves in the nearest frames, or both a little before and a little after."""
        near, flags = self.homographies_from(index, LINGER), cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
        searched = sorted(other for other in near if other % 2 == 0) or [index]  # which is half the work

        def movers_of(other: int) -> np.ndarray:
            return cv2.warpPerspective(self.movers(other), near[other], self.shape[::-1], flags=flags)

        nearest = [movers_of(other) for other in searched if abs(other - index) <= 1]
        return np.bitwise_or.reduce([movers_of(searched[0]) & movers_of(searched[-1]), *nearest])

    def _viewpoint(self, frame: Frame) -> Viewpoint:
        return Viewpoint(frame, cv2.convertScaleAbs(np.maximum(reduce(frame.samples, self._layout, self.shape)[0], 0)))

    def _register(self, index: int) -> None:
        before, after = self[index - 1].grey, self[index].grey
        self[index].from_previous = find_homography(before, matched_brightness(after, before))
