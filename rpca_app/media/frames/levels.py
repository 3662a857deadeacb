"""The values that count as black and white in data of more than 8 bits."""

import math

import numpy as np


def black_and_white(samples: np.ndarray, dtype: np.dtype) -> tuple[float, float]:
    """Return black and white for deep pictures, which seldom fill their type: 12 bits in 16, or a thermal band."""
    # Where most pixels vary, those that never do are saturated or mark no data. Nor do hot pixels count.
    varying = np.ptp(samples, axis=0) > 0
    low, high = np.quantile(
        samples[:, varying] if varying.mean() > 0.3 else samples, [1e-4, 1 - 1e-4], method="nearest"
    ).tolist()
    if high > low and (low < -high / 10 or low > high / 2):
        margin = (high - low) / 4
        return low - margin if low < 0 else max(0.0, low - margin), high + margin
    if dtype.kind != "f":
        return 0.0, float(max(255, 2 ** math.ceil(math.log2(max(high, 1) + 1)) - 1))
    return 0.0, next((top for top in (1.0, 255.0) if top / 4 < high <= 1.1 * top), abs(high) or 1.0)
