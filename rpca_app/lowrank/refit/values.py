"""What a column's own values say of its noise: that they come in steps, or that one value keeps recurring."""

from typing import NamedTuple

import numpy as np

RECURRING = 3  # times; a value that is rarer may be an outlier
MOST_LEVELS = 20  # recurring values of a discrete column
NEARLY_ALL = 0.9  # of a column's cells; the rest may be outliers
LEAST_MINORITY = 0.1  # of the cells, for the rarer of two fractional values to be a level rather than a fault
STUCK = 0.1  # of the cells, which hold one value in a column that is not discrete


class Values(NamedTuple):
    steps: np.ndarray  # between the levels of each discrete column, such as flags or small counts; else 0
    repeated: np.ndarray  # the cells of other columns that hold a recurring value, as dry days and stuck sensors do


def values_of(data: np.ndarray, known: np.ndarray) -> Values:
    steps = np.zeros(data.shape[1])
    repeated = np.zeros(data.shape, bool)
    for index, column in enumerate(data.T):
        cells = column[known[:, index]]
        levels, counts = np.unique(cells, return_counts=True)
        if len(levels) >= NEARLY_ALL * len(cells):
            continue
        commonest = counts.max(initial=0)
        others = len(cells) - commonest
        is_recurring = counts >= RECURRING
        is_discrete = is_recurring.sum() <= MOST_LEVELS and counts[is_recurring].sum() >= NEARLY_ALL * len(cells)
        if is_discrete and others >= RECURRING:
            steps[index] = _step(levels, counts)
        if not steps[index] and commonest >= max(RECURRING, STUCK * len(cells)) and len(levels) > MOST_LEVELS:
            repeated[:, index] = known[:, index] & (column == levels[counts.argmax()])
    return Values(steps, repeated)


def _step(levels: np.ndarray, counts: np.ndarray) -> float:
    is_whole = counts[levels == np.rint(levels)].sum() >= NEARLY_ALL * counts.sum()
    common = levels[counts >= LEAST_MINORITY * counts.sum()]
    is_flag = len(common) == 2 and np.count_nonzero(counts >= RECURRING) == 2
    return float(np.ptp(common)) if is_flag else float(is_whole)
