"""How much each pixel of a scene varies by itself: the variance of its luma, and of its chroma."""

import math
from collections.abc import Iterable

import cv2
import numpy as np

from rpca_app.lowrank.lift import SEEN
from rpca_app.scene.background.fit import Visibility
from rpca_app.scene.background.key_frames import KeyFrames
from rpca_app.scene.background.model import Background
from rpca_app.scene.foreground.evidence import blurred
from rpca_app.scene.reduced import MASK_PIXELS, reduce, reduced_shape
from rpca_app.threads import each

NOISE_FRAMES = 40
POOLING = 3.0  # pixels
# Objects that were taken for the scene are clipped at this multiple of the geometric mean, which they hardly move.
CEILING = 16.0
FLOORS = np.array([1.7, 1.5], np.float32)  # grey levels, of luma and of chroma


def learn_noise(keys: KeyFrames, background: Background, visibility: Visibility) -> np.ndarray:
    shape = reduced_shape(keys.layout.shapes[0], MASK_PIXELS)
    chosen = range(0, len(keys.samples), math.ceil(len(keys.samples) / NOISE_FRAMES))

    def energy_of(index: int) -> np.ndarray:
        (scene,) = background.render(background.key_coefficients[[index]])
        return _energy(reduce(keys.samples[index], keys.layout, shape) - reduce(scene, keys.layout, shape))

    energies = each(energy_of, chosen)
    unhidden = (visibility.seen[chosen] == SEEN).view(np.uint8)
    weights = [cv2.resize(seen, shape[::-1], interpolation=cv2.INTER_NEAREST) for seen in unhidden]

    def local_sum(terms: Iterable[np.ndarray]) -> np.ndarray:
        total = np.zeros_like(energies[0])
        for term, weight in zip(terms, weights, strict=True):
            total += term * weight
        return np.stack([cv2.GaussianBlur(plane, (0, 0), POOLING) for plane in total])

    count = local_sum(np.ones(1, np.float32) for _ in energies) + np.float32(1e-3)
    ceiling = CEILING * np.exp(local_sum(np.log(energy + 1) for energy in energies) / count)
    return with_floors(local_sum(np.minimum(energy, ceiling) for energy in energies) / count)


def noise_of_one_picture(residual: np.ndarray) -> np.ndarray:
    energy = _energy(residual)
    return with_floors(np.broadcast_to(2.2 * np.median(energy, axis=(1, 2), keepdims=True), energy.shape))


def with_floors(variance: np.ndarray) -> np.ndarray:
    return (variance + np.square(FLOORS)[:, None, None]).astype(np.float32)


def _energy(residual: np.ndarray) -> np.ndarray:
    """The squared residual of luma and, if there is colour, of chroma."""
    squares = np.square(blurred(residual))
    return squares if len(squares) == 1 else np.stack([squares[0], squares[1] + squares[2]])
