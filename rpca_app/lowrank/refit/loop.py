"""The refit's sweeps: weigh the entries, fit the factors, measure the noise, and drop or add components."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rpca_app.lowrank.refit.factors import Factors, Fit, sweep
from rpca_app.lowrank.refit.mixture import FIRST_SWEEPS, Mixture
from rpca_app.lowrank.refit.noise import MAD_TO_DEVIATION, Noise, size_classes
from rpca_app.lowrank.refit.values import Values

MOST_SWEEPS = 300
DAMPED_FROM = 60  # sweeps; by then only a few entries on the fence are left to go back and forth
UNCLEAR_SHARE = 0.02  # of the entries: while more are neither clearly inlier nor outlier, σ falls slowly
COOLING = 0.93  # by this factor a sweep at most, so as not to settle too early
# Singular values, as multiples of the largest that noise alone gives. A weak component may yet grow.
WEAK = 0.6
STRONG = 1.25

NARROW_STRONG = 0.9  # in a narrow table, a component that is not yet fitted swells the noise that it is measured by
LOCAL_SHARE = 0.95  # of a component, from which it lies in one column alone
FLAT_RANGE = 0.5  # of its peak: a component that varies less along the rows is an offset
ODD_COLUMN = 5  # deviations by which one may be noisier than the others by chance
CLEARLY_NOISIER = 2  # times the typical deviation
# The change in a sweep, in deviations of the noise.
SETTLED = 0.02  # the fit is done
NEARLY_SETTLED = 0.06  # weak components are dropped
RACING = 3  # no component is added

SWEEPS_BETWEEN_ADDITIONS = 3
NARROW_SIDE = 8  # a shorter row has too few entries to outvote many outliers, so there few are expected
MOST_OUTLIERS = 0.7  # of the entries
MOST_NARROW_OUTLIERS = 0.02
COUNTING_VARIANCE = 0.25  # so that a count of 1 among zeros is no outlier


class Refit(NamedTuple):
    factors: Factors
    outliers: np.ndarray
    noise_level: float  # the root mean square of the entries' deviations
    sweeps: int
    settled: bool


def refit(
    data: np.ndarray,
    known: np.ndarray,
    start: Factors,
    values: Values,
    rounding: float,
    on_sweep: Callable[[int], None],
) -> Refit:
    """Refit from the convex answer.

    `data` is 0 where it is not known. `rounding` is the least noise to assume. `on_sweep` is told the rank.
    """
    model = _Model(data, known, start, values, rounding)
    tried: dict[int, float] = {}  # the noise's variance when a component was last added to this rank
    for count in range(1, MOST_SWEEPS + 1):
        change = model.sweep(damping=max(0, 1 - DAMPED_FROM / count))
        on_sweep(model.factors.rank)
        if model.drop_components(is_final=change < NEARLY_SETTLED or 2 * count > MOST_SWEEPS):
            continue
        rank = model.factors.rank
        variance = model.noise.overall
        is_due = change < SETTLED or (count % SWEEPS_BETWEEN_ADDITIONS == 0 and change < RACING)
        if is_due and variance < 0.8 * tried.get(rank, math.inf) and model.add_components():
            tried[rank] = variance
        elif change < SETTLED and (count > FIRST_SWEEPS + 1 or not values.repeated.any()):
            break
    model.weigh()
    level = math.sqrt(model.variance[known].mean())
    return Refit(model.factors, known & (model.weights < 0.5), level, count, change < SETTLED)


class _Model:
    def __init__(self, data: np.ndarray, known: np.ndarray, start: Factors, values: Values, rounding: float) -> None:
        self._data = data
        self._known = known
        self._least_variance = rounding**2
        self._are_counts = bool(np.all(data == np.rint(data)))
        # The largest singular value of noise with deviation 1. A row of repeated values, such as a dry day, has none.
        self._edge = math.sqrt(np.count_nonzero((known & ~values.repeated).any(axis=1))) + math.sqrt(data.shape[1])
        self._is_narrow = min(data.shape) < NARROW_SIDE
        self._steps = values.steps
        self._strong = NARROW_STRONG if self._is_narrow else STRONG
        most = MOST_NARROW_OUTLIERS if self._is_narrow else MOST_OUTLIERS
        self._take(start)
        sizes, deviation = self._drop_what_is_noise(known & ~values.repeated)
        share = float(np.clip(np.mean(sizes > 3 * deviation), 0.01, min(0.5, most)))
        self._mixture = Mixture(data, known, values, share, most)
        self.noise = Noise(max(deviation, rounding) ** 2, np.ones(len(data)), np.ones(data.shape[1]))
        self.variance = self._first_variance(max(deviation, rounding))
        self.weights = known.astype(float)
        self._fit = Fit(np.ones(data.shape), np.zeros(data.shape))

    def _take(self, factors: Factors) -> None:
        self.factors = factors
        self._fitted = factors.matrix()

    def _drop_what_is_noise(self, telling: np.ndarray) -> tuple[np.ndarray, float]:
        """Cut the weakest components. The convex answer fits part of the noise, so each cut shows more of it."""
        while True:
            sizes = np.abs(self._data - self._fitted)[telling]
            deviation = MAD_TO_DEVIATION * float(np.median(sizes))
            if self._is_narrow:  # the convex answer fits most entries of a short row exactly
                deviation = max(deviation, float(np.quantile(sizes, 0.9)) / 1.645)
            strong = self.factors.values > deviation * self._edge / math.sqrt(self._known.mean())
            if strong.all():
                return sizes, deviation
            self._take(self.factors.only(strong))

    def _first_variance(self, deviation: float) -> np.ndarray:
        """Return one that is larger where the noise clearly grows with the value, or storms would be outliers."""
        telling = self._mixture.telling
        variance = np.full(self._data.shape, deviation**2)
        classes = size_classes(self._fitted, telling)
        sizes = np.abs(self._data - self._fitted)
        for each in np.unique(classes[telling]):
            own = MAD_TO_DEVIATION * float(np.median(sizes[telling & (classes == each)]))
            if own > CLEARLY_NOISIER * deviation:
                variance[classes == each] = own**2
        return np.maximum(variance, self._discrete_variance())

    def _discrete_variance(self) -> np.ndarray:
        """Return the least for each column: a step's, in the measure that the fit leaves the column unexplained."""
        least = np.zeros(len(self._steps))
        for column in np.flatnonzero(self._steps):
            step = self._steps[column]
            own = self._known[:, column]
            cells = self._data[own, column]
            misses = (cells - self._fitted[own, column], cells - cells.mean())
            left, whole = (np.minimum(np.square(miss), step**2).sum() for miss in misses)
            least[column] = COUNTING_VARIANCE * step**2 * min(1, 2 * left / whole)
        return least

    def weigh(self) -> None:
        """Judge each entry by how the others predict it, or an outlier could vouch for itself."""
        residual = (self._data - self._fitted) * self._known
        deviations = np.sqrt(self.noise.overall * self.noise.columns)
        left_out = residual / self._fit.freedom
        variance = self.variance + self._fit.doubt
        self.weights, self._trust = self._mixture.weigh(residual, left_out, variance, deviations)

    def sweep(self, damping: float) -> float:
        """Return how much changed. `damping` is the share that is kept of the last weights and variances."""
        before = self._fitted
        weights = self.weights
        variance = self.variance
        self.weigh()
        self.weights += damping * (weights - self.weights)
        factors, self._fit = sweep(self._data, self.weights * self._trust / self.variance, self.factors)
        self._take(factors)
        fall = self._measure_noise()
        self.variance += damping * (variance - self.variance)
        moved = np.sum(self.weights * np.square(self._fitted - before) / self.variance) / (self.weights.sum() + 1)
        return max(math.sqrt(moved), 3 * fall)

    def _measure_noise(self) -> float:
        """Measure the noise again, and return the share by which its deviation was off."""
        weights = self.weights * self._mixture.telling
        before = self.noise.overall
        squares = weights * self._trust * np.square(self._data - self._fitted)
        odd = math.inf if self._mixture.is_crowded else ODD_COLUMN
        classes = size_classes(self._fitted, self._mixture.telling)
        noise = self.noise.updated(squares, weights * self._fit.freedom, classes, odd)
        measured = max(noise.overall, self._least_variance)
        is_unclear = np.sum(weights * (1 - weights)) > UNCLEAR_SHARE * self._known.sum()
        overall = max(measured, COOLING**2 * before) if is_unclear else measured
        self.noise = noise._replace(overall=overall)
        variance = self.noise.variance()
        least = self._least_variance
        if self._are_counts:
            least = max(least, min(COUNTING_VARIANCE, variance.mean()))
        self.variance = np.maximum(variance, np.maximum(least, self._discrete_variance()), out=variance)
        return abs(math.log(measured / before)) / 2

    def drop_components(self, is_final: bool) -> bool:
        # In the end the doubt counts too, so that a component which only fits a few entries to themselves is weak.
        variance = self.variance + self._fit.doubt if is_final else self.variance
        rows, columns = _whitening(self.weights / variance)
        white = self.factors.scaled(rows, columns)
        strong = (white.values > (self._strong if is_final else WEAK) * self._edge) & ~_is_local(white)
        if not strong.all():
            self._take(white.only(strong).scaled(1 / rows, 1 / columns))
        return not strong.all()

    def add_components(self) -> bool:
        precision = self.weights / self.variance
        rank = self.factors.rank
        rows, columns = _whitening(precision)
        residual = precision * (self._data - self._fitted) / np.outer(rows, columns)
        found = Factors.leading(residual, min(max(1, rank // 2), max(0, min(residual.shape) - 1 - rank)))
        strong = (found.values > self._strong * self._edge) & ~_is_local(found)
        if strong.any():
            self._take(self.factors.plus(found.only(strong).scaled(1 / rows, 1 / columns)))
        return bool(strong.any())


def _is_local(factors: Factors) -> np.ndarray:
    """Return which components live in one column or one row, and so explain nothing."""
    shares = [np.square(side).max(axis=0) for side in (factors.left, factors.right) if len(side) > 2]
    is_local = np.max([np.zeros(factors.rank), *shares], axis=0) > LOCAL_SHARE
    return is_local & (np.ptp(factors.left, axis=0) > FLAT_RANGE * np.abs(factors.left).max(axis=0))


def _whitening(precision: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return factors for the rows and the columns that give the noise a deviation of about 1, and keep the rank."""
    columns = precision.mean(axis=0)
    columns = np.maximum(columns, 1e-12 * (columns.max() or 1))
    return np.sqrt(np.maximum((precision / columns).mean(axis=1), 1e-6)), np.sqrt(columns)
