import numpy as np
import pytest

from rpca_app.lowrank.solver.solve import Settings, solve, solver_maker


@pytest.mark.parametrize("shape", [(400, 30), (30, 400)])
def test_a_warm_start_reaches_the_same_optimum_sooner_and_a_wrong_one_does_no_harm(shape):
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(shape[0], 2)) @ rng.normal(size=(2, shape[1])) + rng.normal(0, 0.1, shape)
    matrix += 8 * (rng.random(shape) < 0.05)
    known = rng.random(shape) < 0.9

    def solved(guess):
        settings = Settings(0.05, 0.1 * known.sum() ** 0.5, 1e-4, 2000, None, "suslmr", guess)
        return solve(matrix, known, solver_maker("suslmr", {}), settings, None)

    cold = solved(None)
    warm, wrong = solved(cold.low_rank + rng.normal(0, 1e-3, shape)), solved(rng.normal(size=shape))
    assert cold.converged and warm.converged and wrong.converged
    assert [warm.objective, wrong.objective] == pytest.approx([cold.objective] * 2, rel=2e-4)
    assert warm.iterations < 0.7 * cold.iterations
