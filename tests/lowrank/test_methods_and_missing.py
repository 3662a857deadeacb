import numpy as np
import pytest
from matrices import conic_optimum, corrupted, objective, relative_error

from rpca_app import InputError, decompose
from rpca_app.lowrank.solver.plain import RobustPca
from rpca_app.splitting import METHODS, solve


@pytest.mark.parametrize("missing", [False, True])
@pytest.mark.parametrize("delta", [0.0, 2.0])
@pytest.mark.parametrize(
    "steps",
    [{}, {"mu": 1.4, "gamma": 1.8, "gamma_x": 0.6, "gamma_lambda": 2.5}, {"gamma_lambda": 1.9, "step_rule": "paper"}],
)
def test_tuned_iterates_are_those_of_the_plain_method(steps, delta, missing):
    matrix, _, _ = corrupted(3000, 24, 2, 0.1, noise=0.1)  # several tiles
    seen = np.random.default_rng(1).random(matrix.shape) > (0.2 if missing else 0)
    plain = []
    blocks = RobustPca(0.03, delta, seen).blocks
    solve(blocks, matrix * seen, beta=0.02, max_iter=12, callback=lambda state: plain.append(state.predictor), **steps)
    for count in (1, 2, 5, 12):
        tuned = decompose(matrix, weight=0.03, delta=delta, beta=0.02, observed=seen, max_iter=count, **steps)
        low_rank, sparse, noise = plain[count - 1]
        np.testing.assert_allclose(
            [tuned.low_rank, tuned.sparse, tuned.noise], [low_rank, sparse * seen, noise * seen], atol=1e-7
        )


@pytest.mark.parametrize("delta", [0.0, 1.0])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_reaches_the_conic_optimum(method, delta):
    matrix, _, _ = corrupted(14, 10, 2, 0.1, noise=0.1)
    parts = decompose(matrix, delta=delta, method=method)
    assert parts.converged
    assert objective(parts) == pytest.approx(conic_optimum(matrix, parts.weight, delta), rel=1e-6)


@pytest.mark.parametrize("delta", [0.0, 1.0])
@pytest.mark.parametrize("method", ["suslmr", "hty"])
def test_missing_entries_reach_the_conic_optimum(method, delta):
    matrix, _, _ = corrupted(12, 16, 2, 0.1, noise=0.1)
    seen = np.random.default_rng(1).random(matrix.shape) > 0.25
    parts = decompose(np.where(seen, matrix, np.nan), observed=seen, delta=delta, method=method)
    assert objective(parts) == pytest.approx(conic_optimum(matrix, parts.weight, delta, seen), rel=1e-6)
    assert not parts.sparse[~seen].any()
    assert not parts.noise[~seen].any()


def test_a_masked_array_is_filled_in():
    matrix, low_rank, _ = corrupted(200, 200, 5, 0.05)
    hidden = np.random.default_rng(1).random(matrix.shape) < 0.2
    assert relative_error(decompose(np.ma.array(matrix, mask=hidden)).low_rank, low_rank) <= 1e-4


@pytest.mark.parametrize("observed", [np.zeros((3, 3), bool), np.ones((3, 2), bool), np.full((3, 3), 0.5)])
def test_a_bad_observed_is_refused(observed):
    with pytest.raises(InputError, match="observed"):
        decompose(np.eye(3), observed=observed)
