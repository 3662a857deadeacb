import numpy as np
import pytest
from matrices import corrupted, relative_error

from rpca_app import decompose
from rpca_app.lowrank.solver import block_steps
from rpca_app.lowrank.solver.block_steps import BlockSteps


@pytest.mark.parametrize(("noise", "tol"), [(0, 1e-7), (0.05, 1e-4)])
def test_they_reach_the_optimum_that_whole_spectra_do(noise, tol, monkeypatch):
    matrix, _, _ = corrupted(450, 400, 8, 0.05, noise=noise)
    settings = {"delta": 1.1 * noise * matrix.size**0.5, "tol": tol}
    blocks = decompose(matrix, **settings)
    monkeypatch.setattr(block_steps, "FEWEST_COLUMNS", 10**6)
    whole = decompose(matrix, **settings)
    solvers = [row.svd for row in blocks.history]
    assert "propack" in solvers and solvers.count("block") > len(solvers) / 2
    assert blocks.converged and blocks.iterations <= 1.1 * whole.iterations + 2
    assert blocks.objective == pytest.approx(whole.objective, rel=tol)
    assert relative_error(blocks.low_rank, whole.low_rank) < 30 * tol


def test_a_rank_that_outgrows_the_spare_vectors_is_handed_back():
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(500, 30)) @ rng.normal(size=(30, 400))
    _, values, rows = np.linalg.svd(matrix)
    for known, is_found in ((25, True), (10, False)):
        steps = BlockSteps(400)
        steps.start_from(rows[:known].T)
        found = steps.spectrum(lambda vectors: matrix.T @ (matrix @ vectors), 1.0, 1e-3)
        assert found.values == pytest.approx(values[:30]) if is_found else found is None
