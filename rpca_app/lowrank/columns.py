"""The sizes of a table's columns, whose readings may be in different units."""

import numpy as np


def column_scales(matrix: np.ndarray, known: np.ndarray | None) -> np.ndarray:
    """The median size of each column's entries, zeros aside; 1 for a column that has none."""
    scales = np.ones(matrix.shape[1])
    for index, column in enumerate(matrix.T):
        sizes = np.abs((column if known is None else column[known[:, index]]).astype(np.float64))
        if (sizes := sizes[(sizes > 0) & np.isfinite(sizes)]).size:
            scales[index] = np.median(sizes)
    return scales
