"""The sizes of a table's columns, whose readings may be in different units."""

import numpy as np

from rpca_app.lowrank.result import Decomposition


def column_scales(matrix: np.ndarray, known: np.ndarray | None) -> np.ndarray:
    """Return the median size of each column's entries, zeros aside; 1 for a column that has none."""
    scales = np.ones(matrix.shape[1])
    for index, column in enumerate(matrix.T):
        sizes = np.abs((column if known is None else column[known[:, index]]).astype(np.float64))
        if (sizes := sizes[(sizes > 0) & np.isfinite(sizes)]).size:
            scales[index] = np.median(sizes)
    return scales


def column_noise(parts: Decomposition, known: np.ndarray) -> np.ndarray:
    """Return the deviation of each column's noise, allowing for the share of it that the fit has taken up."""
    rows, columns = known.shape
    freedom = max(0.05, 1 - parts.rank * (rows + columns - parts.rank) / known.sum())
    inliers = np.maximum(1, (known & (parts.sparse == 0)).sum(axis=0))
    return np.hypot.reduce(parts.noise, axis=0, dtype=np.float64, initial=0) / np.sqrt(inliers * freedom)
