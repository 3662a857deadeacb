"""Rejecting shadows and light: changes that keep the scene's hue, and are gentle or let its detail show through.

A hard shadow on plain ground is neither. It is known by its depth, which is the same for all that the sun casts.
"""

import cv2
import numpy as np

from rpca_app.jit import kernel
from rpca_app.scene.foreground.evidence import RATIO_PEDESTAL, Evidence, squared_slopes
from rpca_app.scene.morphology import closed, disc, fill_holes, opened

f32 = np.float32
DARKEST_SHADOW, BRIGHTEST_GLOW = 0.65, 1.15  # ratios of brightness, for a gentle change
HUE_TOLERANCE = 5.0  # deviations
# The ratio may slope by this much for each deviation of noise, and for each level of the contrast nearby.
SLOPE_PER_NOISE, SLOPE_PER_PEAK = 1.1, 0.4
SHOWS_THROUGH = 0.65  # correlation of fine detail
HARD_TOLERANCE, HARD_SLOPE = 0.12, 0.06  # of a hard shadow's ratio
BRIDGE = 9  # pixels

_SAME_HUE, _LIGHT = 1, 3


def without_shadows(
    mask: np.ndarray, evidence: Evidence, peak: np.ndarray, shadow_ratio: float | None, sensitivity: float
) -> np.ndarray:
    slopes = squared_slopes(evidence.ratio)
    kinds = _kinds_of_change(
        evidence, slopes, peak, detail_agreement(evidence.residual[0], evidence.scene[0], mask > 0), f32(sensitivity)
    )
    light = kinds == _LIGHT
    if shadow_ratio is not None:
        depth = evidence.ratio - f32(shadow_ratio)
        core = (np.abs(depth) < HARD_TOLERANCE) & (slopes < HARD_SLOPE**2) & (kinds >= _SAME_HUE)
        with_penumbra = cv2.dilate(opened(core.view(np.uint8), 3), disc(5)).view(bool)
        light |= with_penumbra & (depth > -HARD_TOLERANCE) & (evidence.ratio < 1)
    # Flat parts of an object look like shadow too, but lie between parts that do not.
    return mask & fill_holes(closed(mask & (light.view(np.uint8) - np.uint8(1)), BRIDGE))


def detail_agreement(residual: np.ndarray, scene: np.ndarray, where: np.ndarray) -> np.ndarray:
    """The local correlation of the picture's fine detail with the scene's; low where either has next to none."""
    theirs = (scene - cv2.blur(scene, (3, 3))) * where
    ours = theirs + (residual - cv2.blur(residual, (3, 3))) * where
    both, own, detail = (cv2.blur(product, (7, 7)) for product in (ours * theirs, ours * ours, theirs * theirs))
    return both / cv2.sqrt(np.abs(own * detail) + f32(0.5))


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
        self._see_through.append(ratio[flat & (detail_agreement(residual, scene, dark) > SHOWS_THROUGH - 0.15)])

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
    evidence: Evidence, slopes: np.ndarray, peak: np.ndarray, agreement: np.ndarray, sensitivity: f32
) -> np.ndarray:
    planes, height, width = evidence.residual.shape
    hue_limit, per_noise = (f32(HUE_TOLERANCE) / sensitivity) ** 2, f32(SLOPE_PER_NOISE) / sensitivity
    kinds, hue = np.empty((height, width), np.uint8), np.zeros(width, f32)
    for y in range(height):
        ratio, lit, slope, nearby, row = evidence.ratio[y], evidence.scene[0, y], slopes[y], peak[y], kinds[y]
        variance, chroma_variance, agrees = evidence.luma_variance[y], evidence.chroma_variance[y], agreement[y]
        if planes == 3:
            blue, red = evidence.residual[1, y], evidence.residual[2, y]
            scene_blue, scene_red = evidence.scene[1, y], evidence.scene[2, y]
            for x in range(width):
                gain = ratio[x] - f32(1)
                hue[x] = (blue[x] - gain * scene_blue[x]) ** 2 + (red[x] - gain * scene_red[x]) ** 2
        for x in range(width):
            smooth = np.sqrt(slope[x]) * lit[x] < per_noise * np.sqrt(variance[x]) + f32(SLOPE_PER_PEAK) * nearby[x]
            moderate = (ratio[x] > f32(DARKEST_SHADOW)) & (ratio[x] < f32(BRIGHTEST_GLOW))
            kind = _LIGHT if (smooth & moderate) | (agrees[x] > f32(SHOWS_THROUGH)) else _SAME_HUE
            row[x] = kind if hue[x] < hue_limit * chroma_variance[x] else 0
    return kinds
