"""Rejecting shadows and glows: changes that are moderate, smooth, and keep the scene's hue."""

import numpy as np

from rpca_app.jit import kernel
from rpca_app.scene.foreground.evidence import Evidence, squared_slopes
from rpca_app.scene.morphology import closed, fill_holes

f32 = np.float32
DARKEST_SHADOW, BRIGHTEST_GLOW = 0.65, 1.15  # ratios of brightness
HUE_TOLERANCE = 5.0  # deviations
# The ratio may slope by this much for each deviation of noise, and for each level of the contrast nearby.
SLOPE_PER_NOISE, SLOPE_PER_PEAK = 1.1, 0.4
BRIDGE = 9  # pixels


def without_shadows(mask: np.ndarray, evidence: Evidence, peak: np.ndarray, sensitivity: float) -> np.ndarray:
    shadow = _only_light_changed(evidence, squared_slopes(evidence.ratio), peak, f32(sensitivity))
    # Flat parts of an object look like shadow too, but lie between parts that do not.
    return mask & fill_holes(closed(mask & (shadow - np.uint8(1)), BRIDGE))


@kernel
def _only_light_changed(evidence: Evidence, slopes: np.ndarray, peak: np.ndarray, sensitivity: f32) -> np.ndarray:
    planes, height, width = evidence.residual.shape
    hue_limit, per_noise = (f32(HUE_TOLERANCE) / sensitivity) ** 2, f32(SLOPE_PER_NOISE) / sensitivity
    shadow, hue = np.empty((height, width), np.uint8), np.zeros(width, f32)
    for y in range(height):
        ratio, lit, slope, nearby, row = evidence.ratio[y], evidence.scene[0, y], slopes[y], peak[y], shadow[y]
        variance, chroma_variance = evidence.luma_variance[y], evidence.chroma_variance[y]
        if planes == 3:
            blue, red = evidence.residual[1, y], evidence.residual[2, y]
            scene_blue, scene_red = evidence.scene[1, y], evidence.scene[2, y]
            for x in range(width):
                gain = ratio[x] - f32(1)
                hue[x] = (blue[x] - gain * scene_blue[x]) ** 2 + (red[x] - gain * scene_red[x]) ** 2
        for x in range(width):
            smooth = np.sqrt(slope[x]) * lit[x] < per_noise * np.sqrt(variance[x]) + f32(SLOPE_PER_PEAK) * nearby[x]
            moderate = (ratio[x] > f32(DARKEST_SHADOW)) & (ratio[x] < f32(BRIGHTEST_GLOW))
            row[x] = smooth & moderate & (hue[x] < hue_limit * chroma_variance[x])
    return shadow
