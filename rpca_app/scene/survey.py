"""Finding the foreground in a window's key frames, so that the fit can treat it as missing.

Otherwise a median, and a low-rank fit even more so, takes in whoever stays long enough.
"""

import math
from dataclasses import replace
from itertools import pairwise

import cv2
import numpy as np

from rpca_app.lowrank.lift import DARKEST_GAIN, SEEN, regress
from rpca_app.media.layout import Layout
from rpca_app.scene.background import Sighting, centre_of, fit_background
from rpca_app.scene.lingering import Picture, distance, find_objects, without_ghosts
from rpca_app.scene.settings import SceneSettings
from rpca_app.threads import each

f32 = np.float32
# A difference counts from this many grey levels, or this multiple of the pixel's usual change.
LEAST_CONTRAST, NOISE_MULTIPLE = 9.0, 3.5


def survey(keys: np.ndarray, scouts: np.ndarray, settings: SceneSettings) -> Sighting:
    """`keys` is frames x planes x height x width, in the order of time. `scouts` picks those that the
    empty scene is pieced together from."""
    count, _, height, width = keys.shape
    stages = settings.stages
    seen = np.full((count, height, width), SEEN, np.uint8)
    gains = _gains(keys, scouts) if stages.gain else np.ones(count, f32)
    if not stages.refit or count < 3 or min(height, width) < 8:
        return Sighting(seen, gains, scouts)

    # A slice makes no copy. A later window is surveyed while the encoders hold their memory too.
    chosen = slice(None) if len(scouts) == count else scouts
    evened = keys
    if stages.gain:
        evened = keys / _light(keys, _centre(keys[chosen], gains[chosen], seen[chosen]), gains)[:, None]
    pictures, even = each(Picture, evened), evened[chosen]
    thresholds = _thresholds(even, settings.sensitivity)
    moves = _moves(even, thresholds)
    reference = Picture(_centre(even, np.ones(len(even), f32), _stillness(moves)))
    if stages.ghosts:
        reference = without_ghosts(reference, [pictures[index] for index in scouts], moves, thresholds)
    found = each(lambda picture: find_objects(picture, reference, thresholds), pictures)
    seen = np.stack([mask for mask, _ in found])
    if stages.low_rank and max(found[index][1] for index in scouts) > 0.1:
        # The light changed in a way that no smooth field follows: let the low-rank model learn it first.
        del evened, even, pictures, moves
        layout = Layout("gray" if keys.shape[1] == 1 else "rgb", width, height, "float32")
        rough = replace(settings, exact=False, solver={"tol": 1e-2})
        flat, scouted = keys.reshape(count, -1), Sighting(seen[scouts], gains[scouts], np.arange(len(scouts)))
        model = fit_background(flat[chosen], layout, scouted, len(scouts), rough)
        scenes = model.render(model.key_mixes if len(scouts) == count else model.mixes(list(flat))).reshape(keys.shape)
        seen = np.stack(
            [find_objects(Picture(a), Picture(b), thresholds)[0] for a, b in zip(keys, scenes, strict=True)]
        )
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


def _thresholds(keys: np.ndarray, sensitivity: float) -> np.ndarray:
    """The difference that counts at each pixel: more where water or leaves never rest."""
    stride = max(1, len(keys) // 32)
    steps = np.stack([cv2.blur(distance(keys[j], keys[j - 1]), (3, 3)) for j in range(1, len(keys), stride)])
    usual = cv2.blur(np.sort(steps, axis=0)[len(steps) // 4], (7, 7))
    return np.maximum(LEAST_CONTRAST, NOISE_MULTIPLE * usual) / math.sqrt(max(1.0, sensitivity))


def _moves(keys: np.ndarray, thresholds: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each key frame, 255 where it differs from the one before, and from the one after."""
    steps = [(distance(a, b) > thresholds).view(np.uint8) * np.uint8(255) for a, b in pairwise(keys)]
    return list(pairwise([steps[0], *steps, steps[-1]]))


def _stillness(moves: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """Weights for a first median. People fidget, so pixels near motion count for little."""
    reach = (max(moves[0][0].shape) // 10) | 1
    weights = np.maximum(255 / (1 + np.arange(256) / 6) ** 2, 1).astype(np.uint8)
    return np.stack([cv2.LUT(cv2.blur(cv2.max(*pair), (reach, reach)), weights) for pair in moves])
