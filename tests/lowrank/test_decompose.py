import numpy as np
import pytest
from matrices import conic_optimum, corrupted, objective, relative_error

from rpca_app import InputError, SettingError, decompose


@pytest.mark.parametrize("delta", [0.0, 1.5])
@pytest.mark.parametrize("shape", [(20, 12), (10, 18)])
def test_objective_agrees_with_a_conic_solver(shape, delta):
    matrix, _, _ = corrupted(*shape, 2, 0.1, noise=0.1)
    parts = decompose(matrix, delta=delta)
    assert parts.converged
    assert objective(parts) == pytest.approx(conic_optimum(matrix, parts.weight, delta), rel=1e-6)
    assert np.linalg.norm(parts.noise) <= delta * (1 + 1e-9)
    assert relative_error(parts.low_rank + parts.sparse + parts.noise, matrix) <= 1e-7


@pytest.mark.parametrize("delta", [0.0, 1.5])
def test_gap_brackets_the_optimum_before_convergence(delta):
    matrix, _, _ = corrupted(16, 12, 2, 0.1, noise=0.1)
    optimum = conic_optimum(matrix, 0.25, delta)
    for max_iter in (1, 3, 10, 25):
        parts = decompose(matrix, weight=0.25, delta=delta, max_iter=max_iter)
        assert not parts.converged
        assert parts.iterations == len(parts.history) == max_iter
        assert parts.objective * (1 - parts.gap) <= optimum <= parts.objective


def test_noiseless_matrix_is_recovered_by_propack():
    matrix, low_rank, sparse = corrupted(500, 500, 25, 0.05)
    parts = decompose(matrix)
    assert (parts.rank, parts.delta, parts.converged) == (25, 0, True)
    assert relative_error(parts.low_rank, low_rank) <= 1e-6
    assert relative_error(parts.sparse, sparse) <= 1e-6
    assert np.mean([row.svd in ("propack", "block") for row in parts.history]) >= 0.95
    assert "propack" in [row.svd for row in parts.history[:3]]


def test_float32_stays_float32():
    matrix, low_rank, _ = corrupted(120, 80, 4, 0.05)
    parts = decompose(matrix.astype(np.float32))
    assert parts.converged
    assert parts.low_rank.dtype == parts.sparse.dtype == parts.noise.dtype == np.float32
    assert relative_error(parts.low_rank, low_rank) <= 1e-3


@pytest.mark.parametrize("factor", [1e-200, 1e-3, 7.0, 1e200])
def test_scaling_the_matrix_scales_the_answer(factor):
    matrix, _, _ = corrupted(40, 30, 3, 0.05, noise=0.05)
    plain, scaled = decompose(matrix), decompose(factor * matrix)
    assert plain.delta > 0
    assert (scaled.iterations, scaled.rank) == (plain.iterations, plain.rank)
    assert scaled.delta / factor == pytest.approx(plain.delta)
    np.testing.assert_allclose(scaled.low_rank / factor, plain.low_rank, atol=1e-8)


def test_a_large_offset_does_not_cost_precision():
    matrix, low_rank, _ = corrupted(80, 60, 3, 0.05)
    parts = decompose(matrix + 1e6, delta=0, tol=1e-12)
    assert relative_error(parts.low_rank - 1e6, low_rank) <= 1e-5


ROW = np.random.default_rng(0).normal(size=(1, 30))
SPECIAL = {
    "zero": (np.zeros((8, 5)), "low_rank", 0),
    "constant": (np.full((100, 50), 7.0), "low_rank", 1),
    "rank one": (np.outer(np.linspace(1, 2, 40), np.linspace(-2, -1, 30)), "low_rank", 1),
    "wide": (np.outer(np.linspace(1, 2, 12), np.linspace(1, 3, 90)), "low_rank", 1),
    "integer": (np.full((20, 20), 200, np.uint8), "low_rank", 1),
    "two equal values": (np.kron(np.eye(2), np.ones((20, 20))), "low_rank", 2),
    "identity": (np.eye(100), "sparse", 0),
    "one row": (ROW, "sparse", 0),
    "one column": (ROW.T, "sparse", 0),
}


@pytest.mark.parametrize("name", SPECIAL)
def test_special_matrices(name, capfd):
    matrix, holder, rank = SPECIAL[name]
    parts = decompose(matrix, weight=0.1 if "one " in name and rank == 0 else None)
    assert parts.converged
    assert parts.rank == rank
    np.testing.assert_allclose(getattr(parts, holder), matrix, atol=1e-5 * max(1, np.abs(matrix).max()))
    assert capfd.readouterr() == ("", "")


def test_a_ball_that_holds_everything_leaves_only_noise():
    parts = decompose(np.eye(4), delta=3)
    np.testing.assert_array_equal(parts.noise, np.eye(4))
    assert not parts.low_rank.any()
    assert not parts.sparse.any()


def test_the_input_is_left_alone_and_progress_is_told():
    matrix, _, _ = corrupted(30, 20, 2, 0.05)
    before, told = matrix.copy(), []
    parts = decompose(matrix, beta=0.5, progress=lambda count, row: told.append((count, row)))
    np.testing.assert_array_equal(matrix, before)
    assert told == list(enumerate(parts.history, 1))
    assert [row.beta for row in parts.history] == pytest.approx([0.5] * parts.iterations)


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ([[np.nan, np.nan]], "no entry"),
        ([[1, -np.inf]], "infinite"),
        (np.empty((0, 3)), "empty"),
        (np.ones(3), "2 dimensions"),
        ([[1j]], "real numbers"),
        ([["1"]], "real numbers"),
        ([[1, 2], [3]], "length"),
    ],
)
def test_bad_matrices_are_refused(matrix, cause):
    with pytest.raises(InputError, match=cause):
        decompose(matrix)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[
            ("weight", 0),
            ("weight", np.nan),
            ("delta", -1),
            ("beta", 0),
            ("tol", 0),
            ("max_iter", 0),
            ("max_iter", 2.5),
        ],
        *[("mu", 0.5), ("gamma", 2), ("gamma_x", 0), ("gamma_lambda", 2), ("step_rule", "other")],
    ],
)
def test_settings_are_range_checked(name, value):
    with pytest.raises(SettingError, match=name):
        decompose(np.eye(3), **{name: value})
