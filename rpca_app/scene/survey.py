"""Finding the foreground in a window's key frames, so that the fit can treat it as missing.

A median, and a low-rank fit even more so, takes in whoever stays long enough. Outlines tell them apart
from the scene: where two pictures differ, the one with an edge around the difference holds the object.
If neither has one, only the light changed.
"""

from dataclasses import replace

import cv2
import numpy as np

from rpca_app.lowrank.lift import DARKEST_GAIN, regress
from rpca_app.media.layout import Layout
from rpca_app.scene.background import Sighting, centre_of, fit_background
from rpca_app.scene.settings import SceneSettings

f32 = np.float32
CROSS = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (3, 3))
DISC = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))
LEAST_CONTRAST = 9.0
NOISE_MULTIPLE = 3.5
EDGE_RATIO = 1.25
LARGEST_OBJECT = 0.6


def survey(keys: np.ndarray, settings: SceneSettings) -> Sighting:
    """`keys` is frames x planes x height x width, in the order of time."""
    count, _, height, width = keys.shape
    stages = settings.stages
    seen = np.ones((count, height, width), np.uint8)
    gains = _gains(keys) if stages.gain else np.ones(count, f32)
    if not stages.refit or count < 3 or min(height, width) < 8:
        return Sighting(seen, gains)

    light = _light(keys, _centre(keys, gains, seen), gains) if stages.gain else np.ones_like(seen, f32)
    even = keys / light[:, None]
    ones = np.ones(count, f32)
    thresholds = _thresholds(even)
    scene = _centre(even, ones, _stillness(even, thresholds))
    pictures = [_Picture(key) for key in even]
    if stages.ghosts:
        scene = _without_ghosts(scene, pictures, thresholds)
    reference = _Picture(scene)
    found = [_objects(picture, reference, thresholds) for picture in pictures]
    seen = np.stack([mask for mask, _ in found])
    if stages.low_rank and max(unexplained for _, unexplained in found) > 0.1:
        # The light changed in a way that no smooth field follows: let the low-rank model learn it first.
        layout = Layout("gray" if keys.shape[1] == 1 else "rgb", width, height, "float32")
        rough = replace(settings, exact=False, solver={"tol": 1e-2})
        model = fit_background(keys.reshape(count, -1), layout, Sighting(seen, gains), count, rough)
        scenes = model.render(model.key_mixes).reshape(keys.shape)
        seen = np.stack([_objects(_Picture(a), _Picture(b), thresholds)[0] for a, b in zip(keys, scenes, strict=True)])
    return Sighting(seen, gains)


def _centre(keys: np.ndarray, gains: np.ndarray, weights: np.ndarray) -> np.ndarray:
    count, planes, height, width = keys.shape
    cells = np.tile(np.arange(height * width, dtype=np.uint16), planes)
    centre = centre_of(keys.reshape(count, -1), gains, weights.reshape(count, -1), cells, level=2.0)
    return centre.reshape(keys.shape[1:])


def _gains(keys: np.ndarray) -> np.ndarray:
    """Each frame's brightness against the others: the commonest ratio of its pixels to their median."""
    luma = keys[:, 0].reshape(len(keys), -1)
    luma = luma[:, :: max(1, luma.shape[1] // 1500) | 1]
    gains = np.ones(len(keys), f32)
    for _ in range(2):
        lit = gains >= DARKEST_GAIN
        middle = np.median(luma[lit] / gains[lit, None], axis=0)
        bright = middle > max(8.0, float(np.quantile(middle, 0.25)) * 0.99)
        if np.count_nonzero(bright) < 16:
            break
        ratios = np.sort(luma[:, bright] / middle[bright], axis=1)
        third = ratios.shape[1] // 3
        densest = (ratios[:, third:] - ratios[:, :-third]).argmin(axis=1)
        gains = np.maximum(ratios[np.arange(len(keys)), densest + third // 2], 0)
        gains /= max(float(np.quantile(gains, 0.75)), 1e-3)
        if gains.max() < DARKEST_GAIN:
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


def _thresholds(keys: np.ndarray) -> np.ndarray:
    """The difference that counts at each pixel: more where water or leaves never rest."""
    stride = max(1, len(keys) // 32)
    steps = np.stack([cv2.blur(_distance(keys[j], keys[j - 1]), (3, 3)) for j in range(1, len(keys), stride)])
    usual = cv2.blur(np.sort(steps, axis=0)[len(steps) // 4], (7, 7))
    return np.maximum(LEAST_CONTRAST, NOISE_MULTIPLE * usual)


def _stillness(keys: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """Weights for a first median. People fidget, so pixels near motion count for little."""
    reach = (max(keys.shape[2:]) // 10) | 1
    moves = [(_distance(keys[j], keys[j - 1]) > thresholds).view(np.uint8) * np.uint8(255) for j in range(1, len(keys))]
    nearby = [
        cv2.blur(cv2.max(a, b), (reach, reach)) for a, b in zip([moves[0], *moves], [*moves, moves[-1]], strict=True)
    ]
    weights = np.maximum(255 / (1 + np.arange(256) / 6) ** 2, 1).astype(np.uint8)
    return np.stack([cv2.LUT(motion, weights) for motion in nearby])


class _Picture:
    def __init__(self, planes: np.ndarray) -> None:
        self.planes = planes
        edges = [cv2.morphologyEx(plane, cv2.MORPH_GRADIENT, CROSS) for plane in planes]
        # The root keeps one strong edge of the scene from outweighing the rest of an outline.
        self.edges = cv2.sqrt(edges[0] if len(edges) == 1 else cv2.max(edges[0], 2 * cv2.max(edges[1], edges[2])))


class _Blobs:
    """Where a picture differs from a scene, with the strength of each one's edges along every outline."""

    def __init__(self, picture: _Picture, scene: _Picture, thresholds: np.ndarray) -> None:
        differs: np.ndarray = (_distance(picture.planes, scene.planes) > thresholds).view(np.uint8)
        differs = cv2.morphologyEx(cv2.morphologyEx(differs, cv2.MORPH_CLOSE, CROSS), cv2.MORPH_OPEN, CROSS)
        count, self.labels = cv2.connectedComponents(differs, connectivity=4)
        self.shares = np.bincount(self.labels.reshape(-1), minlength=count) / differs.size
        self.shares[0] = 0
        outline = np.flatnonzero(differs - cv2.erode(differs, CROSS))
        owners = self.labels.reshape(-1)[outline]
        self.in_picture, self.in_scene = (
            np.bincount(owners, source.edges.reshape(-1)[outline], minlength=count) for source in (picture, scene)
        )

    def mask(self, chosen: np.ndarray) -> np.ndarray:
        return (chosen & (self.shares > 0) & (self.shares < LARGEST_OBJECT)).view(np.uint8).take(self.labels)


def _without_ghosts(scene: np.ndarray, pictures: list[_Picture], thresholds: np.ndarray) -> np.ndarray:
    """Wherever the scene has the outline and a frame has none, that frame shows what lies behind."""
    current = _Picture(scene)
    for _ in range(2):
        mended = False
        for picture in pictures[:: max(1, len(pictures) // 48)]:
            blobs = _Blobs(picture, current, thresholds)
            ghosts = (blobs.in_scene > EDGE_RATIO * blobs.in_picture) & (blobs.shares > 0.001)
            if ghosts.any():
                behind = cv2.dilate(blobs.mask(ghosts), CROSS).view(bool)
                current, mended = _Picture(np.where(behind, picture.planes, current.planes)), True
        if not mended:
            break
    return current.planes


def _objects(picture: _Picture, scene: _Picture, thresholds: np.ndarray) -> tuple[np.ndarray, float]:
    """1 where no object hides the scene; and the share of the picture that differs for another reason."""
    blobs = _Blobs(picture, scene, thresholds)
    objects = (blobs.in_picture > 1.1 * blobs.in_scene) & (blobs.shares < LARGEST_OBJECT)
    return 1 - cv2.dilate(blobs.mask(objects), DISC), float(blobs.shares[~objects].sum())
