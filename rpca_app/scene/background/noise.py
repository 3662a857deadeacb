"""The noise model: how much each pixel of a scene differs from its background when nothing is there."""

import math
from collections.abc import Callable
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
from rpca_app.scene.geometry.boxes import Box
from rpca_app.scene.geometry.morphology import opened
from rpca_app.scene.geometry.reduced import MASK_PIXELS, detail_of, halved, halved_shape, reduce, reduced_shape
from rpca_app.scene.settings import SEEN

f32 = np.float32
EXAMPLES = 32  # sample frames; more cost time and change little
RENDERED_BYTES = 64 << 20  # of their backgrounds at a time, however many cores there are
POOLING = 1.5  # pixels of the halved picture
FLOOR = 0.4  # grey levels, since compression repeats pixels exactly
SIGNIFICANT = 4.0  # deviations, which noise passes in one pixel of 16,000
PROBED_PIXELS = 20_000
BRIGHTNESS_CLASSES = 8
NOISIEST_CLASS = 3  # times the typical class's noise
UNKNOWN = 255.0  # grey levels: the noise of what lies outside the background, and so cannot be judged
LARGEST_TERM = 24.0  # grey levels; or a few dark cars would count as much as shade that never rests
SOLID = 9  # pixels of the halved picture across, which a car fills and foam or glitter does not
HIDDEN_WEIGHT = 1e-3  # so that a pixel which never shows the scene still gets a size


class NoiseModel(NamedTuple):
    """The usual sizes of the residual in grey levels, on the halved picture."""

    fine: np.ndarray  # of single pixels' luma
    coarse: np.ndarray  # of the blurred luma
    chroma: np.ndarray  # of the blurred chroma
    # The same blurred luma by its sign. Only solid things are left out: foam that was taken for an object counts.
    brighter: np.ndarray
    darker: np.ndarray
    contrast: float  # the scene's own fine detail: little in fog or under a microscope, where objects are as faint

    @property
    def is_unknown(self) -> np.ndarray:
        return self.fine > UNKNOWN / 2

    def unrest_in(self, box: Box) -> float:
        """Return how far the luma usually strays either way within a box of the picture, which is not halved."""
        halved_box = Box(box.left // 2, box.top // 2, (box.right + 1) // 2, (box.bottom + 1) // 2)
        region = halved_box.within(self.brighter.shape).region
        return cv2.mean(self.brighter[region])[0] + cv2.mean(self.darker[region])[0]

    def mapped(self, change: Callable[[np.ndarray], np.ndarray]) -> "NoiseModel":
        """Return the model with `change` applied to each plane."""
        planes = (self.fine, self.coarse, self.chroma, self.brighter, self.darker)
        fine, coarse, chroma, brighter, darker = map(change, planes)
        return NoiseModel(fine, coarse, chroma, brighter, darker, self.contrast)


class _Sizes(NamedTuple):
    """The terms of the noise model's means, as planes of the halved picture."""

    roots: np.ndarray  # of fine, coarse and chroma, so that an object which was overlooked counts for little
    by_sign: np.ndarray  # brighter and darker


def learn_noise(
    sampled: SampleFrames, background: Background, visibility: Visibility, examples: int = EXAMPLES
) -> NoiseModel:
    """Return the noise model of a window, from the parts of its sample frames that show the scene."""
    shape = reduced_shape(sampled.layout.shapes[0], MASK_PIXELS)
    chosen = range(0, len(sampled.frames), math.ceil(len(sampled.frames) / examples))

    def sizes_at(index: int) -> _Sizes:
        scene = background.render(background.sample_coefficients[[index]])[0]
        return _sizes(
            Residual(reduce(sampled.frames[index], sampled.layout, shape), reduce(scene, sampled.layout, shape))
        )

    typical = int(np.argsort(visibility.gains)[len(sampled.frames) // 2])
    contrast = detail_of(reduce(sampled.frames[typical], sampled.layout, shape)[0])
    at_once = max(1, RENDERED_BYTES // sampled.layout.frame_bytes)
    sizes = [size for run in tiles(len(chosen), at_once) for size in each(sizes_at, chosen[run])]
    hidden = [_resized(seen != SEEN, halved_shape(shape)) for seen in visibility.seen[chosen]]
    solid = list(map(_solid, sizes, hidden))
    roots = _mean([size.roots for size in sizes], left_out=hidden)
    by_sign = _mean([size.by_sign for size in sizes], left_out=solid)
    return _model(_Sizes(roots, by_sign), contrast)


def noise_of_one_picture(picture: np.ndarray, background: np.ndarray, layout: Layout) -> NoiseModel:
    """Return a model with the same sizes everywhere, since one picture cannot tell noise from defect by place."""
    shape = reduced_shape(layout.shapes[0], MASK_PIXELS)
    residual = Residual(reduce(picture, layout, shape), reduce(background, layout, shape))
    sizes = _sizes(residual)
    for planes in sizes:
        planes[:] = np.median(planes, axis=(1, 2), keepdims=True)
    return _model(sizes, detail_of(residual.picture[0]))


def _sizes(residual: Residual) -> _Sizes:
    luma = residual.coarse[0]
    roots = np.sqrt([halved(np.abs(residual.fine[:1]))[0], np.abs(luma), chroma_size(residual.coarse)])
    return _Sizes(roots, np.clip([luma, -luma], 0, LARGEST_TERM))


def _resized(mask: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    return cv2.resize(mask.view(np.uint8), shape[::-1], interpolation=cv2.INTER_NEAREST)


def _solid(sizes: _Sizes, is_hidden: np.ndarray) -> np.ndarray:
    """Return 1 where something hides the scene, and differs strongly from it all over a wide area."""
    return opened(is_hidden & (sizes.by_sign.max(axis=0) >= LARGEST_TERM), SOLID)


def _mean(terms: list[np.ndarray], left_out: list[np.ndarray]) -> np.ndarray:
    """Return each plane's mean over the frames and the nearby pixels, without what each frame's mask holds."""
    total = np.zeros_like(terms[0])
    count = np.zeros_like(terms[0][0])
    for planes, mask in zip(terms, left_out, strict=True):
        weight = (1 - mask).astype(f32) + HIDDEN_WEIGHT
        total += planes * weight
        count += weight
    return np.stack([_pooled(plane) for plane in total]) / _pooled(count)


def _pooled(plane: np.ndarray) -> np.ndarray:
    return cv2.GaussianBlur(plane, (0, 0), POOLING)


def _model(means: _Sizes, contrast: float) -> NoiseModel:
    fine, coarse, chroma = np.square(means.roots) + f32(FLOOR)
    brighter, darker = 2 * means.by_sign + f32(FLOOR)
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
