"""From a small, soft mask to one at full size, with a box around each object."""

import math
from typing import NamedTuple

import cv2
import numpy as np

SMALLEST_OBJECT = 1e-4  # of the picture, unless the user says otherwise


class Box(NamedTuple):
    """In pixels. `right` and `bottom` lie just outside it."""

    left: int
    top: int
    right: int
    bottom: int


class Objects(NamedTuple):
    mask: np.ndarray  # height x width, 0 or 255
    boxes: list[Box]
    area: int


class Outliner:
    def __init__(self, shape: tuple[int, int], min_area: int | None, watched: np.ndarray | None) -> None:
        self._shape, self._watched = shape, watched
        self.min_area = math.ceil(SMALLEST_OBJECT * shape[0] * shape[1]) if min_area is None else min_area
        self._nothing = Objects(np.zeros(shape, np.uint8), [], 0)

    def outline(self, soft: np.ndarray | None) -> Objects:
        if soft is None:
            return self._nothing
        mask, boxes, area = np.zeros(self._shape, np.uint8), [], 0
        for region, found in self._enlarged(soft):
            if self._watched is not None:
                found &= self._watched[region]
            top, left = region[0].start, region[1].start
            for contour in cv2.findContours(found, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
                x, y, width, height = cv2.boundingRect(contour)
                inside = np.zeros((height, width), np.uint8)
                cv2.drawContours(inside, [contour], 0, (255,), cv2.FILLED, offset=(-x, -y))
                inside &= found[y : y + height, x : x + width]
                if (size := cv2.countNonZero(inside)) >= self.min_area:
                    box = Box(left + x, top + y, left + x + width, top + y + height)
                    mask[box.top : box.bottom, box.left : box.right] |= inside
                    boxes.append(box)
                    area += size
        return Objects(mask, boxes, area)

    def _enlarged(self, soft: np.ndarray) -> list[tuple[tuple[slice, slice], np.ndarray]]:
        """The mask at full size, in the horizontal bands that hold something: most of a frame is empty."""
        (height, width), (rows, columns) = self._shape, soft.shape
        if height % rows or width % columns:
            bands, down, across = [(0, rows, 0, columns)], height / rows, width / columns
        else:
            bands, down, across = [], height // rows, width // columns
            edges = np.flatnonzero(np.diff(soft.any(axis=1), prepend=False, append=False)).tolist()
            for top, bottom in zip(edges[::2], edges[1::2], strict=True):
                left, _, span, _ = cv2.boundingRect(soft[top:bottom])
                bands.append((top, bottom, left, left + span))
        found = []
        for top, bottom, left, right in bands:
            region = (
                slice(round(top * down), round(bottom * down)),
                slice(round(left * across), round(right * across)),
            )
            size = (region[1].stop - region[1].start, region[0].stop - region[0].start)
            enlarged = cv2.resize(soft[top:bottom, left:right], size, interpolation=cv2.INTER_LINEAR)
            found.append((region, cv2.threshold(enlarged, 127, 255, cv2.THRESH_BINARY)[1]))
        return found
