"""From a reduced, soft mask to blobs: each with its outline at full size, and its looks."""

from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.jit import kernel
from rpca_app.media.layout import Layout
from rpca_app.scene.foreground.edges import FullSize, refined
from rpca_app.scene.foreground.evidence import Evidence
from rpca_app.scene.foreground.looks import Looks, looks_of
from rpca_app.scene.morphology import local_maximum

# Of the picture, unless the user says otherwise. With tracks it is they that keep the noise out.
SMALLEST_TRACKED, SMALLEST_OBJECT = 1e-5, 1e-4
COARSE = 1.5  # pixels in a cell, from which an outline is refined

Region = tuple[slice, slice]


class Box(NamedTuple):
    """In pixels. `right` and `bottom` lie just outside it."""

    left: int
    top: int
    right: int
    bottom: int

    @property
    def width(self) -> int:
        return self.right - self.left

    @property
    def height(self) -> int:
        return self.bottom - self.top

    @property
    def region(self) -> Region:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def union(self, other: "Box") -> "Box":
        return Box(*map(min, self[:2], other[:2]), *map(max, self[2:], other[2:]))

    def scaled(self, across: float, down: float) -> "Box":
        return Box(
            round(self.left * across), round(self.top * down), round(self.right * across), round(self.bottom * down)
        )

    def moved(self, across: int, down: int) -> "Box":
        return Box(self.left + across, self.top + down, self.right + across, self.bottom + down)


class Blob(NamedTuple):
    box: Box
    inside: np.ndarray  # the box's pixels, 0 or 255
    area: int
    cells: Region  # of the reduced picture
    covered: np.ndarray  # which of those cells
    looks: Looks


class Outliner:
    def __init__(self, layout: Layout, min_area: int, watched: np.ndarray | None) -> None:
        self.layout, self.min_area, self.watched = layout, min_area, watched
        self.shape = layout.shapes[0]

    def blobs(self, soft: np.ndarray | None, evidence: Evidence, full: FullSize) -> list[Blob]:
        if soft is None:
            return []
        count, labels = cv2.connectedComponents((soft > 127).view(np.uint8))
        looks = looks_of(labels, count, evidence)
        found = []
        for label, (left, top, right, bottom) in enumerate(_boxes(labels, count).tolist()[1:], 1):
            cells = slice(max(top - 1, 0), bottom + 1), slice(max(left - 1, 0), right + 1)
            covered = labels[cells] == label
            patch = np.where(covered | (labels[cells] == 0), soft[cells], 0)
            box, inside = self._enlarged(patch, cells, evidence.contrast, full)
            if (area := cv2.countNonZero(inside)) >= max(1, self.min_area):
                found.append(Blob(box, inside, area, cells, covered, looks[label]))
        return found

    def _enlarged(
        self, patch: np.ndarray, cells: Region, contrast: np.ndarray, full: FullSize
    ) -> tuple[Box, np.ndarray]:
        down, across = self.shape[0] / contrast.shape[0], self.shape[1] / contrast.shape[1]
        top, left = cells[0].start, cells[1].start
        frame = Box(left, top, left + patch.shape[1], top + patch.shape[0]).scaled(across, down)
        enlarged = cv2.resize(patch, (frame.width, frame.height), interpolation=cv2.INTER_LINEAR)
        if across >= COARSE:
            nearby = cv2.resize(local_maximum(contrast[cells], 3), enlarged.shape[::-1], interpolation=cv2.INTER_LINEAR)
            inside = refined(enlarged, nearby, frame.top, frame.left, full)
        else:
            inside = (enlarged > 127) * np.uint8(255)
        if self.watched is not None:
            inside &= self.watched[frame.region]
        x, y, width, height = cv2.boundingRect(inside)
        tight = Box(x, y, x + width, y + height)
        return tight.moved(frame.left, frame.top), inside[tight.region]


@kernel
def _boxes(labels: np.ndarray, count: int) -> np.ndarray:
    """Of each label, as in a Box. OpenCV's own statistics take several times as long as its labelling."""
    boxes = np.zeros((count, 4), np.int64)
    boxes[:, :2] = max(labels.shape)
    for y in range(len(labels)):
        for x in range(labels.shape[1]):
            label = labels[y, x]
            if label:
                boxes[label, 0], boxes[label, 1] = min(boxes[label, 0], x), min(boxes[label, 1], y)
                boxes[label, 2], boxes[label, 3] = max(boxes[label, 2], x + 1), y + 1
    return boxes
