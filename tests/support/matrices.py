"""Matrices with a known split, and the conic solver's answer."""

import numpy as np


def corrupted(rows, columns, rank, share, noise=0.0, seed=0):
    """The matrix, its low-rank part and its sparse part."""
    rng = np.random.default_rng(seed)
    low_rank = rng.normal(size=(rows, rank)) @ rng.normal(size=(rank, columns))
    sparse = (rng.random(low_rank.shape) < share) * rng.uniform(-50, 50, low_rank.shape)
    return low_rank + sparse + noise * rng.normal(size=low_rank.shape), low_rank, sparse


def relative_error(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


def conic_optimum(matrix, weight, delta, observed=None):
    import cvxpy as cp

    low_rank, sparse = cp.Variable(matrix.shape), cp.Variable(matrix.shape)
    left = cp.multiply(np.ones(matrix.shape) if observed is None else observed, matrix - low_rank - sparse)
    constraint = cp.norm(left, "fro") <= delta if delta else left == 0
    problem = cp.Problem(cp.Minimize(cp.normNuc(low_rank) + weight * cp.sum(cp.abs(sparse))), [constraint])
    return problem.solve(solver=cp.CLARABEL)


def objective(parts):
    return np.linalg.svd(parts.low_rank, compute_uv=False).sum() + parts.weight * np.abs(parts.sparse).sum()


def readings(seed):
    """A year of ten sensors in units from 0.1 to 1000: the table, its truth, and where 1% are gross outliers."""
    rng = np.random.default_rng(seed)
    truth = rng.normal(size=(365, 2)) @ rng.normal(size=(2, 10))
    truth = truth / truth.std(axis=0) + np.r_[200, rng.uniform(2, 20, 9)]
    outliers = rng.random(truth.shape) < 0.01
    errors = rng.normal(0, 0.05, truth.shape) + outliers * rng.choice([-9, -5, 6, 10], truth.shape)
    units = np.geomspace(0.1, 1000, 10)
    return (truth + errors) * units, truth * units, outliers
