import math

import numpy as np
import pytest
from matrices import corrupted, readings, relative_error

from rpca_app import decompose
from rpca_app.experiments.recovery import generate


@pytest.mark.parametrize(
    ("rank", "share", "limit"),
    [(5, 0.05, 0.012), (20, 0.05, 0.013), (20, 0.1, 0.018), (10, 0.3, 0.035), (5, 0.5, 0.06)],
)
def test_the_rank_is_exact_and_the_error_is_at_the_noise_floor(rank, share, limit):
    recovered = 0
    for seed in range(10):
        problem = generate((100, 100), rank, share, 0.01, seed)
        parts = decompose(problem.matrix, refit=True)
        recovered += parts.rank == rank and relative_error(parts.low_rank, problem.low_rank) <= limit
    assert recovered >= 8


@pytest.mark.parametrize(("rank", "share"), [(36, 0.025), (25, 0.17), (18, 0.3)])
def test_a_high_rank_is_not_taken_for_noise(rank, share):
    assert decompose(generate((100, 100), rank, share, 0.01, 0).matrix, refit=True).rank == rank


def test_noise_level_outliers_and_missing_entries():
    matrix, low_rank, sparse = corrupted(80, 120, 4, 0.08, noise=0.1)
    known = np.random.default_rng(5).random(matrix.shape) > 0.3
    parts = decompose(np.where(known, matrix, np.nan), observed=known, refit=True)
    assert (parts.rank, parts.converged, parts.noise_level) == (4, True, pytest.approx(0.1, rel=0.05))
    assert relative_error(parts.low_rank[~known], low_rank[~known]) < 0.03
    assert parts.outliers[known & (np.abs(sparse) > 1)].all()
    assert parts.outliers[~known | (sparse == 0)].sum() <= 3
    np.testing.assert_allclose((parts.low_rank + parts.sparse + parts.noise)[known], matrix[known], atol=1e-12)
    assert math.isnan(parts.gap)
    assert parts.summary()["gap"] is None


@pytest.mark.parametrize(("peak", "baseline"), [(1000, 0.02), (50, 0)])
def test_noise_that_grows_with_the_signal_is_not_taken_for_outliers(peak, baseline):
    rng = np.random.default_rng(0)
    lines = np.exp(-0.5 * ((np.arange(512) - rng.uniform(20, 490, (3, 3, 1))) / rng.uniform(4, 30, (3, 3, 1))) ** 2)
    truth = peak * rng.random((250, 3)) @ (lines.sum(axis=1) + baseline)
    counts = rng.poisson(truth)
    left, values, right = np.linalg.svd(counts, full_matrices=False)
    parts = decompose(counts, refit=True)
    assert parts.rank == 3
    assert relative_error(parts.low_rank, truth) < 1.1 * relative_error(left[:, :3] * values[:3] @ right[:3], truth)
    assert parts.outliers.mean() < 0.005


@pytest.mark.parametrize("seed", range(5))
def test_readings_in_different_units(seed):
    table, truth, outliers = readings(seed)
    parts = decompose(table, refit=True, scale_columns=True)
    assert np.count_nonzero(parts.outliers != outliers) <= 2
    assert np.all((parts.low_rank - truth).std(axis=0) < 0.06 * truth.std(axis=0))


@pytest.mark.parametrize("shape", [(200, 3), (200, 4), (12, 4), (100, 6)])
def test_a_clean_narrow_table_is_left_alone(shape):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        table = 20 + 3 * np.outer(rng.normal(size=shape[0]), rng.normal(size=shape[1])) + rng.normal(0, 0.15, shape)
        assert decompose(table, refit=True, scale_columns=True).outliers.sum() <= 2


def test_a_narrow_table_still_gives_up_its_outliers():
    rng = np.random.default_rng(0)
    table = 20 + np.outer(rng.normal(size=200), [3, -2, 1, 2, -3]) + rng.normal(0, 0.15, (200, 5))
    spoilt = rng.random(table.shape) < 0.02
    assert np.count_nonzero(decompose(table + 15 * spoilt, refit=True).outliers != spoilt) <= 2


def test_scaled_columns_make_the_plain_split_blind_to_units():
    matrix, low_rank, _ = corrupted(100, 60, 2, 0.03)
    units = np.geomspace(1e-3, 1e3, 60)
    assert relative_error(decompose(matrix * units, scale_columns=True).low_rank / units, low_rank) < 1e-4


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("matrix", "rank", "outliers"),
    [
        (np.zeros((5, 4)), 0, 0),
        (np.ones((30, 20), int), 1, 0),
        (np.eye(12), 0, 12),
        (np.random.default_rng(0).normal(size=(50, 40)), 0, 0),
        (np.random.default_rng(0).normal(size=(1, 9)), 0, 0),
        (1e200 * (np.ones((30, 20)) + np.eye(30, 20)), 1, 20),
        (np.float32(np.outer(np.linspace(1, 2, 30), np.linspace(1, 3, 40)) + np.eye(30, 40)), 1, 30),
    ],
)
def test_degenerate_matrices(matrix, rank, outliers):
    parts = decompose(matrix, refit=True)
    assert (parts.rank, parts.outliers.sum()) == (rank, outliers)


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("rank", [2, 10, 25, 40])
def test_the_chosen_delta_is_never_much_worse_than_none(rank, noise):
    for share in (0.025, 0.1, 0.2, 0.3, 0.4):
        problem = generate((100, 100), rank, share, noise, 0)
        chosen, none = (decompose(problem.matrix, delta=delta, tol=1e-3).low_rank for delta in (None, 0))
        assert relative_error(chosen, problem.low_rank) <= 1.2 * relative_error(none, problem.low_rank) + 0.005
