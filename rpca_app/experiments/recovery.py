"""The synthetic Robust PCA problems of the paper's section 4.2, and how well they are recovered."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rpca_app.errors import SettingError, check_count, check_range
from rpca_app.lowrank.decompose import decompose

CORRUPTION = 50.0
PHASE_SHARES = np.linspace(0.025, 0.4, 11)  # of the rank, and of the corrupted entries


class Synthetic(NamedTuple):
    matrix: np.ndarray
    low_rank: np.ndarray
    sparse: np.ndarray


def generate(size: tuple[int, int], rank: int, sparsity: float, noise: float, seed: int) -> Synthetic:
    """Draw A = UVᵀ with Gaussian factors, E uniform in ±50 on a share of the entries, and Z with ‖Z‖ = η‖A + E‖."""
    for name, value, least in (("size", min(size), 1), ("rank", rank, 1), ("seed", seed, 0)):
        check_count(name, value, least)
    if rank > min(size):
        raise SettingError(f"rank must be at most {min(size)}, the shorter side, not {rank}")
    check_range("sparsity", sparsity, 0, 1, closed=True)
    check_range("noise", noise, 0, closed=True)
    rng = np.random.default_rng(seed)
    low_rank = rng.standard_normal((size[0], rank)) @ rng.standard_normal((size[1], rank)).T
    sparse = np.zeros(size)
    count = round(sparsity * low_rank.size)
    sparse.flat[rng.choice(sparse.size, count, replace=False)] = rng.uniform(-CORRUPTION, CORRUPTION, count)
    dense = rng.standard_normal(size)
    dense *= noise * np.linalg.norm(low_rank + sparse) / np.linalg.norm(dense)
    return Synthetic(low_rank + sparse + dense, low_rank, sparse)


def errors(problem: Synthetic, low_rank: np.ndarray, sparse: np.ndarray) -> tuple[float, float]:
    """Return err(A) and err(E). With no true E, err(E) is taken relative to A."""
    scale = float(np.linalg.norm(problem.low_rank))
    missed_a, missed_e = (
        float(np.linalg.norm(miss)) for miss in (low_rank - problem.low_rank, sparse - problem.sparse)
    )
    return missed_a / scale, missed_e / (float(np.linalg.norm(problem.sparse)) or scale)


def recover(problem: Synthetic, solver: dict[str, Any]) -> dict[str, Any]:
    started = time.perf_counter()
    parts = decompose(problem.matrix, **solver)
    seconds = time.perf_counter() - started
    err_a, err_e = errors(problem, parts.low_rank, parts.sparse)
    # An entry smaller than the noise cannot be told from it, so E's support is what stands clear of it.
    floor = max(3 * float(np.std(problem.matrix - problem.low_rank - problem.sparse)), 1e-6 * CORRUPTION)
    found = np.abs(parts.sparse) > floor
    true = problem.sparse != 0
    hits = int(np.count_nonzero(found & true))
    support = {
        "support_precision": hits / int(found.sum()) if found.any() else 1.0,
        "support_recall": hits / int(true.sum()) if true.any() else 1.0,
    }
    return {"err_A": err_a, "err_E": err_e, **support, **parts.summary(), "seconds": round(seconds, 3)}


def phase_map(
    size: tuple[int, int],
    noise: float,
    seed: int,
    trials: int,
    max_error: float,
    solver: dict[str, Any],
    progress: Callable[[str, float], None],
) -> list[dict[str, Any]]:
    """Return, by rank and sparsity, the share of trials with err(A) at most `max_error`, without and with the refit."""
    check_count("trials", trials, 1)
    ranks = sorted({max(1, round(share * min(size))) for share in PHASE_SHARES})
    # Only success is judged, so a solve needs to be just a little tighter than that.
    solver = {"tol": min(1e-3, max_error / 30), "max_iter": 300, **({} if noise else {"delta": 0.0}), **solver}
    rows: list[dict[str, Any]] = []
    for rank in ranks:
        for sparsity in PHASE_SHARES.round(4).tolist():
            problems = [generate(size, rank, sparsity, noise, seed + trial) for trial in range(trials)]
            row = {"rank": rank, "sparsity": sparsity}
            for prefix, settings in (("", solver), ("refit_", {"refit": True})):
                found = np.array([recover(problem, settings)["err_A"] for problem in problems])
                row[f"{prefix}success"] = float(np.mean(found <= max_error))
                row[f"{prefix}median_err_A"] = float(np.median(found))
            rows.append(row)
            progress("solving", len(rows) / len(ranks) / len(PHASE_SHARES))
    return rows
