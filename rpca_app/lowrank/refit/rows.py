"""The coefficients of new rows in a known basis, whatever outliers and gaps they have."""

from typing import NamedTuple

import numpy as np

from rpca_app.lowrank.refit.factors import Prior, regress
from rpca_app.lowrank.refit.noise import inlier_chance, outlier_density

NARROWING_STEPS = 40
WEIGHING_STEPS = 5
EXPECTED_OUTLIERS = 0.02


class RowModel(NamedTuple):
    """A model in which a row is basis · coefficients, plus noise and outliers."""

    basis: np.ndarray
    prior: Prior
    deviations: np.ndarray  # of each column's noise

    def log_likelihood(self, rows: np.ndarray) -> np.ndarray:
        """Return that of each row's known entries, had it no outliers."""
        known = ~np.isnan(rows)
        data = np.where(known, rows, 0)
        precision = known / self.deviations**2
        coefficients, _ = regress(data, precision, self.basis, self.prior)
        away = coefficients - self.prior.mean
        misfit = (precision * np.square(data - coefficients @ self.basis.T)).sum(axis=1)
        misfit += (away @ self.prior.precision * away).sum(axis=1)
        systems = np.einsum("ij,jk,jl->ikl", precision, self.basis, self.basis) + self.prior.precision
        volume = np.linalg.slogdet(systems).logabsdet - np.linalg.slogdet(self.prior.precision).logabsdet
        return -(misfit + volume + known @ np.log(2 * np.pi * self.deviations**2)) / 2

    def coefficients(self, rows: np.ndarray) -> np.ndarray:
        """Fit each row on its own, by least squares whose weights narrow down to the noise. NaN is missing."""
        known = ~np.isnan(rows)
        basis = self.basis / self.deviations[:, None]
        data = np.where(known, rows, 0) / self.deviations
        residual = (data - basis @ self.prior.mean) * known
        widest = np.maximum(np.abs(residual).max(axis=1, keepdims=True), 1)
        for step in np.linspace(1, 0, NARROWING_STEPS):
            weights = known / (widest ** (2 * step) + np.square(residual) / 2)
            coefficients, variance = regress(data, weights, basis, self.prior)
            residual = (data - coefficients @ basis.T) * known
        density = outlier_density(EXPECTED_OUTLIERS, widest, 1.0)
        for _ in range(WEIGHING_STEPS):
            weights = known * inlier_chance(residual, 1 + variance, density)
            coefficients, variance = regress(data, weights, basis, self.prior)
            residual = (data - coefficients @ basis.T) * known
        return coefficients
