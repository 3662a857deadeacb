"""The per-pixel arithmetic of the masks, fused. Pictures are planes x height x width, lightly blurred."""

import numpy as np

from rpca_app.jit import kernel

f32 = np.float32
# Keeps the ratio of two dark pixels from being noise.
RATIO_PEDESTAL = 4.0


@kernel
def _slopes(plane: np.ndarray, y: int, out: np.ndarray) -> None:
    """The squared gradient along row y."""
    height, width = plane.shape
    above, row, below = plane[max(y - 1, 0)], plane[y], plane[min(y + 1, height - 1)]
    for x in range(width):
        out[x] = (below[x] - above[x]) ** 2
    left, right, inner = row[:-2], row[2:], out[1:-1]
    for x in range(width - 2):
        inner[x] += (right[x] - left[x]) ** 2


@kernel
def measure(residual: np.ndarray, scene: np.ndarray, variance: np.ndarray, k: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with the residual in deviations, its contrast, the brightness ratio, and luma's variance.

    A scene's edges and its brightness add to the variance, by the shares k[0] and k[1]; chroma counts
    k[2] times in the contrast.
    """
    planes, height, width = residual.shape
    edge, weber, chroma_weight, pedestal = k[0] ** 2, k[1] ** 2, k[2] ** 2, f32(RATIO_PEDESTAL)
    slopes, chroma = np.empty(width, f32), np.zeros(width, f32)
    for y in range(height):
        _slopes(scene[0], y, slopes)
        if planes == 3:
            blue, red = residual[1, y], residual[2, y]
            for x in range(width):
                chroma[x] = blue[x] * blue[x] + red[x] * red[x]
        change, lit, luma_noise, chroma_noise = residual[0, y], scene[0, y], variance[0, y], variance[1, y]
        score, contrast, ratio, spread = out[0, y], out[1, y], out[2, y], out[3, y]
        for x in range(width):
            spread[x] = luma_noise[x] + edge * slopes[x] + weber * lit[x] * lit[x]
        for x in range(width):
            score[x] = np.sqrt(change[x] * change[x] / spread[x] + chroma[x] / chroma_noise[x])
        for x in range(width):
            contrast[x] = np.sqrt(change[x] * change[x] + chroma_weight * chroma[x])
            ratio[x] = f32(1) + change[x] / (max(lit[x], f32(0)) + pedestal)


@kernel
def shadows(
    residual: np.ndarray,
    scene: np.ndarray,
    variance: np.ndarray,
    measured: np.ndarray,
    peak: np.ndarray,
    k: np.ndarray,
    out: np.ndarray,
) -> None:
    """1 where only the light on the scene changed: moderately, smoothly, and keeping its hue.

    k holds the lowest and highest ratio, the hue's tolerance in deviations, and the ratio's slope
    allowed per deviation and per unit of the nearby peak contrast.
    """
    planes, height, width = residual.shape
    darkest, brightest, hue_tolerance, per_noise, per_peak = k[0], k[1], k[2] ** 2, k[3], k[4]
    slopes, hue = np.empty(width, f32), np.zeros(width, f32)
    for y in range(height):
        _slopes(measured[2], y, slopes)
        ratio, spread, lit, nearby, chroma_noise = (
            measured[2, y],
            measured[3, y],
            scene[0, y],
            peak[y],
            variance[1, y],
        )
        if planes == 3:
            blue, red, scene_blue, scene_red = residual[1, y], residual[2, y], scene[1, y], scene[2, y]
            for x in range(width):
                gain = ratio[x] - f32(1)
                hue[x] = (blue[x] - gain * scene_blue[x]) ** 2 + (red[x] - gain * scene_red[x]) ** 2
        row = out[y]
        for x in range(width):
            smooth = np.sqrt(slopes[x]) * lit[x] < per_noise * np.sqrt(spread[x]) + per_peak * nearby[x]
            row[x] = smooth & (ratio[x] > darkest) & (ratio[x] < brightest) & (hue[x] < hue_tolerance * chroma_noise[x])


@kernel
def strength(
    score: np.ndarray, contrast: np.ndarray, peak: np.ndarray, step: np.ndarray, k: np.ndarray, out: np.ndarray
) -> None:
    """How far each pixel passes k[0] deviations, k[1] of the nearby peak contrast and k[2] of its
    neighbours': 100 is just, 200 the cap."""
    per_score, share = f32(100) / k[0], k[1] / f32(100)
    step_share = k[2] / f32(100)
    for i in range(out.size):
        out[i] = np.int32(
            min(score[i] * per_score, contrast[i] / (max(share * peak[i], step_share * step[i]) + f32(1e-5)), f32(200))
        )


@kernel
def keep_seeded(labels: np.ndarray, seeds: np.ndarray, count: int, least: int, out: np.ndarray) -> None:
    """255 on the labelled regions that hold at least `least` seeds."""
    held = np.zeros(count, np.int32)
    for i in range(out.size):
        if seeds[i]:
            held[labels[i]] += 1
    held[0] = 0
    for i in range(out.size):
        out[i] = 255 if labels[i] and held[labels[i]] >= least else 0
