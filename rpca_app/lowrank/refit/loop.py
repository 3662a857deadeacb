"""The refit's sweeps: weigh the entries, fit the factors, measure the noise, and drop or add components."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rpca_app.lowrank.refit.factors import Factors, Fit, sweep
from rpca_app.lowrank.refit.noise import MAD_TO_DEVIATION, Noise, inlier_chance, outlier_density, size_classes

MOST_SWEEPS = 300
DAMPED_FROM = 60  # sweeps; by then only a few entries on the fence are left to go back and forth
# While this much of the entries is neither clearly inlier nor outlier, σ falls slowly, so as not to settle too early.
UNCLEAR, COOLING = 0.02, 0.93
# Singular values, as multiples of the largest that noise alone gives. A weak component may yet grow.
WEAK, STRONG = 0.6, 1.25
# The change in a sweep, in deviations of the noise.
SETTLED, NEARLY_SETTLED, RACING = 0.02, 0.06, 3
SWEEPS_BETWEEN_ADDITIONS = 3
# A short row has too few entries to outvote many outliers, so there few are expected.
NARROW, MOST_OUTLIERS, MOST_NARROW_OUTLIERS = 8, 0.7, 0.02
COUNTING_VARIANCE = 0.25  # so that a count of 1 among zeros is no outlier


class Refit(NamedTuple):
    factors: Factors
    outliers: np.ndarray
    noise_level: float  # the root mean square of the entries' deviations
    sweeps: int
    settled: bool


def refit(
    data: np.ndarray, known: np.ndarray, start: Factors, rounding: float, on_sweep: Callable[[int], None]
) -> Refit:
    """`data` is 0 where it is not known. `rounding` is the least noise to assume. `on_sweep` is told the rank."""
    model = _Model(data, known, start, rounding)
    tried: dict[int, float] = {}  # the noise's variance when a component was last added to this rank
    for count in range(1, MOST_SWEEPS + 1):
        change = model.sweep(damping=max(0, 1 - DAMPED_FROM / count))
        on_sweep(model.factors.rank)
        if model.drop_components(is_final=change < NEARLY_SETTLED or 2 * count > MOST_SWEEPS):
            continue
        rank, variance = model.factors.rank, model.noise.overall
        is_due = change < SETTLED or (count % SWEEPS_BETWEEN_ADDITIONS == 0 and change < RACING)
        if is_due and variance < 0.8 * tried.get(rank, math.inf) and model.add_components():
            tried[rank] = variance
        elif change < SETTLED:
            break
    model.weigh()
    level = math.sqrt(model.variance[known].mean())
    return Refit(model.factors, known & (model.weights < 0.5), level, count, change < SETTLED)


class _Model:
    def __init__(self, data: np.ndarray, known: np.ndarray, start: Factors, rounding: float) -> None:
        self._data, self._known, self._least_variance = data, known, rounding**2
        self._are_counts = bool(np.all(data == np.rint(data)))
        self._edge = sum(map(math.sqrt, data.shape))  # the largest singular value of noise with deviation 1
        self._is_narrow = min(data.shape) < NARROW
        self._most_outliers = MOST_NARROW_OUTLIERS if self._is_narrow else MOST_OUTLIERS
        self._take(start)
        sizes, deviation = self._drop_what_is_noise()
        self._outlier_share = float(np.clip(np.mean(sizes > 3 * deviation), 0.01, min(0.5, self._most_outliers)))
        self.noise = Noise(max(deviation, rounding) ** 2, np.ones(len(data)), np.ones(data.shape[1]))
        self.variance = self.noise.variance()
        self.weights = known.astype(float)
        self._fit = Fit(np.ones(data.shape), np.zeros(data.shape))

    def _take(self, factors: Factors) -> None:
        self.factors, self._fitted = factors, factors.matrix()

    def _drop_what_is_noise(self) -> tuple[np.ndarray, float]:
        """The convex answer fits part of the noise, so each cut shows more of it."""
        while True:
            sizes = np.abs(self._data - self._fitted)[self._known]
            deviation = MAD_TO_DEVIATION * float(np.median(sizes))
            if self._is_narrow:  # the convex answer fits most entries of a short row exactly
                deviation = max(deviation, float(np.quantile(sizes, 0.9)) / 1.645)
            strong = self.factors.values > deviation * self._edge / math.sqrt(self._known.mean())
            if strong.all():
                return sizes, deviation
            self._take(self.factors.only(strong))

    def weigh(self) -> None:
        """Each entry is judged by how the others predict it, or an outlier could vouch for itself."""
        residual = (self._data - self._fitted) * self._known
        density = outlier_density(self._outlier_share, np.abs(residual).max(), math.sqrt(self.noise.overall))
        self.weights = self._known * inlier_chance(
            residual / self._fit.freedom, self.variance + self._fit.doubt, density
        )
        self._outlier_share = float(np.clip(1 - self.weights.sum() / self._known.sum(), 1e-4, self._most_outliers))

    def sweep(self, damping: float) -> float:
        """Returns how much changed. `damping` is the share that is kept of the last weights and variances."""
        before, weights, variance = self._fitted, self.weights, self.variance
        self.weigh()
        self.weights += damping * (weights - self.weights)
        factors, self._fit = sweep(self._data, self.weights / self.variance, self.factors)
        self._take(factors)
        fall = self._measure_noise()
        self.variance += damping * (variance - self.variance)
        moved = np.sum(self.weights * np.square(self._fitted - before) / self.variance) / (self.weights.sum() + 1)
        return max(math.sqrt(moved), 3 * fall)

    def _measure_noise(self) -> float:
        """Returns the share by which its deviation is off."""
        weights, before = self.weights, self.noise.overall
        squares = weights * np.square(self._data - self._fitted)
        noise = self.noise.updated(squares, weights * self._fit.freedom, size_classes(self._fitted))
        measured = max(noise.overall, self._least_variance)
        is_unclear = np.sum(weights * (1 - weights)) > UNCLEAR * self._known.sum()
        self.noise = noise._replace(overall=max(measured, is_unclear * COOLING**2 * before))
        variance = self.noise.variance()
        least = max(self._least_variance, self._are_counts * min(COUNTING_VARIANCE, variance.mean()))
        self.variance = np.maximum(variance, least, out=variance)
        return abs(math.log(measured / before)) / 2

    def drop_components(self, is_final: bool) -> bool:
        # In the end the doubt counts too, so that a component which only fits a few entries to themselves is weak.
        rows, columns = _whitening(self.weights / (self.variance + is_final * self._fit.doubt))
        white = self.factors.scaled(rows, columns)
        strong = white.values > (STRONG if is_final else WEAK) * self._edge
        if not strong.all():
            self._take(white.only(strong).scaled(1 / rows, 1 / columns))
        return not strong.all()

    def add_components(self) -> bool:
        precision, rank = self.weights / self.variance, self.factors.rank
        rows, columns = _whitening(precision)
        residual = precision * (self._data - self._fitted) / np.outer(rows, columns)
        found = Factors.leading(residual, min(max(1, rank // 2), max(0, min(residual.shape) - 1 - rank)))
        strong = found.values > STRONG * self._edge
        if strong.any():
            self._take(self.factors.plus(found.only(strong).scaled(1 / rows, 1 / columns)))
        return bool(strong.any())


def _whitening(precision: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Factors for the rows and the columns that give the noise a deviation of about 1, and keep the rank."""
    columns = precision.mean(axis=0)
    columns = np.maximum(columns, 1e-12 * (columns.max() or 1))
    return np.sqrt(np.maximum((precision / columns).mean(axis=1), 1e-6)), np.sqrt(columns)
