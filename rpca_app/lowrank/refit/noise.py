"""The residuals as a mixture: Gaussian noise, whose size may differ from entry to entry, and evenly spread outliers."""

import math
from typing import NamedTuple

import numpy as np

LEVELS = 12  # classes of entries, by the size of their fitted value
NARROWEST_OUTLIERS = 20  # deviations of the noise that outliers are spread over, at least
MAD_TO_DEVIATION = 1.4826


class Noise(NamedTuple):
    """An entry's variance is `overall` times the factors of its row, of its column and of its fitted value's size."""

    overall: float
    rows: np.ndarray
    columns: np.ndarray
    sizes: np.ndarray | float = 1.0

    def variance(self) -> np.ndarray:
        return np.outer(self.overall * self.rows, self.columns) * self.sizes

    def updated(self, squares: np.ndarray, freedom: np.ndarray, size_class: np.ndarray, odd: float) -> "Noise":
        """Return the noise anew.

        `squares` are the inliers' squared residuals, and `freedom` the degrees of freedom that each has.
        """
        columns = _factors((squares / self.sizes / self.rows[:, None]).sum(axis=0), freedom.sum(axis=0), odd)
        squares = squares / columns
        rows = _factors((squares / self.sizes).sum(axis=1), freedom.sum(axis=1))
        squares /= rows[:, None]
        size_squares, size_freedom = (np.bincount(size_class.ravel(), part.ravel()) for part in (squares, freedom))
        sizes = _factors(size_squares, size_freedom)[size_class]
        return Noise(float((squares / sizes).sum() / max(freedom.sum(), 1e-9)), rows, columns, sizes)


def size_classes(fitted: np.ndarray, telling: np.ndarray) -> np.ndarray:
    sizes = np.abs(fitted)
    sample = sizes[telling][:: sizes.size // 20_000 | 1]
    quantiles = np.quantile(sample, np.arange(1, LEVELS) / LEVELS)
    # Rain and counts are mostly small and now and then huge, so that the top class would span many doublings.
    doublings = sample.max() / 2 ** np.arange(1, LEVELS)
    return np.searchsorted(np.union1d(quantiles, doublings[doublings > 2 * np.median(sample)]), sizes)


def outlier_density(share: float, largest: float | np.ndarray, deviation: float | np.ndarray) -> float | np.ndarray:
    """Return the outliers' density over the inliers' share, if they reach as far as the largest residual."""
    return share / (1 - share) / np.maximum(2 * largest, NARROWEST_OUTLIERS * deviation)


def inlier_chance(residual: np.ndarray, variance: np.ndarray, density: float | np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        return 1 / (1 + density * np.sqrt(2 * math.pi * variance) * np.exp(0.5 * residual * residual / variance))


def _factors(squares: np.ndarray, freedom: np.ndarray, odd: float = math.inf) -> np.ndarray:
    """Return each group's variance over the typical one, drawn towards 1 as far as chance could explain their spread.

    One that is noisier by `odd` deviations stands alone, as a dead sensor does among good ones.
    """
    usable = (freedom > 1) & (squares > 0)
    if usable.sum() < 2:
        return np.ones(len(squares))
    logs = np.log(squares[usable] / freedom[usable])
    typical = np.median(logs)
    # The log of a χ² over its degrees of freedom d has a variance of about 2/(d − 1).
    chance = np.median(2 / np.maximum(freedom[usable] - 1, 0.3))
    spread = (MAD_TO_DEVIATION * np.median(np.abs(logs - typical))) ** 2
    excess = spread - chance * (1 + 4 / math.sqrt(len(logs)))
    prior = np.full(len(squares), max(2 / excess, 1.0) if excess > 0 else 1e30)
    is_odd = logs - typical > odd * np.sqrt(2 / np.maximum(freedom[usable] - 1, 0.3) + max(excess, 0))
    prior[np.flatnonzero(usable)[is_odd]] = 1
    return (squares / math.exp(typical) + prior) / (freedom + prior)
