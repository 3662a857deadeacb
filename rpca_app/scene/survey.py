"""Finding the foreground in a window's key frames, so that the fit can treat it as missing.

A median, and a low-rank fit even more so, takes in whoever stays long enough. Outlines tell them apart
from the scene: where two pictures differ, the one with an edge around the difference holds the object.
Where the difference has no edge, only the light changed.
"""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any

import cv2
import numpy as np

from rpca_app.lowrank.lift import DARKEST_GAIN, SEEN, regress
from rpca_app.media.layout import Layout
from rpca_app.scene.background import SMALLEST_PATTERN, Sighting, centre_of, fit_background
from rpca_app.scene.masks import fill_holes
from rpca_app.scene.settings import SceneSettings
from rpca_app.threads import each

f32 = np.float32
CROSS = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (3, 3))
DISC = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))
LEAST_CONTRAST = 9.0  # grey levels
NOISE_MULTIPLE = 3.5
# How much stronger an outline must be in one picture than in the other to decide which holds the object.
EDGE_RATIO = 1.1
# Shares of the picture. A larger difference is a change of scene.
# In the centre: of a clear pixel, one beside an object, and one under it. The last is not 0, so that where
# the scene is hardly ever clear, a frame or two that were misjudged cannot decide it.
WEIGHTS = np.array([SEEN, 40, 10], np.uint8)
# A change of light multiplies the scene by at least this or at most its inverse, and varies this slowly.
LIGHT_RANGE, LIGHT_SLOPE = 0.6, 0.08
SHOWS_THROUGH = 0.55  # correlation of fine detail
SMALLEST_GHOST, LARGEST_OBJECT = 0.001, 0.6


def survey(keys: np.ndarray, scouts: np.ndarray, settings: SceneSettings) -> Sighting:
    """`keys` is frames x planes x height x width, in the order of time. `scouts` picks those that the
    empty scene is pieced together from."""
    count, _, height, width = keys.shape
    stages = settings.stages
    seen = np.full((count, height, width), SEEN, np.uint8)
    gains = _gains(keys, scouts) if stages.gain else np.ones(count, f32)
    if not stages.refit or count < 3 or min(height, width) < 8:
        return Sighting(seen, gains, scouts)

    light = (
        _light(keys, _centre(keys[scouts], gains[scouts], seen[scouts]), gains)
        if stages.gain
        else np.ones(seen.shape, f32)
    )
    pictures = each(lambda index: _Picture(keys[index] / light[index]), range(count))
    even = np.stack([pictures[index].planes for index in scouts])
    thresholds = _thresholds(even, settings.sensitivity)
    moves = _moves(even, thresholds)
    reference = _Picture(_centre(even, np.ones(len(even), f32), _stillness(moves)))
    if stages.ghosts:
        reference = _without_ghosts(reference, [pictures[index] for index in scouts], moves, thresholds)
    found = each(lambda picture: _objects(picture, reference, thresholds), pictures)
    seen = np.stack([mask for mask, _ in found])
    if stages.low_rank and max(found[index][1] for index in scouts) > 0.1:
        # The light changed in a way that no smooth field follows: let the low-rank model learn it first.
        layout = Layout("gray" if keys.shape[1] == 1 else "rgb", width, height, "float32")
        rough = replace(settings, exact=False, solver={"tol": 1e-2})
        flat, scouted = keys.reshape(count, -1), Sighting(seen[scouts], gains[scouts], np.arange(len(scouts)))
        model = fit_background(flat[scouts], layout, scouted, len(scouts), rough)
        scenes = model.render(model.key_mixes if len(scouts) == count else model.mixes(list(flat))).reshape(keys.shape)
        seen = np.stack([_objects(_Picture(a), _Picture(b), thresholds)[0] for a, b in zip(keys, scenes, strict=True)])
    return Sighting(seen, gains, scouts)


def _centre(keys: np.ndarray, gains: np.ndarray, weights: np.ndarray) -> np.ndarray:
    count, planes, height, width = keys.shape
    cells = np.tile(np.arange(height * width, dtype=np.uint16), planes)
    centre = centre_of(keys.reshape(count, -1), gains, weights.reshape(count, -1), cells, level=2.0)
    return centre.reshape(keys.shape[1:])


def _gains(keys: np.ndarray, scouts: np.ndarray) -> np.ndarray:
    """Each frame's brightness against the others: the commonest ratio of its pixels to their median."""
    luma = keys[:, 0].reshape(len(keys), -1)
    luma = luma[:, :: max(1, luma.shape[1] // 1500) | 1]
    gains = np.ones(len(keys), f32)
    for _ in range(2):
        lit = scouts[gains[scouts] >= DARKEST_GAIN]
        middle = np.median(luma[lit] / gains[lit, None], axis=0)
        bright = middle > max(8.0, float(np.quantile(middle, 0.25)) * 0.99)
        if np.count_nonzero(bright) < 16:
            break
        ratios = np.sort(luma[:, bright] / middle[bright], axis=1)
        third = ratios.shape[1] // 3
        densest = (ratios[:, third:] - ratios[:, :-third]).argmin(axis=1)
        gains = np.maximum(ratios[np.arange(len(keys)), densest + third // 2], 0)
        gains /= max(float(np.quantile(gains[scouts], 0.75)), 1e-3)
        if gains[scouts].max() < DARKEST_GAIN:
            return np.ones(len(keys), f32)
    return gains


def _light(keys: np.ndarray, scene: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """For each frame, the quadratic field that best multiplies the scene into it."""
    height, width = scene.shape[1:]
    y, x = np.meshgrid(np.linspace(-1, 1, height, dtype=f32), np.linspace(-1, 1, width, dtype=f32), indexing="ij")
    terms = np.stack([np.ones_like(x), x, y, x * x, x * y, y * y]).reshape(6, -1)
    picks = slice(None, None, max(1, height * width // 1200) | 1)
    design = terms[:, picks] * scene[0].reshape(-1)[picks]
    start = np.zeros((len(keys), 6), f32)
    start[:, 0] = gains
    ridge = np.r_[0, np.full(5, 1e-3 * float(np.sum(design[0] ** 2)))]
    amounts = regress(design, keys[:, 0].reshape(len(keys), -1)[:, picks], start, ridge, level=2.0)
    return np.maximum(amounts @ terms, DARKEST_GAIN).reshape(len(keys), height, width)


def _distance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Between two pictures at each pixel. Chroma varies less than luma, so it counts double."""
    luma = cv2.absdiff(a[0], b[0])
    return luma if len(a) == 1 else cv2.max(luma, 2 * cv2.magnitude(a[1] - b[1], a[2] - b[2]))


def _thresholds(keys: np.ndarray, sensitivity: float) -> np.ndarray:
    """The difference that counts at each pixel: more where water or leaves never rest."""
    stride = max(1, len(keys) // 32)
    steps = np.stack([cv2.blur(_distance(keys[j], keys[j - 1]), (3, 3)) for j in range(1, len(keys), stride)])
    usual = cv2.blur(np.sort(steps, axis=0)[len(steps) // 4], (7, 7))
    return np.maximum(LEAST_CONTRAST, NOISE_MULTIPLE * usual) / math.sqrt(max(1.0, sensitivity))


def _moves(keys: np.ndarray, thresholds: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each key frame, 255 where it differs from the one before, and from the one after."""
    steps = [(_distance(a, b) > thresholds).view(np.uint8) * np.uint8(255) for a, b in pairwise(keys)]
    return list(pairwise([steps[0], *steps, steps[-1]]))


def _stillness(moves: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """Weights for a first median. People fidget, so pixels near motion count for little."""
    reach = (max(moves[0][0].shape) // 10) | 1
    weights = np.maximum(255 / (1 + np.arange(256) / 6) ** 2, 1).astype(np.uint8)
    return np.stack([cv2.LUT(cv2.blur(cv2.max(*pair), (reach, reach)), weights) for pair in moves])


class _Picture:
    def __init__(self, planes: np.ndarray) -> None:
        self.planes = planes
        edges = [cv2.morphologyEx(plane, cv2.MORPH_GRADIENT, CROSS) for plane in planes]
        # The root keeps one strong edge of the scene from outweighing the rest of an outline.
        self.edges = cv2.sqrt(edges[0] if len(edges) == 1 else cv2.max(edges[0], 2 * cv2.max(edges[1], edges[2])))


def _differences(picture: _Picture, scene: _Picture, thresholds: np.ndarray) -> np.ndarray:
    differs = (_distance(picture.planes, scene.planes) > thresholds).view(np.uint8)
    return cv2.morphologyEx(cv2.morphologyEx(differs, cv2.MORPH_CLOSE, CROSS), cv2.MORPH_OPEN, CROSS)


class _Blobs:
    """The connected parts of a region, and how strong two pictures' edges are along each one's outline."""

    def __init__(self, region: np.ndarray, picture: _Picture, scene: _Picture) -> None:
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


def _without_ghosts(
    scene: _Picture, pictures: list[_Picture], moves: list[tuple[np.ndarray, np.ndarray]], thresholds: np.ndarray
) -> _Picture:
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
                    scene = _Picture(np.where(behind, picture.planes, scene.planes))
                    break
        if scene is before:
            break
    return scene if scene is median else _confirmed(scene, median, [picture for picture, _ in visits], thresholds)


def _confirmed(mended: _Picture, median: _Picture, pictures: list[_Picture], thresholds: np.ndarray) -> _Picture:
    """Keep a repair only if several frames show it whole, and the window starts or ends that way.

    On a busy scene a plain object has the weaker outline too, but it only passes through.
    """
    blobs = _Blobs(_differences(mended, median, thresholds), mended, median)
    shown = np.array(
        [blobs.means(_distance(picture.planes, mended.planes) > thresholds) < 0.25 for picture in pictures]
    )
    ends = max(1, len(pictures) // 10)
    kept = (shown.mean(axis=0) >= 0.08) & (shown[:ends].any(axis=0) | shown[-ends:].any(axis=0))
    return _Picture(np.where(cv2.dilate(blobs.mask(kept), DISC).view(bool), mended.planes, median.planes))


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


def _objects(picture: _Picture, scene: _Picture, thresholds: np.ndarray) -> tuple[np.ndarray, float]:
    """How much each pixel shows of the scene; and the share of the picture that differs for another reason."""
    differs = _differences(picture, scene, thresholds)
    # A patch of light that touches an object must not be hidden with it, or it would never be learned.
    relit = _relit(picture.planes, scene.planes, thresholds)
    solid = fill_holes(cv2.morphologyEx(differs & ~relit, cv2.MORPH_CLOSE, DISC), math.inf)
    blobs = _Blobs(differs & solid, picture, scene)
    # Weak blobs, which compression makes, need a clear outline; strong ones only need not be plain ghosts.
    strong = blobs.means(_distance(picture.planes, scene.planes) / thresholds) > 2
    objects = (blobs.in_picture > np.where(strong, 0.6, EDGE_RATIO) * blobs.in_scene) & (blobs.shares < LARGEST_OBJECT)
    if (large := objects & (blobs.shares > SMALLEST_PATTERN)).any():
        # A lamp can throw a sharp, coloured pool of light, but the scene's own detail shows in it.
        agreement, detail = _agreement(picture.planes[0], scene.planes[0])
        objects &= ~large | (blobs.means(agreement) <= SHOWS_THROUGH * (blobs.means(detail) + 0.05))
    hidden = blobs.mask(objects)
    return WEIGHTS.take(hidden + cv2.dilate(hidden, DISC)), cv2.countNonZero(differs) / differs.size - float(
        blobs.shares[objects].sum()
    )
