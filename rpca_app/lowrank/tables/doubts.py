"""What a user should know of a table before trusting its split."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from rpca_app.errors import plural
from rpca_app.lowrank.refit.mixture import unexplained_shares
from rpca_app.lowrank.result import Decomposition

# With fewer, the others cannot outvote a cell.
FEWEST_ROWS = 10
FEWEST_COLUMNS = 3

SHARES_NOTHING = 0.9  # of a column's variance that the fit leaves, beyond what fitting it by chance would take
MOST_NAMED = 8


def doubts_about(data: np.ndarray, known: np.ndarray, parts: Decomposition, names: Sequence[str]) -> Iterator[str]:
    """Yield a sentence for each. Rows count from 1."""
    rows = [str(row + 1) for row in np.flatnonzero(~known.any(axis=1))]
    for kind, blank in (("row", rows), ("column", list(compress(names, np.asarray(~known.any(axis=0)))))):
        if blank:
            yield f"there is no known entry in {_listed(kind, blank)}, so what fills it says nothing"
    if parts.noise_level is None:
        return
    if max(data.shape) < FEWEST_ROWS or min(data.shape) < FEWEST_COLUMNS:
        yield f"{len(data)} rows and {data.shape[1]} columns are too few to tell outliers from the pattern"
        return
    good = known & (parts.sparse == 0)
    values = np.where(good, data, 0).astype(np.float64)
    units = np.maximum(np.abs(values).max(axis=0), 1e-300)  # so that no square overflows
    values = values / units
    noise = parts.noise / units
    varies = np.where(good, values, np.inf).min(axis=0) < np.where(good, values, -np.inf).max(axis=0)
    by_chance = np.minimum(0.5, parts.rank / np.maximum(good.sum(axis=0), 1))
    is_alone = varies & (unexplained_shares(values, noise, good) > SHARES_NOTHING * (1 - by_chance))
    if alone := list(compress(names, is_alone)):
        outcome = "only gross outliers are found there, and holes get a typical value"
        yield f"nothing in the rest of the table explains {_listed('column', alone)}, so {outcome}"


def _listed(kind: str, names: list[str]) -> str:
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return f"{plural(kind, len(names))} {', '.join(names[:MOST_NAMED])}{more}"
