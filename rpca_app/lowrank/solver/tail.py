"""The long tail of an exact split (δ = 0) that has to fit noise.

There the E step's subgradient is a poor dual point long after the iterates are good, so it is mended. That frees β to
rise steadily, which is what closes the primal side.
"""

import numpy as np

from rpca_app.runtime.jit import kernel
from rpca_app.runtime.threads import each, row_tiles

# β starts at this share of the solve's first, and rises as (1 + iterations/PACE)^POWER.
START = 0.03
PACE = 8
POWER = 2.8

CLIMBS = 4
LONGEST_CLIMB = 200  # paces
LAST_HEIGHT = 100  # β after the last climb, in times the solve's first
MOST_MENDS = 40
MEND_GAIN = 0.8
MEND_MOMENTUM = 0.5


class Climb:
    """The schedule of β in the tail. A low β settles the large singular values, and a high one the small entries.

    Each climb is half as steep as the one before. After the last β stays, so the convergence proof holds from there on.
    """

    def __init__(self, first_beta: float) -> None:
        self._first_beta = first_beta
        self._climbs = 0
        self._paces = 0.0

    def start_again(self) -> None:
        self._climbs = self._climbs + 1
        self._paces = 0.0

    def next_beta(self) -> float:
        if self._paces > LONGEST_CLIMB:
            self.start_again()
        if self._climbs >= CLIMBS:
            return LAST_HEIGHT * self._first_beta
        self._paces += 1 / (PACE * 2**self._climbs)
        return START * self._first_beta * (1 + self._paces) ** POWER


def mended_bound(dual: np.ndarray, matrix: np.ndarray, seen: np.ndarray | None, rank: int, wanted: float) -> float:
    """Return a lower bound on the optimum, from the E step's subgradient, which is changed in place.

    At the optimum its first `rank` singular values are 1. They are brought there by moving only the entries where E
    is 0, which costs nothing to first order. The entries stay within their limit, and the bound is scaled by the
    spectral norm that is left, so it holds however far this gets. It stops at `wanted`, or if that is out of reach.
    """
    limit = float(np.abs(dual).max())
    step = np.zeros_like(dual)
    rows = row_tiles(dual.shape)
    known = np.ones(dual.shape, bool) if seen is None else seen > 0
    gain = MEND_GAIN / max(0.05, float(np.mean(known & (np.abs(dual) < limit * (1 - 1e-9)))))
    gram = dual.T @ dual
    best = 0.0
    for _ in range(MOST_MENDS):
        squares, vectors = np.linalg.eigh(gram)
        values = np.sqrt(np.maximum(squares, 1e-30))
        product = float(np.vdot(dual, matrix))
        best = max(best, product / max(values[-1], 1.0))
        if best >= wanted or np.abs(values[-max(rank, 1) :] - 1).max() < (1 - product / wanted) / 10:
            break
        targets = np.where(np.arange(len(values)) >= len(values) - rank, 1, np.minimum(values, 1))
        change = vectors * (gain * (targets / values - 1)) @ vectors.T

        def mend(tile: slice, change: np.ndarray = change) -> np.ndarray:
            _move(dual[tile], step[tile], dual[tile] @ change, known[tile], limit)
            return dual[tile].T @ dual[tile]

        gram = np.sum(each(mend, rows), axis=0)
    return best


@kernel
def _move(dual: np.ndarray, step: np.ndarray, pull: np.ndarray, known: np.ndarray, limit: float) -> None:
    for i in range(len(dual)):
        for j in range(dual.shape[1]):
            is_free = known[i, j] & (abs(dual[i, j]) < limit * (1 - 1e-9))
            step[i, j] = MEND_MOMENTUM * step[i, j] + pull[i, j] if is_free else 0.0
            dual[i, j] = min(max(dual[i, j] + step[i, j], -limit), limit)
