"""Finding what hides the scene in a sample frame.

Where a difference has no edge, or the scene's detail shows through it, only the light changed.
"""

from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.scene.background.empty.differences import EDGE_RATIO, Blobs, Picture, differences, distance
from rpca_app.scene.background.empty.light import DARK
from rpca_app.scene.background.fit.solve import SMALLEST_PATTERN
from rpca_app.scene.geometry.morphology import closed, disc, fill_holes
from rpca_app.scene.geometry.vectors import magnitude
from rpca_app.scene.settings import SEEN

LIGHT_RANGE = 0.6  # a change of light multiplies the scene by at least this, and at most its inverse
LIGHT_SLOPE = 0.08  # the most by which that factor may vary from pixel to pixel
LEAST_SLOPE = 0.01  # a weak change must be smoother still: it may vary by this much
RELATIVE_SLOPE = 0.3  # plus this share of the change
STRONG_MULTIPLE = 2  # times the threshold, from which a blob is strong
STRONG_EDGE_RATIO = 0.6  # in place of EDGE_RATIO, since a strong blob needs less of an outline
LARGEST_STILL_OBJECT = 0.35  # of the picture; more that recurs exactly is the scene in another light
SHOWS_THROUGH = 0.55  # correlation of fine detail
# In the centre: of a clear pixel, one beside an object, and one under it. The last is not 0, so that where
# the scene is hardly ever clear, a frame or two that were misjudged cannot decide it.
HIDDEN = 10
WEIGHTS = np.array([SEEN, 40, HIDDEN], np.uint8)


class Occluders(NamedTuple):
    seen: np.ndarray  # how much each pixel shows of the scene
    unexplained: float  # the share of the picture that differs for another reason


def _relit(picture: np.ndarray, scene: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """Return where the picture is the scene times a moderate factor that has no edge."""
    ratio = cv2.blur((picture[0] + DARK) / np.maximum(scene[0] + DARK, 1), (3, 3))
    gentle = np.minimum(LIGHT_SLOPE, LEAST_SLOPE + RELATIVE_SLOPE * np.abs(ratio - 1))
    is_smooth = cv2.morphologyEx(ratio, cv2.MORPH_GRADIENT, disc(3)) < gentle
    relit = is_smooth & (ratio > LIGHT_RANGE) & (ratio < 1 / LIGHT_RANGE)
    if len(picture) == 3:
        relit &= magnitude(*(picture[1:] - ratio * scene[1:])) < thresholds
    return relit


def _agreement(picture: np.ndarray, scene: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the local correlation of two pictures' fine detail, weighted by the scene's detail, and that weight."""
    ours, theirs = (plane - cv2.blur(plane, (3, 3)) for plane in (picture, scene))
    both, own, detail = (cv2.blur(product, (5, 5)) for product in (ours * theirs, ours * ours, theirs * theirs))
    weight = detail / (detail + 2)
    return weight * both / np.sqrt(np.abs(own * detail) + 0.01), weight


def find_occluders(
    picture: Picture,
    scene: Picture,
    thresholds: np.ndarray,
    recurs: np.ndarray,
    smallest_light: float = SMALLEST_PATTERN,
) -> Occluders:
    """Return what hides the scene. `recurs` marks cells that others show alike, and `smallest_light` is a share."""
    differs = differences(picture, scene, thresholds)
    # A patch of light that touches an object must not be hidden with it, or it would never be learned.
    relit = _relit(picture.planes, scene.planes, thresholds)
    solid = fill_holes(closed(differs & ~relit, 5))
    blobs = Blobs(differs & solid, picture, scene)
    # Weak blobs, which compression makes, need a clear outline; strong ones only need not be plain ghosts.
    strong = blobs.means(distance(picture.planes, scene.planes) / thresholds) > STRONG_MULTIPLE
    objects = blobs.in_picture > np.where(strong, STRONG_EDGE_RATIO, EDGE_RATIO) * blobs.in_scene
    if (blobs.shares > LARGEST_STILL_OBJECT).any():
        recurring = blobs.means(cv2.resize(recurs, differs.shape[::-1], interpolation=cv2.INTER_NEAREST)) > 0.5
        objects &= ~recurring | (blobs.shares < LARGEST_STILL_OBJECT)
    if (large := objects & (blobs.shares > smallest_light)).any():
        # A lamp can throw a sharp, coloured pool of light, but the scene's own detail shows in it.
        agreement, detail = _agreement(picture.planes[0], scene.planes[0])
        objects &= ~large | (blobs.means(agreement) <= SHOWS_THROUGH * (blobs.means(detail) + 0.05))
    hidden = blobs.mask(objects)
    unexplained = cv2.countNonZero(differs) / differs.size - float(blobs.shares[objects].sum())
    return Occluders(WEIGHTS.take(hidden + cv2.dilate(hidden, disc(5))), unexplained)
