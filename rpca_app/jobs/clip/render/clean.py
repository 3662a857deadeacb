"""The `clean` output: the input itself, with the objects and their shadows replaced by the background."""

import cv2
import numpy as np

from rpca_app.media.frames.layout import Layout, cast, resize_plane
from rpca_app.scene.foreground.belief import CERTAIN
from rpca_app.scene.foreground.separated import Separated
from rpca_app.scene.geometry.boxes import Box
from rpca_app.scene.geometry.morphology import disc
from rpca_app.scene.geometry.reduced import MASK_PIXELS, reduced_shape

f32 = np.float32
# To replace too little leaves a ghost, so beside what is likely, faint belief is enough. Further off it is ripples.
FAINTEST = 0.08
LIKELY = 0.5

MARGIN = 7  # pixels across, of the reduced picture, that are replaced in full
FEATHER = 7  # and beyond those, that are replaced less and less
FADING = 0.25  # of the cover, in each frame after an object was last seen there
LIGHT_CELLS = 24  # along the longer side; the light is matched no more finely
# Where the grain is borrowed from, in sixteenths of the width and height. Sideways keeps the perspective, so is first.
SIDEWAYS = (2, -2, 4, -4, 8)
UP_OR_DOWN = (2, -2, 4, -4, 6, -6, 8, 3, -3, 5, -5, 7, -7)

OFFSETS = (*((across / 16, 0) for across in SIDEWAYS), *((0, down / 16) for down in UP_OR_DOWN))
ENOUGH_GRAIN = 0.7  # of a place's own noise; from somewhere much calmer, such as a lake's shore, it would stay smooth


class Cleaner:
    """The maker of `clean`. Frames come in order, so that an object which one mask misses stays covered."""

    def __init__(self, layout: Layout, *, has_order: bool) -> None:
        self._layout = layout
        self._fading = FADING if has_order else np.inf
        self._held = np.zeros(reduced_shape(layout.shapes[0], MASK_PIXELS), f32)

    def apply(self, part: Separated) -> np.ndarray:
        self._held = np.maximum(2 * _covered(part, self._held.shape), self._held - f32(self._fading))
        if not self._held.any():
            return part.frame.samples
        cover = cv2.blur(cv2.dilate(np.minimum(self._held, 1), disc(MARGIN + FEATHER)), (FEATHER, FEATHER))
        planes = zip(self._layout.planes(part.frame.samples), self._layout.planes(part.background), strict=True)
        return self._layout.pack(_replaced(plane, scene, cover, part.noise.fine) for plane, scene in planes)


def _covered(part: Separated, shape: tuple[int, ...]) -> np.ndarray:
    """Return 1 on the masked objects, and on all that joins them and may be object or shadow."""
    if part.belief is None or not part.patches:
        return np.zeros(shape, f32)
    masked = resize_plane(part.mask(), part.belief.objects.shape) > 0
    belief = cv2.add(part.belief.objects, part.belief.shadows)
    reach = disc(MARGIN + FEATHER)
    is_likely = masked | (belief > LIKELY * CERTAIN)
    _, labels = cv2.connectedComponents(cv2.dilate(is_likely.view(np.uint8), disc(MARGIN)))
    joined = is_likely & np.isin(labels, np.unique(labels[masked]))
    is_beside = cv2.dilate(joined.view(np.uint8), reach) > 0
    return (joined | (is_beside & (belief > FAINTEST * CERTAIN))).astype(f32)


def _replaced(plane: np.ndarray, scene: np.ndarray, cover: np.ndarray, noise: np.ndarray) -> np.ndarray:
    alpha = cv2.resize(cover, plane.shape[::-1])
    residual = cv2.subtract(plane, scene, dtype=cv2.CV_32F)
    is_clear = alpha < 1 / 255
    region = Box.around((~is_clear).view(np.uint8)).region
    light = _light(residual, is_clear)
    grain = _borrowed(residual - light, is_clear, cv2.resize(noise, plane.shape[::-1]), region)
    # Two grains that are mixed partly cancel, so in the feathered edge the new one is made stronger.
    share = alpha[region]
    kept = 1 - alpha[region]
    mixed = scene[region] + kept * residual[region] + share * light[region] + np.sqrt(1 - kept**2) * grain
    cleaned = plane.copy()
    cleaned[region] = np.where(is_clear[region], plane[region], cast(mixed, plane.dtype))
    return cleaned


def _light(residual: np.ndarray, is_clear: np.ndarray) -> np.ndarray:
    """Return the smooth part of the residual, continued from the clear pixels into the others."""
    size = [max(1, round(LIGHT_CELLS * side / max(residual.shape))) for side in residual.shape[::-1]]
    total, weight = (
        cv2.resize(plane, size, interpolation=cv2.INTER_AREA) for plane in (residual * is_clear, is_clear.astype(f32))
    )

    def pooled(plane: np.ndarray) -> np.ndarray:
        return np.sum([cv2.GaussianBlur(plane, (0, 0), width) / width**3 for width in (1, 3, 9)], axis=0)

    return cv2.resize(pooled(total) / (pooled(weight) + f32(1e-6)), residual.shape[::-1])


def _borrowed(grain: np.ndarray, is_clear: np.ndarray, noise: np.ndarray, region: tuple[slice, slice]) -> np.ndarray:
    """Return the frame's own grain from clear places nearby. It has the right texture, and moves as grain should."""
    height, width = grain.shape
    rows, columns = np.nonzero(~is_clear[region])
    borrowed, best_strength = np.zeros((2, *is_clear[region].shape), f32)
    for across, down in OFFSETS:
        y, x = rows + region[0].start, columns + region[1].start
        there = (y + round(down * height)) % height, (x + round(across * width)) % width
        gain = np.minimum(1, noise[y, x] / noise[there]) ** 2
        strength = is_clear[there] * gain * noise[there]
        is_better = strength > best_strength[rows, columns]
        better = rows[is_better], columns[is_better]
        borrowed[better] = (gain * grain[there])[is_better]
        best_strength[better] = strength[is_better]
        is_wanting = best_strength[rows, columns] < ENOUGH_GRAIN * noise[y, x]
        rows, columns = rows[is_wanting], columns[is_wanting]
    return borrowed
