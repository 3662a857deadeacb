"""The cleaned table: the input, with only its outliers and holes replaced."""

import numpy as np

from rpca_app.lowrank.refit.values import RECURRING
from rpca_app.runtime.threads import tiles

COLUMNS_AT_ONCE = 16  # copied out together, since reading a tall matrix down one column misses the cache


def cleaned(data: np.ndarray, is_good: np.ndarray, low_rank: np.ndarray) -> np.ndarray:
    """Return `data` where it is good, and elsewhere the low-rank part, held to what the column's good cells allow."""
    result = np.where(is_good, data, low_rank).astype(low_rank.dtype, copy=False)
    for strip in tiles(result.shape[1], COLUMNS_AT_ONCE):
        columns = result[:, strip].T.copy()
        are_good = is_good[:, strip].T.copy()
        for place in np.flatnonzero(are_good.any(axis=1) & ~are_good.all(axis=1)):
            column = columns[place]
            replaced = np.flatnonzero(~are_good[place])
            column[replaced] = _like(column.compress(are_good[place]), column[replaced])
        result[:, strip] = columns.T
    return result


def _like(good: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Keep the values on the good cells' side of 0, and within an end that recurs. Whole numbers and flags stay so."""
    low, high = good.min(), good.max()
    at_low = np.count_nonzero(good == low)
    at_high = np.count_nonzero(good == high)
    if low < high and at_low + at_high == len(good) >= 2 * RECURRING:
        return np.where(values > (low + high) / 2, high, low)
    floor = 0 if low >= 0 else -np.inf
    if at_low >= RECURRING:
        floor = low
    ceiling = 0 if high <= 0 else np.inf
    if at_high >= RECURRING:
        ceiling = high
    values = np.clip(values, floor, ceiling)
    return np.rint(values) if np.array_equal(good, np.rint(good)) else values
