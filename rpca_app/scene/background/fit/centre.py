"""The robust centre of each pixel over time, which is taken off before the solve.

The nuclear norm would otherwise shrink the scene itself.
"""

import numpy as np

from rpca_app.runtime.threads import each, tiles
from rpca_app.scene.background.fit import lift

f32 = np.float32
SHORTEST_RUN = 8192  # samples; fewer are not worth handing to a thread
REDUCED_NOISE = 2.0  # grey levels: the largest residual of a reduced picture that counts in full


def centre_of(values: np.ndarray, weights: lift.Weights, level: float) -> np.ndarray:
    """Return the centre of each column of float32 `values`."""
    centre = np.empty(values.shape[1], f32)
    runs = [lift.Run(tile.start, tile.stop, black=f32(0), scale=f32(1)) for tile in tiles(len(centre), SHORTEST_RUN)]
    no_components = lift.Regression(np.empty((0, len(values)), f32), np.empty(0, f32), f32(level), most_sweeps=0)
    no_basis = np.empty((0, len(centre)), np.int16)
    each(lambda run: lift.lift_pixels(values, run, weights, no_components, centre, no_basis), runs)
    return centre


def centre_of_pictures(pictures: np.ndarray, gains: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Return the centre of reduced pictures, each of which has a weight for every pixel."""
    count, planes, height, width = pictures.shape
    cells = np.tile(np.arange(height * width, dtype=np.uint16), planes)
    weights = lift.Weights(seen.reshape(count, -1), cells, gains)
    return centre_of(pictures.reshape(count, -1), weights, level=REDUCED_NOISE).reshape(pictures.shape[1:])
