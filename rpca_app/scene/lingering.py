"""Telling objects from the scene behind them, and from light, by their outlines.

Where two pictures differ, the one with an edge around the difference holds the object. Where the
difference has no edge, or the scene's detail shows through it, only the light changed.
"""

import math
from typing import Any

import cv2
import numpy as np

from rpca_app.lowrank.lift import SEEN
from rpca_app.scene.background import SMALLEST_PATTERN
from rpca_app.scene.masks import fill_holes

CROSS = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (3, 3))
DISC = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))
# How much stronger an outline must be in one picture than in the other to decide which holds the object.
EDGE_RATIO = 1.1
# Shares of the picture. A larger difference is a change of scene.
SMALLEST_GHOST, LARGEST_OBJECT = 0.001, 0.6
# A change of light multiplies the scene by at least this or at most its inverse, and varies this slowly.
LIGHT_RANGE, LIGHT_SLOPE = 0.6, 0.08
SHOWS_THROUGH = 0.55  # correlation of fine detail
# In the centre: of a clear pixel, one beside an object, and one under it. The last is not 0, so that where
# the scene is hardly ever clear, a frame or two that were misjudged cannot decide it.
WEIGHTS = np.array([SEEN, 40, 10], np.uint8)


def distance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Between two pictures at each pixel. Chroma varies less than luma, so it counts double."""
    luma = cv2.absdiff(a[0], b[0])
    return luma if len(a) == 1 else cv2.max(luma, 2 * cv2.magnitude(a[1] - b[1], a[2] - b[2]))


class Picture:
    def __init__(self, planes: np.ndarray) -> None:
        self.planes = planes
        edges = [cv2.morphologyEx(plane, cv2.MORPH_GRADIENT, CROSS) for plane in planes]
        # The root keeps one strong edge of the scene from outweighing the rest of an outline.
        self.edges = cv2.sqrt(edges[0] if len(edges) == 1 else cv2.max(edges[0], 2 * cv2.max(edges[1], edges[2])))


def _differences(picture: Picture, scene: Picture, thresholds: np.ndarray) -> np.ndarray:
    differs = (distance(picture.planes, scene.planes) > thresholds).view(np.uint8)
    return cv2.morphologyEx(cv2.morphologyEx(differs, cv2.MORPH_CLOSE, CROSS), cv2.MORPH_OPEN, CROSS)


class _Blobs:
    """The connected parts of a region, and how strong two pictures' edges are along each one's outline."""

    def __init__(self, region: np.ndarray, picture: Picture, scene: Picture) -> None:
        self._labels: Any
        self._count, self._labels = cv2.connectedComponents(region, connectivity=4)
        self._inside = np.flatnonzero(region.view(bool))
        self.outline = np.flatnonzero((region - cv2.erode(region, CROSS)).view(bool))
        self.shares = self._sums(self._inside, None) / region.size
        self.in_picture, self.in_scene = (self._sums(self.outline, source.edges) for source in (picture, scene))

    def _sums(self, places: np.ndarray, values: np.ndarray | None) -> np.ndarray:
        weights: Any = None if values is None else values.take(places)
        return np.bincount(self._labels.take(places), weights, self._count)

    def means(self, values: np.ndarray, on_outline: bool = False) -> np.ndarray:
        places = self.outline if on_outline else self._inside
        return self._sums(places, values) / np.maximum(self._sums(places, None), 1)

    def mask(self, chosen: np.ndarray) -> np.ndarray:
        mask = np.zeros(self._labels.shape, np.uint8)
        mask.put(self._inside, chosen[self._labels.take(self._inside)])
        return mask


def without_ghosts(
    scene: Picture, pictures: list[Picture], moves: list[tuple[np.ndarray, np.ndarray]], thresholds: np.ndarray
) -> Picture:
    """Wherever the scene has the outline and a frame has none, that frame shows what lies behind."""
    median, visits = scene, list(zip(pictures, moves, strict=True))[:: max(1, len(pictures) // 32)]
    for sweep in range(2):
        before = scene
        for picture, pair in visits if sweep % 2 == 0 else reversed(visits):
            differs = _differences(picture, scene, thresholds)
            # An object next to its own ghost joins it in one blob, but one is darker and the other brighter.
            brighter = (picture.planes[0] > scene.planes[0]).view(np.uint8)
            rim = differs - cv2.erode(differs, DISC)
            for region in (differs, differs & brighter, differs & ~brighter):
                blobs = _Blobs(region, picture, scene)
                ghosts = (blobs.in_scene > EDGE_RATIO * blobs.in_picture) & (blobs.shares > SMALLEST_GHOST)
                if not ghosts.any():
                    continue
                # A plain object that hides a detail of the scene looks the same, but does not stay.
                ghosts &= np.minimum(*map(blobs.means, pair)) < 0.1 * 255
                # An outline proves something only where it borders on what the two pictures agree about.
                ghosts &= (blobs.means(rim, on_outline=True) > 0.6) & (blobs.shares < LARGEST_OBJECT)
                if ghosts.any():
                    behind = cv2.dilate(blobs.mask(ghosts), CROSS).view(bool)
                    scene = Picture(np.where(behind, picture.planes, scene.planes))
                    break
        if scene is before:
            break
    return scene if scene is median else _confirmed(scene, median, [picture for picture, _ in visits], thresholds)


def _confirmed(mended: Picture, median: Picture, pictures: list[Picture], thresholds: np.ndarray) -> Picture:
    """Keep a repair only if several frames show it whole, and the window starts or ends that way.

    On a busy scene a plain object has the weaker outline too, but it only passes through.
    """
    blobs = _Blobs(_differences(mended, median, thresholds), mended, median)
    shown = np.array([blobs.means(distance(picture.planes, mended.planes) > thresholds) < 0.25 for picture in pictures])
    ends = max(1, len(pictures) // 10)
    kept = (shown.mean(axis=0) >= 0.08) & (shown[:ends].any(axis=0) | shown[-ends:].any(axis=0))
    return Picture(np.where(cv2.dilate(blobs.mask(kept), DISC).view(bool), mended.planes, median.planes))


def _relit(picture: np.ndarray, scene: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """Where the picture is the scene times a moderate factor that has no edge."""
    ratio = cv2.blur((picture[0] + 8) / np.maximum(scene[0] + 8, 1), (3, 3))
    gentle = np.minimum(LIGHT_SLOPE, 0.01 + 0.3 * np.abs(ratio - 1))
    relit = (
        (cv2.morphologyEx(ratio, cv2.MORPH_GRADIENT, CROSS) < gentle)
        & (ratio > LIGHT_RANGE)
        & (ratio < 1 / LIGHT_RANGE)
    )
    if len(picture) == 3:
        relit &= cv2.magnitude(*(picture[1:] - ratio * scene[1:])) < thresholds
    return relit


def _agreement(picture: np.ndarray, scene: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The local correlation of two pictures' fine detail, times how much detail the scene has; and that."""
    ours, theirs = (plane - cv2.blur(plane, (3, 3)) for plane in (picture, scene))
    both, own, detail = (cv2.blur(product, (5, 5)) for product in (ours * theirs, ours * ours, theirs * theirs))
    weight = detail / (detail + 2)
    return weight * both / np.sqrt(np.abs(own * detail) + 0.01), weight


def find_objects(picture: Picture, scene: Picture, thresholds: np.ndarray) -> tuple[np.ndarray, float]:
    """How much each pixel shows of the scene; and the share of the picture that differs for another reason."""
    differs = _differences(picture, scene, thresholds)
    # A patch of light that touches an object must not be hidden with it, or it would never be learned.
    relit = _relit(picture.planes, scene.planes, thresholds)
    solid = fill_holes(cv2.morphologyEx(differs & ~relit, cv2.MORPH_CLOSE, DISC), math.inf)
    blobs = _Blobs(differs & solid, picture, scene)
    # Weak blobs, which compression makes, need a clear outline; strong ones only need not be plain ghosts.
    strong = blobs.means(distance(picture.planes, scene.planes) / thresholds) > 2
    objects = (blobs.in_picture > np.where(strong, 0.6, EDGE_RATIO) * blobs.in_scene) & (blobs.shares < LARGEST_OBJECT)
    if (large := objects & (blobs.shares > SMALLEST_PATTERN)).any():
        # A lamp can throw a sharp, coloured pool of light, but the scene's own detail shows in it.
        agreement, detail = _agreement(picture.planes[0], scene.planes[0])
        objects &= ~large | (blobs.means(agreement) <= SHOWS_THROUGH * (blobs.means(detail) + 0.05))
    hidden = blobs.mask(objects)
    return WEIGHTS.take(hidden + cv2.dilate(hidden, DISC)), cv2.countNonZero(differs) / differs.size - float(
        blobs.shares[objects].sum()
    )
