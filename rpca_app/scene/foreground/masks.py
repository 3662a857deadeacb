"""From evidence to a mask. E alone will not do: it also holds noise, leaves and shadows."""

import math

import cv2
import numpy as np

from rpca_app.jit import kernel
from rpca_app.scene.foreground.evidence import Evidence
from rpca_app.scene.foreground.shadows import without_shadows
from rpca_app.scene.foreground.statistics import Statistics
from rpca_app.scene.foreground.stirring import stirring_regions
from rpca_app.scene.foreground.veils import without_veils
from rpca_app.scene.morphology import closed, fill_holes, local_maximum

f32 = np.float32
# Hysteresis, in deviations: an object is what lies above LOW and holds SEEDS pixels above HIGH.
LOW, HIGH, SEEDS = 1.9, 7.2, 4
FAINTNESS = 0.35  # in a scene of low contrast, HIGH falls with this power of its clarity, and SEEDS with the first
# A frame that the model fits badly all over, as in a flash or a blur, needs this much more to convince.
MISFIT = 1.9
CROWDED = (0.3, 0.7)  # between these hidden shares, a misfit ceases to say anything about the model
# A pixel must also reach these shares of the contrast nearby and next to it, which trims halos.
PEAK_SHARE, STEP_SHARE = 0.19, 0.33
PEAK_REACH, CLOSING = 7, 5  # pixels
LARGEST_HOLE = 0.02  # of the picture


def soft_mask(evidence: Evidence, usual: Statistics, sensitivity: float) -> np.ndarray | None:
    """Above 127 on objects; None if there are none."""
    bar = _misfit(evidence.score, usual.crowding) / sensitivity
    bar = max(bar, min(1.0, 1.4 * (1 - usual.clarity)))  # there the thresholds already lie close to the noise
    seeds = (evidence.score > HIGH * bar * usual.clarity**FAINTNESS).view(np.uint8)
    least_seeds = min(math.ceil(SEEDS * usual.clarity), 1 + seeds.size // 200)
    if cv2.countNonZero(seeds) < least_seeds:
        return None
    soft = np.zeros(seeds.shape, np.uint8)
    for region in stirring_regions(evidence.score, seeds, LOW * bar):
        near = evidence.within(region)
        peak = local_maximum(near.contrast, PEAK_REACH)
        mask = _candidates(near, peak, LOW * bar)
        mask = without_shadows(mask, near, peak, usual.shadow_ratio, sensitivity)
        mask = without_veils(mask, near)
        mask = _seeded(mask, seeds[region], least_seeds)
        mask = fill_holes(closed(mask, CLOSING), LARGEST_HOLE * soft.size)
        soft[region] = _smoothed(mask)
    return soft


def _smoothed(mask: np.ndarray) -> np.ndarray:
    """Blurring would wear a thin object away, so each is brought back up to its full height."""
    soft = cv2.GaussianBlur(mask, (5, 5), 1.0)
    return cv2.divide(soft, np.maximum(local_maximum(soft, 5), 160), scale=255)


def _misfit(score: np.ndarray, crowding: float) -> float:
    sample = score[::7, ::7].reshape(-1)
    misfit = MISFIT * float(np.partition(sample, len(sample) // 3)[len(sample) // 3])
    return 1 + max(0.0, misfit - 1) * float(np.interp(crowding, CROWDED, (1, 0)))


def _candidates(evidence: Evidence, peak: np.ndarray, least_score: float) -> np.ndarray:
    step = local_maximum(evidence.contrast, 3)
    strength = _strength(evidence.score, evidence.contrast, peak, step, f32(least_score))
    return cv2.threshold(cv2.GaussianBlur(strength, (3, 3), 0.6), 100, 255, cv2.THRESH_BINARY)[1]


@kernel
def _strength(score: np.ndarray, contrast: np.ndarray, peak: np.ndarray, step: np.ndarray, least: f32) -> np.ndarray:
    """How far each pixel passes its thresholds, in per cent, up to 200."""
    strength = np.empty(score.shape, np.uint8)
    for y in range(len(score)):
        for x in range(score.shape[1]):
            halo = max(f32(PEAK_SHARE) * peak[y, x], f32(STEP_SHARE) * step[y, x]) + f32(1e-3)
            strength[y, x] = np.int32(f32(100) * min(score[y, x] / least, contrast[y, x] / halo, f32(2)))
    return strength


def _seeded(mask: np.ndarray, seeds: np.ndarray, least_seeds: int) -> np.ndarray:
    count, labels = cv2.connectedComponents(mask)
    _keep_seeded(labels.reshape(-1), seeds.reshape(-1), count, least_seeds, mask.reshape(-1))
    return mask


@kernel
def _keep_seeded(labels: np.ndarray, seeds: np.ndarray, count: int, least: int, out: np.ndarray) -> None:
    """255 on the labelled regions that hold at least `least` seeds."""
    held = np.zeros(count, np.int32)
    for i in range(out.size):
        if seeds[i]:
            held[labels[i]] += 1
    for i in range(out.size):
        out[i] = 255 if labels[i] and held[labels[i]] >= least else 0
