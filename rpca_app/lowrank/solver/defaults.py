"""Weight, δ and β from the data. Each rule scales with C, so the answer does too."""

import math

import numpy as np

from rpca_app.lowrank.result import Prediction

SAMPLE_ENTRIES = 1 << 16
# In a thinner matrix, noise cannot be told from structure.
THINNEST_NOISY = 10
# Share of the noise's norm that δ allows. All of it would shrink A by more than the noise it removes.
NOISE_SHARE = 0.5
# The deviation of Gaussian noise is 8 times the lowest decile of its sizes.
MOST_DECILES = 9
LOADS = (0.25, 0.45)
LEAST_ROOM = 0.15


def textbook_weight(shape: tuple[int, ...], seen_share: float = 1.0) -> float:
    """Return 1/√(p·max(m, n)), of Candès, Li, Ma and Wright."""
    return 1 / math.sqrt(seen_share * max(shape))


def first_beta(matrix: np.ndarray, seen: np.ndarray | None, weight: float) -> float:
    """Return 0.3·w / mean|C − median of each row|, on a sample of the rows."""
    rows = slice(None, None, max(1, matrix.size // SAMPLE_ENTRIES))
    sample = matrix[rows]
    deviations = np.abs(sample - np.median(sample, axis=1, keepdims=True))
    spread = float(np.mean(deviations if seen is None else deviations * seen[rows]))
    # A matrix of constant rows has no spread; it is scaled to a largest entry of 1.
    return 0.3 * min(weight, 1.0) / max(spread, 1e-3)


def fits_noise(shape: tuple[int, ...], rank: int, support: int) -> bool:
    """Return whether an exact split spends about one parameter an entry, as it must when noise is dense."""
    rows, columns = shape
    return min(shape) >= THINNEST_NOISY and rank * (rows + columns - rank) + support >= 0.85 * rows * columns


def noise_level(low_rank: np.ndarray, sparse: np.ndarray, seen: np.ndarray | None) -> float:
    """Return the deviation σ of dense noise, from an exact split (δ = 0) that has had to fit it.

    Without its outliers the matrix is a few large singular values over a bulk. The lower half of the
    bulk is compared with that of pure noise. Where outliers are so many that some stay in the bulk, that
    comes out far above the small entries of E, and a safe figure is taken from those instead.
    """
    entries = np.abs(sparse[sparse != 0])
    if entries.size == 0:
        return 0.0
    rows, columns = low_rank.shape
    stride = max(1, rows // (20 * columns))
    low_rank = low_rank[::stride].astype(np.float64)
    sparse = sparse[::stride]
    cleaned = low_rank + np.where(np.abs(sparse) < 6 * np.median(entries), sparse, 0)
    pure = np.random.default_rng(0).standard_normal(cleaned.shape)
    if seen is not None:
        pure *= seen[::stride]
    bulk, reference = (np.linalg.svd(part, compute_uv=False)[columns // 2 :] for part in (cleaned, pure))
    sigma = float(bulk.sum() / reference.sum())
    decile = float(np.quantile(entries, 0.1))
    return sigma if sigma <= MOST_DECILES * decile else 0.75 * decile


def room_for_noise(low_rank_values: np.ndarray, sparse: np.ndarray, sigma: float) -> float:
    """Return a share that falls from 1 to little, as true components and outliers take up the entries.

    Near the limit of recovery, what looks like noise is the split's own error, and any δ adds to that.
    """
    rows, columns = sparse.shape
    rank = np.count_nonzero(low_rank_values > sigma * (math.sqrt(rows) + math.sqrt(columns)))
    # A σ far above the size of A's entries has itself taken in outliers.
    clear = 3 * min(sigma, float(np.linalg.norm(low_rank_values)) / math.sqrt(sparse.size))
    load = (rank * (rows + columns - rank) + np.count_nonzero(np.abs(sparse) > clear)) / sparse.size
    return float(np.interp(load, LOADS, (1, LEAST_ROOM)))


class PenaltySchedule:
    """A schedule that moves β until the primal and dual errors are about equal.

    The number of changes is bounded, so from some iteration on β is fixed and the proof applies.
    """

    CHANGES = 200
    FACTOR = 1.5

    def __init__(self, adaptive: bool) -> None:
        self._left = self.CHANGES if adaptive else 0
        self._direction = 0
        self._wait = self._patience = 0

    def next_beta(self, beta: float, step: Prediction, *, exact: bool) -> float:
        """Return the next β. `exact` says that the matrix seems to split with no noise."""
        self._wait -= 1
        # In exact recovery the iterates stall while the multiplier creeps, at a rate of β, towards the
        # level that lets a small corruption into E.
        stalled = step.residual > (1.1 if exact else 2) * step.movement and step.primal > 1e-3 * step.dual
        if stalled or step.primal > step.dual / 2:
            direction = 1
        elif step.primal < step.dual / 12 and step.residual < (1 if exact else 1.4) * step.movement and self._wait <= 0:
            direction = -1
        else:
            return beta
        if self._left == 0:
            return beta
        # Each reversal delays the next cut, or β would chase the iterates' own oscillation.
        if direction == -self._direction:
            self._patience += 2
        self._left -= 1
        self._direction = direction
        self._wait = self._patience
        return beta * self.FACTOR**direction
