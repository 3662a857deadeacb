"""From a frame and its background to a mask. E alone will not do: it also holds noise, leaves and shadows."""

import math
from collections.abc import Iterable

import cv2
import numpy as np

from rpca_app.scene import evidence
from rpca_app.scene.registration import warp_plane
from rpca_app.scene.settings import SceneSettings

f32 = np.float32
Example = tuple[np.ndarray, np.ndarray, np.ndarray]  # a key frame, its background, and where it is unhidden

# Lengths are in pixels of the small picture, and levels in grey levels.
BLUR, NOISE_BLUR, STRENGTH_BLUR, OUTLINE_BLUR = 0.6, 3.0, 0.6, 1.0
CEILING = 16.0
# The noise is never taken as less than these floors, plus shares of the scene's slope and brightness.
LUMA_FLOOR, CHROMA_FLOOR = 1.7, 1.5
EDGE_SHARE, BRIGHTNESS_SHARE = 0.12, 0.01
MISFIT = 1.9
# Hysteresis, in deviations: an object is what lies above LOW and holds SEEDS pixels above HIGH.
LOW, HIGH, SEEDS = 1.9, 7.8, 5
# A pixel must also reach these shares of the contrast nearby and next to it, which trims halos.
PEAK_SHARE, PEAK_REACH, STEP_SHARE = 0.19, 7, 0.33
CHROMA_WEIGHT = 1.5
# What counts as a change of light: see `evidence.shadows`.
DARKEST_SHADOW, BRIGHTEST_GLOW, HUE_TOLERANCE, SLOPE_PER_NOISE, SLOPE_PER_PEAK = 0.65, 1.15, 5.0, 1.1, 0.4
BRIDGE, CLOSING = 9, 5
LARGEST_HOLE = 0.02  # of the picture


def _blurred(planes: np.ndarray) -> np.ndarray:
    out = np.empty_like(planes)
    for plane, target in zip(planes, out, strict=True):
        cv2.GaussianBlur(plane, (5, 5), BLUR, target)
    return out


def _energies(picture: np.ndarray, scene: np.ndarray) -> np.ndarray:
    """The squared residual of luma and, if there is colour, of chroma."""
    squares = np.square(_blurred(picture - scene))
    if len(squares) == 3:
        squares[1] += squares[2]
    return squares[:2]


def _disc(size: int) -> np.ndarray:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (size, size))


def fill_holes(mask: np.ndarray, largest: float) -> np.ndarray:
    contours, hierarchy = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    for index in np.flatnonzero(hierarchy[0, :, 3] >= 0).tolist() if contours else ():
        if cv2.contourArea(contours[index]) < largest:
            cv2.drawContours(mask, [contours[index]], 0, (255,), cv2.FILLED)
    return mask


class Detector:
    """Knows how much each pixel of a window's scene varies by itself. Works on small pictures."""

    def __init__(self, variance: np.ndarray, settings: SceneSettings) -> None:
        self.shape = variance.shape[1:]
        self._stages, self._sensitivity = settings.stages, settings.sensitivity
        self._variance = np.empty((2, *self.shape), f32)
        self._variance[:] = variance if settings.stages.noise_map else np.median(variance, axis=(1, 2), keepdims=True)
        self._variance += np.square([LUMA_FLOOR, CHROMA_FLOOR], dtype=f32)[:, None, None]

    @classmethod
    def learn(cls, examples: Iterable[Example], settings: SceneSettings) -> "Detector":
        energies, weights = [], []
        for picture, scene, seen in examples:
            energies.append(_energies(picture, scene).copy())  # without the plane that was added in
            weights.append(cv2.resize(seen, picture.shape[:0:-1], interpolation=cv2.INTER_NEAREST))

        def local_sum(terms: Iterable[np.ndarray]) -> np.ndarray:
            total = np.zeros_like(energies[0])
            for term, weight in zip(terms, weights, strict=True):
                total += term * weight
            return np.stack([cv2.GaussianBlur(plane, (0, 0), NOISE_BLUR) for plane in total])

        count = local_sum(f32(1) for _ in energies) + f32(1e-3)  # type: ignore[misc]
        # Objects that the survey missed are clipped at a multiple of the geometric mean, which they hardly move.
        ceiling = CEILING * np.exp(local_sum(np.log(energy + 1) for energy in energies) / count)
        return cls(local_sum(np.minimum(energy, ceiling) for energy in energies) / count, settings)

    @classmethod
    def for_one_picture(cls, picture: np.ndarray, scene: np.ndarray, settings: SceneSettings) -> "Detector":
        energies = _energies(picture, scene)
        return cls(np.broadcast_to(2.2 * np.median(energies, axis=(1, 2), keepdims=True), energies.shape), settings)

    def detect(self, picture: np.ndarray, scene: np.ndarray, motion: np.ndarray | None) -> np.ndarray | None:
        """A soft mask, above 127 on objects; None if there are none."""
        variance = self._variance
        if motion is not None:  # what lies outside the reference view cannot be judged
            variance = np.stack([warp_plane(plane, motion, self.shape, False, outside=1e6) for plane in variance])
        residual, scene = _blurred(picture - scene), _blurred(scene)
        measured = np.empty((4, *self.shape), f32)
        evidence.measure(
            residual, scene, variance, np.array([EDGE_SHARE, BRIGHTNESS_SHARE, CHROMA_WEIGHT], f32), measured
        )
        score, contrast = measured[:2]
        # A frame that the model fits badly all over, as in a flash or a blur, needs more to convince.
        sample = score[::7, ::7].reshape(-1)
        bar = max(1.0, MISFIT * float(np.partition(sample, len(sample) // 3)[len(sample) // 3])) / self._sensitivity
        seeds = (score > HIGH * bar).view(np.uint8)
        least_seeds = min(SEEDS, 1 + seeds.size // 200)
        if cv2.countNonZero(seeds) < least_seeds:
            return None
        if not self._stages.cleaning:
            return (score > math.sqrt(LOW * HIGH) * bar) * np.uint8(255)

        peak, strength = (
            cv2.dilate(contrast, np.ones((PEAK_REACH, PEAK_REACH), np.uint8)),
            np.empty(self.shape, np.uint8),
        )
        flat = (plane.reshape(-1) for plane in (score, contrast, peak, cv2.dilate(contrast, np.ones((3, 3), np.uint8))))
        evidence.strength(*flat, np.array([LOW * bar, PEAK_SHARE, STEP_SHARE], f32), strength.reshape(-1))
        mask: np.ndarray = cv2.threshold(
            cv2.GaussianBlur(strength, (3, 3), STRENGTH_BLUR), 100, 255, cv2.THRESH_BINARY
        )[1]
        if self._stages.shadows:
            shadow = np.empty(self.shape, np.uint8)
            limits = np.array([DARKEST_SHADOW, BRIGHTEST_GLOW, HUE_TOLERANCE, SLOPE_PER_NOISE, SLOPE_PER_PEAK], f32)
            limits[2:4] /= self._sensitivity
            evidence.shadows(residual, scene, variance, measured, peak, limits, shadow)
            # Flat parts of an object look like shadow too, but lie between parts that do not.
            solid = cv2.morphologyEx(mask & (shadow - np.uint8(1)), cv2.MORPH_CLOSE, _disc(BRIDGE))
            mask &= fill_holes(solid, math.inf)

        count, labels = cv2.connectedComponents(mask)
        evidence.keep_seeded(labels.reshape(-1), seeds.reshape(-1), count, least_seeds, mask.reshape(-1))
        mask = fill_holes(cv2.morphologyEx(mask, cv2.MORPH_CLOSE, _disc(CLOSING)), LARGEST_HOLE * mask.size)
        return cv2.GaussianBlur(mask, (5, 5), OUTLINE_BLUR)
