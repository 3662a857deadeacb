"""How much each pixel of a scene varies by itself: the variance of its luma, and of its chroma."""

from collections.abc import Iterable

import cv2
import numpy as np

f32 = np.float32
POOLING = 3.0  # pixels
# Objects that were taken for the scene are clipped at this multiple of the geometric mean, which they hardly move.
CEILING = 16.0
FLOORS = np.array([1.7, 1.5], f32)  # grey levels, of luma and of chroma
BRIGHTNESS_SHARE = 0.01
# Faint, slow objects leave islands of variance, where water and leaves make wide fields of it. An island
# narrower than this is cut down to a multiple of its surroundings.
ISLAND_WIDTH, ISLAND_HEIGHT = 25, 4.0


def variance_of(energies: list[np.ndarray], weights: list[np.ndarray], clarity: float) -> np.ndarray:
    """From the energies of blurred residuals, each with a weight for every pixel."""

    def local_sum(terms: Iterable[np.ndarray]) -> np.ndarray:
        total = np.zeros_like(energies[0])
        for term, weight in zip(terms, weights, strict=True):
            total += term * weight
        return np.stack([cv2.GaussianBlur(plane, (0, 0), POOLING) for plane in total])

    count = local_sum(np.ones(1, f32) for _ in energies) + f32(1e-3)
    ceiling = CEILING * np.exp(local_sum(np.log(energy + 1) for energy in energies) / count)
    variance = local_sum(np.minimum(energy, ceiling) for energy in energies) / count
    # What lies along the frame's edge may go on beyond it.
    wide, inner = np.pad(variance[0], ISLAND_WIDTH, mode="edge"), np.s_[ISLAND_WIDTH:-ISLAND_WIDTH]
    lowland = cv2.morphologyEx(wide, cv2.MORPH_OPEN, np.ones((ISLAND_WIDTH, ISLAND_WIDTH), np.uint8))[inner, inner]
    highest = ISLAND_HEIGHT * clarity * cv2.GaussianBlur(lowland, (0, 0), POOLING)
    return variance * np.minimum(1, highest / (variance[0] + f32(1e-6)))


def variance_of_one_picture(residual: np.ndarray) -> np.ndarray:
    energy = energy_of(residual)
    return np.broadcast_to(2.2 * np.median(energy, axis=(1, 2), keepdims=True), energy.shape)


def with_floors(variance: np.ndarray, luma: np.ndarray, clarity: float) -> np.ndarray:
    """Compression hides noise from the key frames, so some is always assumed: less in a scene of low contrast."""
    floored = (variance + np.square(clarity * FLOORS)[:, None, None]).astype(f32)
    floored[0] += np.square(f32(clarity * BRIGHTNESS_SHARE) * luma)
    return floored


def energy_of(residual: np.ndarray) -> np.ndarray:
    """The squares of its luma and of its chroma."""
    squares = np.square(residual)
    return squares if len(squares) == 1 else np.stack([squares[0], squares[1] + squares[2]])
