"""Mending ghosts: those who lingered long enough to be taken for the scene."""

import cv2
import numpy as np

from rpca_app.scene.background.empty.differences import (
    EDGE_RATIO,
    LARGEST_OBJECT,
    Blobs,
    Picture,
    differences,
    distance,
)
from rpca_app.scene.geometry.morphology import disc

SMALLEST_GHOST = 0.001  # of the picture
MOVING_SHARE = 0.1  # of a ghost, that may move
FREE_OUTLINE = 0.6  # the share of its outline that must be free
DIFFERING_SHARE = 0.25  # of its repair, that may differ from a frame which shows it
CONFIRMING_SHARE = 0.08  # of the frames, that must show a repair
ENDS = 10  # a tenth of the window is its end


def without_ghosts(
    scene: Picture, pictures: list[Picture], moves: list[tuple[np.ndarray, np.ndarray]], thresholds: np.ndarray
) -> Picture:
    """Return the scene mended from the frames that have no outline where it has one, and so show what lies behind."""
    median = scene
    visits = list(zip(pictures, moves, strict=True))
    for sweep in range(2):
        before = scene
        for picture, pair in visits if sweep % 2 == 0 else reversed(visits):
            differs = differences(picture, scene, thresholds)
            # An object next to its own ghost joins it in one blob, but one is darker and the other brighter.
            brighter = (picture.planes[0] > scene.planes[0]).view(np.uint8)
            rim = differs - cv2.erode(differs, disc(5))
            for region in (differs, differs & brighter, differs & ~brighter):
                blobs = Blobs(region, picture, scene)
                ghosts = (blobs.in_scene > EDGE_RATIO * blobs.in_picture) & (blobs.shares > SMALLEST_GHOST)
                if not ghosts.any():
                    continue
                # A plain object that hides a detail of the scene looks the same, but does not stay.
                ghosts &= np.minimum(*map(blobs.means, pair)) < MOVING_SHARE * 255
                # An outline proves something only where it borders on what the two pictures agree about.
                ghosts &= (blobs.means(rim, on_outline=True) > FREE_OUTLINE) & (blobs.shares < LARGEST_OBJECT)
                if ghosts.any():
                    behind = cv2.dilate(blobs.mask(ghosts), disc(3)).view(bool)
                    scene = Picture(np.where(behind, picture.planes, scene.planes))
                    break
        if scene is before:
            break
    return scene if scene is median else _confirmed(scene, median, pictures, thresholds)


def _confirmed(mended: Picture, median: Picture, pictures: list[Picture], thresholds: np.ndarray) -> Picture:
    """Keep a repair only if several frames show it whole, and the window starts or ends that way.

    On a busy scene a plain object has the weaker outline too, but it only passes through.
    """
    blobs = Blobs(differences(mended, median, thresholds), mended, median)
    shown = np.array(
        [blobs.means(distance(each.planes, mended.planes) > thresholds) < DIFFERING_SHARE for each in pictures]
    )
    ends = max(1, len(pictures) // ENDS)
    kept = (shown.mean(axis=0) >= CONFIRMING_SHARE) & (shown[:ends].any(axis=0) | shown[-ends:].any(axis=0))
    return Picture(np.where(cv2.dilate(blobs.mask(kept), disc(5)).view(bool), mended.planes, median.planes))
