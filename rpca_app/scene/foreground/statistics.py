"""What is usual in a scene, learned from its key frames. The masks' thresholds follow it."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.lowrank.lift import SEEN
from rpca_app.scene.background.fit import Visibility
from rpca_app.scene.background.key_frames import KeyFrames
from rpca_app.scene.background.model import Background
from rpca_app.scene.background.occluders import HIDDEN
from rpca_app.scene.foreground.evidence import blurred
from rpca_app.scene.foreground.noise import energy_of, variance_of, variance_of_one_picture, with_floors
from rpca_app.scene.foreground.shadows import ShadowCensus
from rpca_app.scene.reduced import MASK_PIXELS, clarity_of, reduce, reduced_shape
from rpca_app.threads import each

EXAMPLES = 40
SHADOW_STRIDE = 4


class Statistics(NamedTuple):
    variance: np.ndarray  # of luma and of chroma, on reduced pictures
    clarity: float = 1.0
    crowding: float = 0.0  # the share of the picture that is hidden at busy times
    shadow_ratio: float | None = None  # of the brightness in a hard cast shadow to that beside it


def learn_statistics(
    keys: KeyFrames, background: Background, visibility: Visibility, examples: int = EXAMPLES
) -> Statistics:
    shape = reduced_shape(keys.layout.shapes[0], MASK_PIXELS)
    chosen = range(0, len(keys.samples), math.ceil(len(keys.samples) / examples))
    with_shadows, census = chosen[:: SHADOW_STRIDE if len(chosen) > SHADOW_STRIDE else 1], ShadowCensus()

    def scene_of(index: int) -> np.ndarray:
        return reduce(background.render(background.key_coefficients[[index]])[0], keys.layout, shape)

    def energy_at(index: int) -> np.ndarray:
        scene = scene_of(index)
        residual = blurred(reduce(keys.samples[index], keys.layout, shape) - scene)
        if index in with_shadows:
            census.add(residual[0], blurred(scene[:1])[0])
        return energy_of(residual)

    typical = int(np.argsort(visibility.gains)[len(keys.samples) // 2])
    seen, luma = visibility.seen[chosen], scene_of(typical)[0]
    weights = [cv2.resize(each, shape[::-1], interpolation=cv2.INTER_NEAREST) for each in (seen == SEEN).view(np.uint8)]
    # Not of the background alone, in which water is as plain as fog.
    clarity = max(clarity_of(luma), clarity_of(reduce(keys.samples[typical], keys.layout, shape)[0]))
    variance = with_floors(variance_of(each(energy_at, chosen), weights, clarity), luma, clarity)
    return Statistics(variance, clarity, float(np.quantile((seen == HIDDEN).mean(axis=(1, 2)), 0.9)), census.ratio())


def statistics_of_one_picture(picture: np.ndarray, scene: np.ndarray) -> Statistics:
    return Statistics(with_floors(variance_of_one_picture(blurred(picture - scene)), scene[0], clarity=1.0))
