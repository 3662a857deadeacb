from itertools import pairwise

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.sparse.linalg import aslinearoperator

from rpca_app import InputError, SettingError
from rpca_app.experiments import lcqp
from rpca_app.splitting import Block, solve

GUARANTEED = [
    {"method": "suslmr"},
    {"method": "suslmr", "mu": 0.8, "gamma_x": 1.6, "gamma_lambda": 1.5},
    {"method": "suslmr", "step_rule": "paper", "gamma_x": 0.7, "gamma_lambda": 1.9},
    {"method": "suslm", "mu": 1.5},
    {"method": "hty"},
    {"method": "gsadmm", "first_group": 1},
    {"method": "gsadmm", "first_group": [0, 2]},
    {"method": "badmmr", "first_group": 2},
    {"method": "psal"},
]


@pytest.mark.parametrize(
    ("blocks", "method"), [(n, m) for n in (3, 6) for m in GUARANTEED if n == 3 or m["method"] != "psal"], ids=str
)
def test_methods_reach_the_known_lcqp_solution(blocks, method):
    problem = lcqp.generate(blocks, 10, seed=0, constraints=15)
    found = solve(problem.blocks, problem.c, beta=0.3, tol=1e-12, **method)
    assert found.converged
    np.testing.assert_allclose(found.x, problem.x, atol=1e-8)
    np.testing.assert_allclose(found.multiplier, problem.multiplier, atol=1e-8)


@pytest.mark.parametrize("seed", range(40))
def test_distance_in_the_g_norm_never_grows_under_the_proved_rule(seed):
    rng = np.random.default_rng(seed)
    count, mu, beta = rng.integers(2, 6), 0.5 + 10 ** rng.uniform(-2, 0.5), 10 ** rng.uniform(-2, 1)
    gamma, gamma_x, gamma_lambda = rng.uniform(0.01, 1.99, 3) * (1, 1, mu)
    problem = lcqp.generate(count, 4, seed, constraints=6)
    maps = [block.matrix for block in problem.blocks]
    shares = np.tril(np.ones((count, count)), -1) + np.eye(count) / gamma_x
    m = mu * beta * np.block([[shares[i, j] * a.T @ b for j, b in enumerate(maps)] for i, a in enumerate(maps)])
    d = mu * beta / gamma_x * linalg.block_diag(*(a.T @ a for a in maps))
    g = linalg.block_diag(m @ np.linalg.solve(d, m.T), np.eye(6) / (beta * gamma_lambda))
    best = np.concatenate([*problem.x, problem.multiplier])
    misses = [-best]

    def watch(state):
        misses.append(np.concatenate([*state.x, state.multiplier]) - best)

    steps = {"mu": mu, "gamma": gamma, "gamma_x": gamma_x, "gamma_lambda": gamma_lambda}
    solve(problem.blocks, problem.c, beta=beta, max_iter=60, callback=watch, **steps)
    distances = [miss @ g @ miss for miss in misses]
    assert all(after < before for before, after in pairwise(distances))


def test_suslmr_converges_where_direct_admm_diverges():
    # Chen, He, Ye and Yuan's example: no objective, and a regular system whose only solution is 0.
    columns = np.array([[1, 1, 1], [1, 1, 2], [1, 2, 2]])[:, :, None]
    blocks = [Block.quadratic([[0]], [0], column) for column in columns]
    admm, suslmr = (
        solve(blocks, np.zeros(3), method=name, start=[[1]] * 3, max_iter=3000) for name in ("admm", "suslmr")
    )
    assert not admm.converged
    assert np.abs(admm.x).max() > 1e6
    assert suslmr.converged
    assert np.abs(suslmr.x).max() < 1e-6


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array, aslinearoperator])
def test_a_custom_problem_agrees_with_a_conic_solver(kind):
    import cvxpy as cp

    rng = np.random.default_rng(0)
    a, c = rng.normal(size=(30, 4)), 3 * rng.normal(size=30)
    blocks = [
        Block(lambda v, t: np.linalg.lstsq(a, v)[0], kind(a)),
        Block(lambda v, t: v - np.clip(v, -1 / t, 1 / t)),
        Block(lambda v, t: t * v / (1 + t)),
    ]
    x = cp.Variable(4)
    cp.Problem(cp.Minimize(cp.sum(cp.huber(c - a @ x)))).solve(solver=cp.CLARABEL)
    np.testing.assert_allclose(solve(blocks, c).x[0], x.value, atol=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        *[
            {"method": "newton"},
            {"beta": 0},
            {"method": "psal"},
            {"method": "admm", "mu": 1},
            {"method": "suslm", "mu": 0.9},
        ],
        *[
            {"method": "badmmr", "s": 1.7},
            {"method": "gsadmm", "tau": 1, "s": 1},
            {"method": "gsadmm", "first_group": 4},
        ],
    ],
    ids=str,
)
def test_bad_settings_are_refused(options):
    problem = lcqp.generate(4, 3, seed=0, constraints=5)
    with pytest.raises(SettingError):
        solve(problem.blocks, problem.c, **options)


def test_bad_problems_are_refused():
    with pytest.raises(InputError, match="rows"):
        solve([Block.quadratic(np.eye(2), [0, 0], np.eye(2))], np.ones(3))
    with pytest.raises(InputError, match="full column rank"):
        solve([Block.quadratic(np.eye(2), [0, 0], np.ones((3, 2)))] * 2, np.ones(3))
