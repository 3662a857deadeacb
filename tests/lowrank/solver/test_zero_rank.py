import numpy as np
import pytest
from matrices import conic_optimum

from rpca_app import decompose


@pytest.mark.parametrize("shape", [(40, 8), (8, 40)])
def test_a_matrix_just_outside_the_ball_reaches_the_conic_optimum_in_few_iterations(shape):
    rng = np.random.default_rng(0)
    matrix = rng.laplace(size=shape)
    seen = rng.random(shape) > 0.2
    delta = 0.95 * np.linalg.norm(matrix[seen])
    parts = decompose(matrix, weight=0.15, delta=delta, observed=seen, max_iter=15)
    assert (parts.converged, parts.iterations, parts.rank) == (True, 15, 0)
    assert parts.objective == pytest.approx(conic_optimum(matrix, 0.15, delta, seen), rel=1e-6)
    assert np.linalg.norm(parts.noise) == pytest.approx(delta)
    np.testing.assert_allclose((parts.sparse + parts.noise)[seen], matrix[seen])


def test_a_solve_that_has_not_yet_found_its_low_rank_part_has_not_converged():
    matrix = 1 + np.random.default_rng(0).normal(0, 0.1, (40, 8))
    parts = decompose(matrix, delta=1.0, weight=0.15, beta=1e-4, max_iter=1)
    assert (parts.converged, parts.rank) == (False, 0)
