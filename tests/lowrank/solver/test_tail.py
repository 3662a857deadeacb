import numpy as np
import pytest
from matrices import conic_optimum, corrupted

from rpca_app import decompose
from rpca_app.lowrank.solver.tail import mended_bound


def footage_like(rows=500, columns=60):
    """A bright scene, lights of falling strength, passers-by, and rounding to whole grey levels."""
    rng = np.random.default_rng(0)
    lights = rng.normal(size=(rows, 8)) * 3.0 ** -np.arange(8) @ rng.normal(0, 10, (8, columns))
    passers = (rng.random((rows, columns)) < 0.05) * rng.normal(0, 50, (rows, columns))
    return np.rint(rng.uniform(50, 200, (rows, 1)) + lights + passers)


@pytest.mark.parametrize("missing", [0, 0.2])
def test_the_certificate_of_the_tail_holds_the_conic_optimum(missing):
    matrix = corrupted(18, 12, 2, 0.1, noise=0.1)[0]
    seen = np.random.default_rng(1).random(matrix.shape) >= missing
    parts = decompose(matrix, delta=0, observed=seen, tol=1e-5)
    optimum = conic_optimum(matrix, parts.weight, 0, seen)
    assert parts.converged
    assert parts.objective * (1 - parts.gap) <= optimum * (1 + 1e-7) <= parts.objective * (1 + 2e-7)


def test_a_mended_bound_is_a_bound_whatever_it_starts_from():
    matrix, weight = corrupted(18, 12, 2, 0.1, noise=0.1)[0], 0.25
    optimum = conic_optimum(matrix, weight, 0)
    for rank in (0, 3, 12):
        dual = np.clip(matrix / 10, -weight, weight)
        assert 0.5 * optimum < mended_bound(dual, matrix, None, rank, wanted=optimum) <= optimum
        assert np.abs(dual).max() <= weight


def test_the_tail_takes_fewer_iterations_than_the_plain_iteration_at_a_fixed_beta():
    matrix = footage_like()
    climbed = decompose(matrix, delta=0)
    assert climbed.converged
    for beta in (0.003, 0.03):
        plain = decompose(matrix, delta=0, beta=beta, max_iter=2 * climbed.iterations)
        assert not plain.converged
        assert plain.objective * (1 - plain.gap) <= climbed.objective <= plain.objective * (1 + 1e-7)
