"""Where two reduced pictures differ, and which of them has an outline there.

The one with an edge around the difference holds the object.
"""

from typing import Any

import cv2
import numpy as np

from rpca_app.scene.geometry.morphology import closed, disc, opened
from rpca_app.scene.geometry.reduced import detail_of
from rpca_app.scene.geometry.vectors import magnitude

LEAST_CONTRAST = 9.0  # grey levels, from which a difference counts
NOISE_MULTIPLE = 3.5  # times the pixel's usual change, which it must also exceed
# In fog things are as faint as the scene, so less contrast is enough.
DETAIL_MULTIPLE = 2.0  # times the scene's detail
FAINTEST_CONTRAST = 3.0  # grey levels

# How much stronger an outline must be in one picture than in the other to decide which holds the object.
EDGE_RATIO = 1.1
COMPARED_FRAMES = 32  # more cost time and change little
PAIR_SPREAD = 1.4  # two frames differ about √2 times as much as one does from their mean
LARGEST_OBJECT = 0.6  # of the picture; a larger difference is a change of scene


def distance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return how far two pictures are apart at each pixel. Chroma varies less than luma, so it counts double."""
    luma = cv2.absdiff(a[0], b[0])
    return luma if len(a) == 1 else cv2.max(luma, 2 * magnitude(a[1] - b[1], a[2] - b[2]))


class Picture:
    def __init__(self, planes: np.ndarray) -> None:
        self.planes = planes
        edges = [cv2.morphologyEx(plane, cv2.MORPH_GRADIENT, disc(3)) for plane in planes]
        # The root keeps one strong edge of the scene from outweighing the rest of an outline.
        self.edges = cv2.sqrt(edges[0] if len(edges) == 1 else cv2.max(edges[0], 2 * cv2.max(edges[1], edges[2])))


def differences(picture: Picture, scene: Picture, thresholds: np.ndarray) -> np.ndarray:
    differs = (distance(picture.planes, scene.planes) > thresholds).view(np.uint8)
    return opened(closed(differs, 3), 3)


class Blobs:
    """The connected parts of a region, and how strong two pictures' edges are along each outline."""

    def __init__(self, region: np.ndarray, picture: Picture, scene: Picture) -> None:
        self._labels: Any
        self._count, self._labels = cv2.connectedComponents(region, connectivity=4)
        self._inside = np.flatnonzero(region.view(bool))
        self.outline = np.flatnonzero((region - cv2.erode(region, disc(3))).view(bool))
        self.shares = self._sums(self._inside, None) / region.size
        self.in_picture, self.in_scene = (self._sums(self.outline, source.edges) for source in (picture, scene))

    def _sums(self, places: np.ndarray, values: np.ndarray | None) -> np.ndarray:
        weights: Any = None if values is None else values.take(places)
        return np.bincount(self._labels.take(places), weights, self._count)

    def means(self, values: np.ndarray, *, on_outline: bool = False) -> np.ndarray:
        places = self.outline if on_outline else self._inside
        return self._sums(places, values) / np.maximum(self._sums(places, None), 1)

    def mask(self, chosen: np.ndarray) -> np.ndarray:
        mask = np.zeros(self._labels.shape, np.uint8)
        mask.put(self._inside, chosen[self._labels.take(self._inside)])
        return mask


def difference_thresholds(pictures: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """Return the difference that counts at each pixel, which is more where water or leaves never rest."""
    stride = max(1, len(pictures) // COMPARED_FRAMES)
    steps = np.stack(
        [cv2.blur(distance(pictures[j], pictures[j - 1]), (3, 3)) for j in range(1, len(pictures), stride)]
    )
    between_neighbours = np.sort(steps, axis=0)[len(steps) // 4]
    # Where the scene is mostly hidden so are most neighbours, but not the winners of the vote.
    pictures = pictures[::stride]
    trust = trust[::stride] ** 2
    trust = trust / trust.sum(axis=0)
    mean = np.einsum("kpyx,kyx->pyx", pictures, trust)
    among_winners = PAIR_SPREAD * sum(
        distance(picture, mean) * weight for picture, weight in zip(pictures, trust, strict=True)
    )
    usual = cv2.blur(np.minimum(between_neighbours, among_winners), (7, 7))
    least = np.clip(DETAIL_MULTIPLE * detail_of(mean[0]), FAINTEST_CONTRAST, LEAST_CONTRAST)
    return np.maximum(np.float32(least), NOISE_MULTIPLE * usual)
