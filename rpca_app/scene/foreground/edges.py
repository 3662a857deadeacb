"""Refining an enlarged outline at full size, along its edge alone."""

from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.media.layout import Layout
from rpca_app.scene.foreground.evidence import CHROMA_WEIGHT
from rpca_app.scene.morphology import local_maximum

CORE, FRINGE = 235, 40  # of the soft mask: surely inside, and possibly
EDGE_SHARE = 0.45  # of the contrast nearby
LEAST_CONTRAST = 12.0  # grey levels; under it, single pixels are too noisy to say more than the reduced mask


class FullSize(NamedTuple):
    picture: np.ndarray
    background: np.ndarray
    layout: Layout


def refined(soft: np.ndarray, contrast: np.ndarray, region: tuple[slice, slice], full: FullSize) -> np.ndarray:
    """The mask in `region`, from its enlarged soft mask and the reduced contrast that goes with it."""
    size = soft.shape[::-1]
    needed = cv2.resize(EDGE_SHARE * local_maximum(contrast, 3), size, interpolation=cv2.INTER_LINEAR)
    differs = cv2.blur(_distance(region, full, size), (3, 3)) > needed
    inside = np.where(needed > EDGE_SHARE * LEAST_CONTRAST, (soft > CORE) | (differs & (soft > FRINGE)), soft > 127)
    return cv2.medianBlur(inside.view(np.uint8), 3) * np.uint8(255)


def _distance(region: tuple[slice, slice], full: FullSize, size: tuple[int, ...]) -> np.ndarray:
    """In grey levels: the largest difference in any plane."""
    layout, distance = full.layout, np.zeros(size[::-1], np.float32)
    for index, (own, other) in enumerate(zip(layout.planes(full.picture), layout.planes(full.background), strict=True)):
        step = layout.width // own.shape[1]
        part = tuple(slice(side.start // step, -(-side.stop // step)) for side in region)
        weight = CHROMA_WEIGHT if index and layout.colour == "yuv" else 1
        difference = cv2.resize(cv2.absdiff(own[part], other[part]), size, interpolation=cv2.INTER_LINEAR)
        np.maximum(distance, difference * np.float32(weight / layout.grey_level), out=distance)
    return distance
