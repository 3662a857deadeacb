"""Following a moving camera from frame to frame, over a bounded stretch around the frames in hand."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import cv2
import numpy as np

from rpca_app.media.layout import Frame, Layout
from rpca_app.runtime.threads import each
from rpca_app.scene.camera.homography import corners, find_homography, moved_points
from rpca_app.scene.camera.movers import Neighbour, find_movers
from rpca_app.scene.geometry.reduced import MASK_PIXELS, reduce, reduced_shape

STEP_TOLERANCE = 0.7  # pixels of the reduced picture
# The flow compares frames between which the camera goes this many pixels, within these numbers of frames:
# a slow camera follows a slow subject.
BASELINE_PIXELS, SHORTEST_BASELINE, BASELINE = 4, 2, 6


@dataclass
class Viewpoint:
    frame: Frame
    grey: np.ndarray  # reduced, in 8 bits
    step: np.ndarray | None = None  # the homography from the frame before; None where the camera was lost
    movers: np.ndarray | None = None


class CameraPath:
    """Viewpoints by their number in `frames`."""

    def __init__(self, frames: Iterator[Frame], layout: Layout) -> None:
        self._frames, self._layout = frames, layout
        self.shape = reduced_shape(layout.shapes[0], MASK_PIXELS)
        self._held: dict[int, Viewpoint] = {}
        self.count = 0  # of those read so far

    def __getitem__(self, number: int) -> Viewpoint:
        return self._held[number]

    def hold(self, numbers: range) -> None:
        """Read on to the end of `numbers`, and let go of all before them."""
        self._held = {number: held for number, held in self._held.items() if number >= numbers.start - BASELINE}
        frames = list(islice(self._frames, max(0, numbers.stop + BASELINE - self.count)))
        new = range(self.count, self.count + len(frames))
        self._held |= zip(new, each(self._viewpoint, frames), strict=True)
        self.count = new.stop
        each(self._find_step, (number for number in new if number > 0))

    def links_from(self, number: int, reach: int) -> dict[int, np.ndarray]:
        """The homographies from one frame to those within reach, as far as the camera was followed."""
        links = {number: np.eye(3)}
        for later in range(number + 1, min(number + reach + 1, self.count)):
            if (step := self[later].step) is None:
                break
            links[later] = step @ links[later - 1]
        for earlier in range(number - 1, max(number - reach - 1, -1), -1):
            if (step := self[earlier + 1].step) is None:
                break
            links[earlier] = np.linalg.inv(step) @ links[earlier + 1]
        return links

    def movers(self, number: int) -> np.ndarray:
        viewpoint = self[number]
        if viewpoint.movers is None:
            links = self.links_from(number, BASELINE)
            outline = corners(self.shape)
            gone = np.linalg.norm(
                moved_points(outline, links[max(links)]) - moved_points(outline, links[min(links)]), axis=1
            )
            speed = gone.mean() / len(links) + 1e-3
            links = self.links_from(number, min(BASELINE, max(SHORTEST_BASELINE, round(BASELINE_PIXELS / speed))))
            ends = sorted({min(links), max(links)} - {number})
            viewpoint.movers = find_movers(viewpoint.grey, [Neighbour(self[end].grey, links[end]) for end in ends])
        return viewpoint.movers

    def _viewpoint(self, frame: Frame) -> Viewpoint:
        return Viewpoint(frame, cv2.convertScaleAbs(np.maximum(reduce(frame.samples, self._layout, self.shape)[0], 0)))

    def _find_step(self, number: int) -> None:
        before, after = self[number - 1].grey, self[number].grey
        self[number].step = find_homography(before, matched_brightness(after, before), None, STEP_TOLERANCE)


def matched_brightness(picture: np.ndarray, like: np.ndarray, where: np.ndarray | None = None) -> np.ndarray:
    """Point tracking takes a change of exposure for motion."""
    return cv2.convertScaleAbs(picture, alpha=(cv2.mean(like, where)[0] + 1) / (cv2.mean(picture, where)[0] + 1))
