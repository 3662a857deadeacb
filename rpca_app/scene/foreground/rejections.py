"""A check on the network: large, solid and lasting differences from the background that it takes for nothing.

Then either the mask or the background is wrong, and the user is told where to look.
"""

from dataclasses import dataclass
from fractions import Fraction

import cv2
import numpy as np

from rpca_app.scene.background.residual import Residual, chroma_size
from rpca_app.scene.foreground.belief import CERTAIN
from rpca_app.scene.foreground.detector import Believed
from rpca_app.scene.geometry.boxes import Box
from rpca_app.scene.geometry.morphology import disc, opened
from rpca_app.scene.geometry.reduced import halved

LOOK_SECONDS = Fraction(1, 10)
NOISE_MULTIPLE = 8.0  # times the noise, from which a difference is strong
LEAST_CONTRAST = 20.0  # grey levels
BELIEVED = 0.2  # the belief in an object or its shadow that accounts for a difference
BELIEF_REACH = 7  # cells across, for which it does so
SMALLEST_SHARE = 0.001  # of the picture
LARGEST_SHARE = 0.4  # a larger difference is one of light
SOLID = 0.35  # of its box
FILLED = 0.7  # of its pixels must each differ; the strokes of a clock's digits look solid only when blurred
SLIMMEST = 5  # times as long as it is wide; a longer streak is a wake or a wave
SHARP = 0.2  # of its contrast, by which it ends from one cell to the next; a pool of light fades out
SHORTEST_SECONDS = Fraction(1, 2)
LONGEST_GAP = Fraction(1, 2)  # seconds
FEWEST_LOOKS = 5  # that must find it


@dataclass
class Rejection:
    start: Fraction
    end: Fraction
    box: Box  # around all its places, in the frame's pixels
    latest: Box
    looks: int = 1

    @property
    def has_lasted(self) -> bool:
        return self.looks >= FEWEST_LOOKS and self.end - self.start >= SHORTEST_SECONDS


class RejectionFinder:
    """The check itself, which takes the frames in order."""

    def __init__(self, shape: tuple[int, int], watched: np.ndarray | None) -> None:
        self._shape = shape
        self._watched = watched
        self._ended: list[Rejection] = []
        self._open: list[Rejection] = []
        self._due = Fraction(-1)

    @property
    def all(self) -> list[Rejection]:
        return sorted([*self._ended, *(each for each in self._open if each.has_lasted)], key=lambda each: each.start)

    def apply(self, believed: Believed) -> None:
        frame = believed.gathered.rendered.frame
        if frame.time < self._due or believed.belief is None:
            return
        self._due = frame.time + LOOK_SECONDS - frame.duration / 2
        over = [each for each in self._open if frame.time - each.end > LONGEST_GAP]
        self._ended += [each for each in over if each.has_lasted]
        self._open = [each for each in self._open if each not in over]
        for box in self._rejected(believed):
            self._add(box, frame.time, frame.time + frame.duration)

    def _add(self, box: Box, start: Fraction, end: Fraction) -> None:
        for rejection in self._open:
            if _are_near(rejection.latest, box):
                rejection.looks += end > rejection.end
                rejection.end = end
                rejection.box = rejection.box.union(box)
                rejection.latest = box
                return
        self._open.append(Rejection(start, end, box, box))

    def _rejected(self, believed: Believed) -> list[Box]:
        assert believed.belief is not None
        residual = believed.gathered.evidence.residual
        noise = believed.gathered.evidence.noise
        luma = np.abs(residual.coarse[0])
        chroma = chroma_size(residual.coarse)
        contrast = np.maximum(luma, chroma)
        is_strong = luma > np.maximum(LEAST_CONTRAST, NOISE_MULTIPLE * noise.coarse)
        is_strong |= chroma > np.maximum(LEAST_CONTRAST, NOISE_MULTIPLE * noise.chroma)
        if (prior := believed.gathered.evidence.prior) is not None:
            is_strong &= prior.near_a_subject()
        if np.count_nonzero(is_strong) < SMALLEST_SHARE * is_strong.size:
            return []
        belief = cv2.dilate(cv2.add(*believed.belief)[::2, ::2], disc(BELIEF_REACH))
        is_rejected = opened((is_strong & (belief < BELIEVED * CERTAIN)).view(np.uint8), 3)
        if np.count_nonzero(is_rejected) < SMALLEST_SHARE * is_rejected.size:
            return []
        _, labels, statistics, _ = cv2.connectedComponentsWithStats(is_rejected)
        steps = np.max([cv2.morphologyEx(plane, cv2.MORPH_GRADIENT, disc(3)) for plane in residual.halved], axis=0) / 2
        differing = _differing_share(residual)
        boxes = []
        for label, (left, top, width, height, area) in enumerate(statistics.tolist()[1:], 1):
            is_compact = area >= SOLID * width * height and max(width, height) <= SLIMMEST * min(width, height)
            if not (is_compact and SMALLEST_SHARE <= area / labels.size <= LARGEST_SHARE):
                continue
            inside = (labels == label).view(np.uint8)
            outline = cv2.morphologyEx(inside, cv2.MORPH_GRADIENT, disc(3))
            box = Box(left, top, left + width, top + height)
            box = box.scaled(self._shape[1] / labels.shape[1], self._shape[0] / labels.shape[0])
            is_watched = self._watched is None or self._watched[box.region].any()
            is_sharp = cv2.mean(steps, outline)[0] > SHARP * cv2.mean(contrast, inside)[0]
            if is_watched and is_sharp and cv2.mean(differing, inside)[0] > FILLED:
                boxes.append(box)
        return boxes


def _differing_share(residual: Residual) -> np.ndarray:
    """Return the share of each cell's pixels that differ from the background."""
    differs = np.maximum(np.abs(residual.fine[0]), chroma_size(residual.fine)) > LEAST_CONTRAST / 2
    return halved(differs[None].astype(np.float32))[0]


def _are_near(one: Box, other: Box) -> bool:
    """Return whether two boxes overlap, or would if each were twice as large."""
    both = one.union(other)
    return both.width < 1.5 * (one.width + other.width) and both.height < 1.5 * (one.height + other.height)
