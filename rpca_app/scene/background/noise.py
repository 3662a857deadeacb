"""The noise model: how much each pixel of a scene differs from its background when nothing is there."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.lowrank.refit.noise import MAD_TO_DEVIATION
from rpca_app.media.frames.layout import Layout
from rpca_app.runtime.threads import each, tiles
from rpca_app.scene.background.fit.fitting import Visibility
from rpca_app.scene.background.fit.model import Background
from rpca_app.scene.background.fit.sampling import SampleFrames
from rpca_app.scene.background.residual import Residual, chroma_size
from rpca_app.scene.geometry.reduced import MASK_PIXELS, detail_of, halved, reduce, reduced_shape
from rpca_app.scene.settings import SEEN

f32 = np.float32
EXAMPLES = 32  # sample frames; more cost time and change little
RENDERED_BYTES = 64 << 20  # of their backgrounds at a time, however many cores there are
POOLING = 1.5  # pixels of the halved picture
FLOOR = 0.4  # grey levels, since compression repeats pixels exactly
SIGNIFICANT = 4.0  # deviations, which noise passes in one pixel of 16,000
PROBED_PIXELS, BRIGHTNESS_CLASSES, NOISIEST_CLASS = 20_000, 8, 3  # the last in times the typical class's noise
UNKNOWN = 255.0  # grey levels: the noise of what lies outside the background, and so cannot be judged
LARGEST_TERM = 24.0  # grey levels; or a few dark cars would count as much as shade that never rests
HIDDEN_WEIGHT = 1e-3  # so that a pixel which never shows the scene still gets a size


class NoiseModel(NamedTuple):
    """The usual sizes of the residual in grey levels, on the halved picture."""

    fine: np.ndarray  # of single pixels' luma
    coarse: np.ndarray  # of the blurred luma
    chroma: np.ndarray  # of the blurred chroma
    # The same blurred luma by its sign, and with nothing left out: foam that was taken for an object counts too.
    brighter: np.ndarray
    darker: np.ndarray
    contrast: float  # the scene's own fine detail: little in fog or under a microscope, where objects are as faint

    @property
    def is_unknown(self) -> np.ndarray:
        return self.fine > UNKNOWN / 2

    def mapped(self, change: Callable[[np.ndarray], np.ndarray]) -> "NoiseModel":
        """Return the model with `change` applied to each plane."""
        planes = (self.fine, self.coarse, self.chroma, self.brighter, self.darker)
        fine, coarse, chroma, brighter, darker = map(change, planes)
        return NoiseModel(fine, coarse, chroma, brighter, darker, self.contrast)


def learn_noise(
    sampled: SampleFrames, background: Background, visibility: Visibility, examples: int = EXAMPLES
) -> NoiseModel:
    """Return the noise model of a window, from the parts of its sample frames that show the scene."""
    shape = reduced_shape(sampled.layout.shapes[0], MASK_PIXELS)
    chosen = range(0, len(sampled.frames), math.ceil(len(sampled.frames) / examples))

    def sizes_at(index: int) -> np.ndarray:
        scene = background.render(background.sample_coefficients[[index]])[0]
        return _sizes(
            Residual(reduce(sampled.frames[index], sampled.layout, shape), reduce(scene, sampled.layout, shape))
        )

    typical = int(np.argsort(visibility.gains)[len(sampled.frames) // 2])
    contrast = detail_of(reduce(sampled.frames[typical], sampled.layout, shape)[0])
    at_once = max(1, RENDERED_BYTES // sampled.layout.frame_bytes)
    sizes = [size for run in tiles(len(chosen), at_once) for size in each(sizes_at, chosen[run])]
    return _model(_weighted_mean(sizes, visibility.seen[chosen] == SEEN), contrast)


def noise_of_one_picture(picture: np.ndarray, background: np.ndarray, layout: Layout) -> NoiseModel:
    """Return a model with the same sizes everywhere, since one picture cannot tell noise from defect by place."""
    shape = reduced_shape(layout.shapes[0], MASK_PIXELS)
    residual = Residual(reduce(picture, layout, shape), reduce(background, layout, shape))
    sizes = _sizes(residual)
    sizes[:] = np.median(sizes, axis=(1, 2), keepdims=True)
    return _model(sizes, detail_of(residual.picture[0]))


def _sizes(residual: Residual) -> np.ndarray:
    """Return the terms of the means. Square roots keep an object that was overlooked from counting for much."""
    luma = residual.coarse[0]
    roots = np.sqrt([halved(np.abs(residual.fine[:1]))[0], np.abs(luma), chroma_size(residual.coarse)])
    return np.concatenate([roots, np.clip([luma, -luma], 0, LARGEST_TERM)])


def _weighted_mean(sizes: list[np.ndarray], shown: Iterable[np.ndarray]) -> np.ndarray:
    total = np.zeros_like(sizes[0])
    count = np.zeros_like(sizes[0][0])
    for size, is_shown in zip(sizes, shown, strict=True):
        weight = cv2.resize(is_shown.astype(f32), count.shape[::-1], interpolation=cv2.INTER_NEAREST) + HIDDEN_WEIGHT
        total[:3] += size[:3] * weight
        total[3:] += size[3:]
        count += weight
    means = np.stack([_pooled(plane) for plane in total])
    return np.concatenate([means[:3] / _pooled(count), means[3:] / len(sizes)])


def _pooled(plane: np.ndarray) -> np.ndarray:
    return cv2.GaussianBlur(plane, (0, 0), POOLING)


def _model(means: np.ndarray, contrast: float) -> NoiseModel:
    fine, coarse, chroma = np.square(means[:3]) + f32(FLOOR)
    brighter, darker = 2 * means[3:] + f32(FLOOR)
    return NoiseModel(fine, coarse, chroma, brighter, darker, contrast)


def stands_out(residual: np.ndarray, brightness: np.ndarray, least: float, missing: np.ndarray | None) -> np.ndarray:
    """Return where one frame's residual is more than its noise, in a single pixel or together with its neighbours.

    The noise is measured in the frame itself, for each class of brightness, since that of photons grows with it. Its
    deviation is taken to be at least `least`.
    """
    probe = np.arange(0, residual.size, residual.size // PROBED_PIXELS | 1)
    probe = probe if missing is None else probe[~missing.flat[probe]]
    if probe.size < BRIGHTNESS_CLASSES:
        return np.abs(residual) > SIGNIFICANT * least
    classes = np.array_split(probe[np.argsort(brightness.flat[probe], kind="stable")], BRIGHTNESS_CLASSES)
    levels = [float(brightness.flat[each[len(each) // 2]]) for each in classes]
    found = []
    for sizes in (np.abs(residual), np.abs(cv2.blur(residual, (3, 3)))):
        deviations = np.array([MAD_TO_DEVIATION * np.median(sizes.flat[each]) for each in classes])
        # A class that objects fill would otherwise take them for its noise.
        deviations = np.maximum(np.minimum(deviations, NOISIEST_CLASS * np.median(deviations)), least)
        found.append(sizes > SIGNIFICANT * np.interp(brightness, levels, deviations))
    return np.logical_or(*found)
