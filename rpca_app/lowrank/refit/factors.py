"""A matrix of low rank as two factors, fitted by weighted least squares."""

from typing import NamedTuple

import numpy as np

from rpca_app.runtime.threads import each, tiles

TILE_ENTRIES = 1 << 19
LEAST_SPREAD = 1e-9  # of a coefficient's mean square
FAR_OUT = 1.5  # times the usual squared distance from the mean
JITTER = 1e-11  # of a system's diagonal, for rows with fewer known entries than components


class Factors(NamedTuple):
    """The product left · diag(values) · rightᵀ, as in an SVD."""

    left: np.ndarray
    values: np.ndarray
    right: np.ndarray

    @classmethod
    def of_product(cls, left: np.ndarray, right: np.ndarray) -> "Factors":
        (left_basis, left_rest) = np.linalg.qr(left)
        (right_basis, right_rest) = np.linalg.qr(right)
        left_turn, values, right_turn = np.linalg.svd(left_rest @ right_rest.T)
        return cls(left_basis @ left_turn, values, right_basis @ right_turn.T)

    @classmethod
    def leading(cls, matrix: np.ndarray, count: int) -> "Factors":
        """Find the leading factors by subspace iteration, which is exact if the rank is no more than `count`."""
        basis = np.random.default_rng(0).standard_normal((matrix.shape[1], min(count + 8, *matrix.shape)))
        for _ in range(3):
            basis = np.linalg.qr(matrix.T @ np.linalg.qr(matrix @ basis).Q).Q
        return cls.of_product(matrix @ basis, basis).only(slice(count))

    @property
    def rank(self) -> int:
        return len(self.values)

    def matrix(self) -> np.ndarray:
        return self.left * self.values @ self.right.T

    def only(self, kept: np.ndarray | slice) -> "Factors":
        return Factors(self.left[:, kept], self.values[kept], self.right[:, kept])

    def plus(self, other: "Factors") -> "Factors":
        left = np.hstack([self.left * self.values, other.left * other.values])
        return Factors.of_product(left, np.hstack([self.right, other.right]))

    def scaled(self, rows: np.ndarray, columns: np.ndarray) -> "Factors":
        return Factors.of_product(rows[:, None] * self.left * self.values, columns[:, None] * self.right)


class Prior(NamedTuple):
    """A row's coefficients are expected to be like those of the other rows."""

    mean: np.ndarray
    precision: np.ndarray

    def holds_for(self, coefficients: np.ndarray) -> np.ndarray:
        """Return from 0 to 1 for each row how far the prior binds it. One far out, such as a storm, is let go."""
        away = coefficients - self.mean
        rank = len(self.mean)
        return np.minimum(1, FAR_OUT * (rank + 1) / ((away @ self.precision * away).sum(axis=1) + 1e-9)) ** 2

    @classmethod
    def around(cls, coefficients: np.ndarray) -> "Prior":
        mean = coefficients.mean(axis=0)
        squares = np.square(coefficients).mean(axis=0)
        centred = coefficients - mean
        spread = centred.T @ centred / len(centred) + np.diag(LEAST_SPREAD * np.where(squares > 0, squares, 1))
        return cls(mean, np.linalg.inv(spread))


class Fit(NamedTuple):
    """How sure a fit is of each entry."""

    freedom: np.ndarray  # 1 − leverage: the share of an entry's own error that stays in its residual
    doubt: np.ndarray  # the variance of its fitted value, had the entry been left out


def sweep(data: np.ndarray, precision: np.ndarray, factors: Factors) -> tuple[Factors, Fit]:
    """Fit the left factor to the right one, and then the right to the left."""
    prior = Prior.around(factors.left)
    # A row that is far out by an outlier has the usual noise. One that is really large is noisier too.
    sureness = precision.max(axis=1)
    holds = np.maximum(prior.holds_for(factors.left), np.minimum(1, sureness / (np.median(sureness) + 1e-300)))
    left, by_row = regress(data, precision, factors.right * factors.values, prior, holds)
    right, by_column = regress(data.T, precision.T, left * factors.values, Prior.around(factors.right))
    freedom = _freedom(precision, by_row) * _freedom(precision, by_column.T)
    doubt = by_row + by_column.T * _freedom(precision, by_row)
    return Factors.of_product(left * factors.values, right), Fit(freedom, doubt / freedom)


def regress(
    data: np.ndarray, precision: np.ndarray, basis: np.ndarray, prior: Prior, holds: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each row x, the likeliest c if x = basis·c + noise of this precision; and the variance of basis·c."""
    rank = basis.shape[1]
    first, second = np.triu_indices(rank)
    pair_at = np.empty((rank, rank), int)
    pair_at[first, second] = pair_at[second, first] = np.arange(len(first))
    pairs = basis[:, first] * basis[:, second]
    diagonal = np.arange(rank)
    coefficients = np.empty((len(data), rank))
    variance = np.empty(data.shape)

    pull = prior.precision @ prior.mean
    holds = np.ones(len(data)) if holds is None else holds

    def solve(tile: slice) -> None:
        systems = (precision[tile] @ pairs)[:, pair_at] + holds[tile, None, None] * prior.precision
        systems[:, diagonal, diagonal] *= 1 + JITTER
        inverses = np.linalg.inv(systems)
        coefficients[tile] = np.einsum(
            "ijk,ik->ij", inverses, precision[tile] * data[tile] @ basis + holds[tile, None] * pull
        )
        variance[tile] = inverses[:, first, second] * np.where(first == second, 1, 2) @ pairs.T

    each(solve, tiles(len(data), max(64, TILE_ENTRIES // max(1, rank * rank))))
    return coefficients, np.maximum(variance, 0, out=variance)


def _freedom(precision: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return np.maximum(1 - precision * variance, 0.01)
