"""Which entries are inliers. A residual is noise, whose tails are measured for each column, or else an outlier."""

import math
from typing import NamedTuple

import numpy as np

from rpca_app.lowrank.refit.noise import outlier_density
from rpca_app.lowrank.refit.values import Values

GAUSSIAN = 1e7
TAILS = np.array([GAUSSIAN, 12, 6, 3])  # the degrees of freedom that Student's t is tried with
LEAST_GAIN = 4  # in log likelihood, for heavier tails to be believed
CORE = 1.2  # t with ν degrees and the scale² (1 − CORE/ν)·σ² has about the same core as a Gaussian with σ
PROBED_ROWS = 2000
CROWDED = 0.2  # the share of outliers
FIRST_SWEEPS = 4  # in which repeated values are left out, and the tails are Gaussian
EXPLAINED = 0.05  # a column is explained if the fit leaves less than this share of its variance
UNEXPLAINED = 0.25  # and not at all if it leaves more than this
UNRELATED = 0.3  # the chance that a cell of an unexplained discrete column holds just any of its usual values


class Weights(NamedTuple):
    inlier: np.ndarray  # each entry's chance of being one; 0 if it is missing
    trust: np.ndarray | float  # a factor on its precision, which is small far out in a heavy tail


class Mixture:
    def __init__(self, data: np.ndarray, known: np.ndarray, values: Values, share: float, most_share: float) -> None:
        self._data = data
        self._known = known
        self._values = values
        self._most_share = most_share
        self.telling = known & ~values.repeated  # the entries that say something of the noise
        self._share = share
        self._sweeps = 0
        self._stuck_odds = np.full(data.shape[1], share)
        self._weights = known.astype(float)
        self._ordinary = _ordinary_density(data, known, values)

    @property
    def is_crowded(self) -> bool:
        """With so many outliers, heavy tails or a noisy column cannot be told from them."""
        return self._share > CROWDED

    def weigh(
        self, residual: np.ndarray, left_out: np.ndarray, variance: np.ndarray, deviations: np.ndarray
    ) -> Weights:
        """Weigh entries as inliers or outliers.

        `left_out` is the residual had the entry not been fitted, with `variance`. `deviations` are the columns'.
        """
        is_early = self._sweeps < FIRST_SWEEPS
        repeated = self._values.repeated
        self._sweeps += 1
        outlying = outlier_density(self._share, np.abs(residual).max(axis=0), deviations)
        squares = np.square(left_out) / variance
        if is_early or self.is_crowded:
            tails = np.full(len(deviations), GAUSSIAN)
        else:
            tails = self._tails(squares, variance, outlying)
        inlying = _density(squares, variance, tails)
        if self._ordinary is not None:
            inlying += self._ordinary * self._unexplained(residual)
            outlying = np.where(repeated, outlying * self._stuck_odds / self._share, outlying)
        self._weights = inlier = (self.telling if is_early else self._known) * inlying / (inlying + outlying)
        self._share = float(np.clip(1 - inlier[self.telling].mean(), 1e-4, self._most_share))
        if not is_early:
            self._stuck_odds = (((1 - inlier) * repeated).sum(axis=0) + 0.01) / ((inlier * repeated).sum(axis=0) + 1)
        return Weights(inlier, 1.0 if tails.min() == GAUSSIAN else (tails + 1) / (tails - CORE + squares))

    def _tails(self, squares: np.ndarray, variance: np.ndarray, outlying: np.ndarray | float) -> np.ndarray:
        """Return the likeliest for each column, with the average column's evidence added to its own."""
        rows = np.s_[:: math.ceil(len(squares) / PROBED_ROWS)]
        densities = (_density(squares[rows], variance[rows], tails) + outlying for tails in TAILS)
        fits = np.array([(np.log(density) * self.telling[rows]).sum(axis=0) for density in densities])
        gains = fits - fits[0]
        gains += gains.mean(axis=1, keepdims=True) - LEAST_GAIN * (TAILS < GAUSSIAN)[:, None]
        return np.where(self._values.steps > 0, GAUSSIAN, TAILS[gains.argmax(axis=0)])

    def _unexplained(self, residual: np.ndarray) -> np.ndarray:
        weights = self._weights * self.telling
        return np.interp(unexplained_shares(self._data, residual, weights), (EXPLAINED, UNEXPLAINED), (0, 1))


def unexplained_shares(data: np.ndarray, residual: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the share of each column's variance that is left in the residual."""
    means = (weights * data).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-9)
    left, whole = ((weights * np.square(each)).sum(axis=0) for each in (residual, data - means))
    return np.divide(left, whole, out=np.ones(len(means)), where=whole > 1e-20 * np.square(means) * len(data))


def _density(squares: np.ndarray, variance: np.ndarray, tails: np.ndarray) -> np.ndarray:
    """Return that of Student's t, given the squared residuals in units of the variance."""
    if tails.min() == GAUSSIAN:
        return np.exp(-squares / 2) / np.sqrt(2 * math.pi * variance)
    from scipy.special import gammaln  # slow to import, and every clip imports this file

    log_norm = gammaln((tails + 1) / 2) - gammaln(tails / 2) - np.log(math.pi * (tails - CORE)) / 2
    return np.exp(log_norm - (tails + 1) / 2 * np.log1p(squares / (tails - CORE))) / np.sqrt(variance)


def _ordinary_density(data: np.ndarray, known: np.ndarray, values: Values) -> np.ndarray | None:
    """Return how usual each discrete or repeated value is in its own column, or None if there are none."""
    if not (values.steps.any() or values.repeated.any()):
        return None
    density = np.zeros(data.shape)
    for column, (step, own, repeated) in enumerate(zip(values.steps, known.T, values.repeated.T, strict=True)):
        cells = data[own, column]
        if step:
            _, level, counts = np.unique(np.rint(cells / step), return_inverse=True, return_counts=True)
            density[own, column] = UNRELATED * (counts[level] - 1) / len(cells) / step
        elif repeated.any():
            density[repeated, column] = 1 / cells.std()
    return density
