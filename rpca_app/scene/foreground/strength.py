"""How strongly each cell of the halved picture differs from its background, in times its noise."""

import numpy as np

from rpca_app.runtime.jit import kernel
from rpca_app.scene.background.noise import NoiseModel

f32 = np.float32
SINGLE_CELL = f32(2)  # times as much is asked of a speck that shows only before the residual is blurred


@kernel
def strength_of(luma: np.ndarray, coarse: np.ndarray, noise: NoiseModel) -> np.ndarray:
    """Return the greatest of three differences: in the halved luma, in the blurred luma, and in the blurred chroma."""
    strength = np.empty(luma.shape, f32)
    colour = f32(len(coarse) > 1)
    for y in range(len(luma)):
        blue = coarse[min(1, len(coarse) - 1), y]
        red = coarse[len(coarse) - 1, y]
        for x in range(luma.shape[1]):
            of_speck = abs(luma[y, x]) / (SINGLE_CELL * noise.fine[y, x])
            of_luma = abs(coarse[0, y, x]) / noise.coarse[y, x]
            of_chroma = colour * np.sqrt(blue[x] * blue[x] + red[x] * red[x]) / noise.chroma[y, x]
            strength[y, x] = max(of_speck, of_luma, of_chroma)
    return strength
