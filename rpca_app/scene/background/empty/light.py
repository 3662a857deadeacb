"""Taking the gain and smooth shading out of reduced sample frames, so that they can be compared."""

import numpy as np

from rpca_app.scene.background.fit.centre import REDUCED_NOISE, centre_of_pictures
from rpca_app.scene.background.fit.lift import DARKEST_GAIN, regress
from rpca_app.scene.settings import SEEN

f32 = np.float32
GAIN_PIXELS = 1500  # enough to fit a gain
SHADING_PIXELS = 1200  # enough to fit the shading
FEWEST_PIXELS = 16  # with fewer, nothing is fitted
DARK = 8.0  # grey levels, under which a ratio is all noise


def evenly_lit(pictures: np.ndarray, gains: np.ndarray, voters: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """Return the pictures without their shading. `trust` says, from 0 to 1, how surely each pixel shows the scene."""
    seen = np.zeros(trust.shape, np.uint8)
    seen[voters] = np.maximum(SEEN * trust[voters], 1)
    scene = centre_of_pictures(pictures, gains, seen)
    return pictures / _shading(pictures, scene, gains, trust)[:, None]


def frame_gains(pictures: np.ndarray, voters: np.ndarray) -> np.ndarray:
    """Return each frame's brightness against the others: the commonest ratio of its pixels to their median."""
    luma = pictures[:, 0].reshape(len(pictures), -1)
    luma = luma[:, :: max(1, luma.shape[1] // GAIN_PIXELS) | 1]
    gains = np.ones(len(pictures), f32)
    for _ in range(2):
        lit = voters[gains[voters] >= DARKEST_GAIN]
        middle = np.median(luma[lit] / gains[lit, None], axis=0)
        bright = middle > max(DARK, float(np.quantile(middle, 0.25)) * 0.99)
        if np.count_nonzero(bright) < FEWEST_PIXELS:
            break
        ratios = np.sort(luma[:, bright] / middle[bright], axis=1)
        third = ratios.shape[1] // 3
        densest = (ratios[:, third:] - ratios[:, :-third]).argmin(axis=1)
        gains = np.maximum(ratios[np.arange(len(pictures)), densest + third // 2], 0)
        gains /= max(float(np.quantile(gains[voters], 0.75)), 1e-3)
        if gains[voters].max() < DARKEST_GAIN:
            return np.ones(len(pictures), f32)
    return gains


def _shading(pictures: np.ndarray, scene: np.ndarray, gains: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """Return, for each frame, the quadratic field that best multiplies the scene into it."""
    height, width = scene.shape[1:]
    y, x = np.meshgrid(np.linspace(-1, 1, height, dtype=f32), np.linspace(-1, 1, width, dtype=f32), indexing="ij")
    terms = np.stack([np.ones_like(x), x, y, x * x, x * y, y * y]).reshape(6, -1)
    picks = slice(None, None, max(1, height * width // SHADING_PIXELS) | 1)
    design = terms[:, picks] * scene[0].reshape(-1)[picks]
    start = np.zeros((len(pictures), 6), f32)
    start[:, 0] = gains
    ridge = np.r_[0, np.full(5, 1e-3 * float(np.sum(design[0] ** 2)))]
    weights = trust.reshape(len(pictures), -1)[:, picks] + f32(0.1)
    amounts = regress(
        design, pictures[:, 0].reshape(len(pictures), -1)[:, picks], start, ridge, level=REDUCED_NOISE, trust=weights
    )
    return np.maximum(amounts @ terms, DARKEST_GAIN).reshape(len(pictures), height, width)
