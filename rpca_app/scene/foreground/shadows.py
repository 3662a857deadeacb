"""Rejecting shadows and light: changes that keep the scene's hue, and are gentle or let its detail show through.

A hard shadow on plain ground is neither. It is known by its depth, which is the same for all that the sun casts.
"""

import cv2
import numpy as np

from rpca_app.jit import inline, kernel
from rpca_app.scene.foreground.evidence import RATIO_PEDESTAL, Evidence, squared_slopes
from rpca_app.scene.morphology import closed, disc, fill_holes, opened

f32 = np.float32
DARKEST_SHADOW, BRIGHTEST_GLOW = 0.65, 1.15  # ratios of brightness, for a gentle change
HUE_TOLERANCE = 5.0  # deviations
# The ratio may slope by this much for each deviation of noise, and for each level of the contrast nearby.
SLOPE_PER_NOISE, SLOPE_PER_PEAK = 1.1, 0.4
SHOWS_THROUGH = 0.65  # correlation of fine detail
HARD_TOLERANCE, HARD_SLOPE = 0.12, 0.06  # of a hard shadow's ratio
BRIDGE, REACH = 9, 3  # pixels: of the closing, and of the correlation

_SAME_HUE, _LIGHT = 1, 3


def without_shadows(
    mask: np.ndarray, evidence: Evidence, peak: np.ndarray, shadow_ratio: float | None, sensitivity: float
) -> np.ndarray:
    slopes = squared_slopes(evidence.ratio)
    kinds = _kinds_of_change(evidence, mask, slopes, peak, f32(sensitivity))
    light = kinds == _LIGHT
    if shadow_ratio is not None:
        depth = evidence.ratio - f32(shadow_ratio)
        core = (np.abs(depth) < HARD_TOLERANCE) & (slopes < HARD_SLOPE**2) & (kinds >= _SAME_HUE)
        with_penumbra = cv2.dilate(opened(core.view(np.uint8), 3), disc(5)).view(bool)
        light |= with_penumbra & (depth > -HARD_TOLERANCE) & (evidence.ratio < 1)
    # Flat parts of an object look like shadow too, but lie between parts that do not.
    return mask & fill_holes(closed(mask & (light.view(np.uint8) - np.uint8(1)), BRIDGE))


class ShadowCensus:
    """Learns the depth of hard shadows: that of the flat, dark patches, if the scene shows through at that depth."""

    def __init__(self) -> None:
        self._flat: list[np.ndarray] = [np.empty(0, f32)]
        self._see_through: list[np.ndarray] = [np.empty(0, f32)]
        self._dark: list[int] = []

    def add(self, residual: np.ndarray, scene: np.ndarray) -> None:
        ratio = 1 + residual / (np.maximum(scene, 0) + f32(RATIO_PEDESTAL))
        dark = (ratio > 0.15) & (ratio < 0.75) & (residual < -12)
        flat = dark & (squared_slopes(ratio) < HARD_SLOPE**2)
        self._dark.append(int(np.count_nonzero(dark)))
        self._flat.append(ratio[flat])
        self._see_through.append(
            ratio[_detail_agreement(residual, scene, dark.view(np.uint8), flat) > SHOWS_THROUGH - 0.15]
        )

    def ratio(self) -> float | None:
        proven = np.concatenate(self._see_through)
        if len(proven) < max(100, 0.004 * sum(self._dark)):
            return None
        low, middle, high = np.quantile(proven, [0.25, 0.5, 0.75]).tolist()
        counts, edges = np.histogram(np.concatenate(self._flat), 50, (0, 1))
        commonest = edges[np.convolve(counts, np.ones(5), "same").argmax()] + 0.01
        is_one_depth = high - low <= HARD_TOLERANCE and abs(middle - commonest) < HARD_TOLERANCE / 2
        return middle if is_one_depth and middle < DARKEST_SHADOW - HARD_TOLERANCE / 2 else None


@kernel
def _kinds_of_change(
    evidence: Evidence, mask: np.ndarray, slopes: np.ndarray, peak: np.ndarray, sensitivity: f32
) -> np.ndarray:
    """Of the mask's pixels alone, which are few. The dearest test comes last."""
    planes, height, width = evidence.residual.shape
    residual, scene, ratios = evidence.residual, evidence.scene, evidence.ratio
    hue_limit, per_noise = (f32(HUE_TOLERANCE) / sensitivity) ** 2, f32(SLOPE_PER_NOISE) / sensitivity
    kinds, details = np.zeros((height, width), np.uint8), _fine_details(residual[0], scene[0], mask)
    for y in range(height):
        for x in range(width):
            if not mask[y, x]:
                continue
            ratio, hue = ratios[y, x], f32(0)
            for plane in range(1, planes):
                hue += (residual[plane, y, x] - (ratio - f32(1)) * scene[plane, y, x]) ** 2
            if hue >= hue_limit * evidence.chroma_variance[y, x]:
                continue
            steepest = per_noise * np.sqrt(evidence.luma_variance[y, x]) + f32(SLOPE_PER_PEAK) * peak[y, x]
            is_smooth = np.sqrt(slopes[y, x]) * scene[0, y, x] < steepest
            is_gentle = is_smooth and f32(DARKEST_SHADOW) < ratio < f32(BRIGHTEST_GLOW)
            kinds[y, x] = _LIGHT if is_gentle or _agreement(details, y, x) > f32(SHOWS_THROUGH) else _SAME_HUE
    return kinds


@kernel
def _detail_agreement(residual: np.ndarray, scene: np.ndarray, mask: np.ndarray, asked: np.ndarray) -> np.ndarray:
    details, agreement = _fine_details(residual, scene, mask), np.zeros(mask.shape, f32)
    for y, x in zip(*np.nonzero(asked)):  # noqa: B905  (Numba has no strict)
        agreement[y, x] = _agreement(details, y, x)
    return agreement


@kernel
def _fine_details(residual: np.ndarray, scene: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """The picture's and the scene's, within the mask, with a margin of REACH."""
    height, width = mask.shape
    details = np.zeros((2, height + 2 * REACH, width + 2 * REACH), f32)
    for y in range(height):
        above, below = abs(y - 1), min(y + 1, height - 1)
        for x in range(width):
            if mask[y, x]:
                left, right = abs(x - 1), min(x + 1, width - 1)
                changed = usual = f32(0)
                for row in (min(above, height - 1), y, below):
                    changed += residual[row, min(left, width - 1)] + residual[row, x] + residual[row, right]
                    usual += scene[row, min(left, width - 1)] + scene[row, x] + scene[row, right]
                theirs = scene[y, x] - usual / f32(9)
                details[0, y + REACH, x + REACH] = theirs + residual[y, x] - changed / f32(9)
                details[1, y + REACH, x + REACH] = theirs
    return details


@inline
def _agreement(details: np.ndarray, y: int, x: int) -> f32:
    """The local correlation of the picture's fine detail with the scene's; low where either has next to none."""
    both = own = usual = f32(0)
    for down in range(2 * REACH + 1):
        for across in range(2 * REACH + 1):
            place = np.uint64(y + down), np.uint64(x + across)  # unsigned, so that there is no test for wrapping
            ours, theirs = details[0, place[0], place[1]], details[1, place[0], place[1]]
            both, own, usual = both + ours * theirs, own + ours * ours, usual + theirs * theirs
    return both / np.sqrt(own * usual + f32(0.5 * (2 * REACH + 1) ** 4))
