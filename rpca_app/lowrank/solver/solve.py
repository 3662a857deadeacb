"""One solve of (4.4): scale the matrix, choose a start, iterate until the duality gap is small."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rpca_app.errors import InputError, check_range
from rpca_app.lowrank.result import Decomposition, Iteration
from rpca_app.lowrank.solver import defaults
from rpca_app.lowrank.solver.loop import iterate
from rpca_app.lowrank.solver.plain import PlainSolver, RobustPca
from rpca_app.lowrank.solver.tuned import TunedSuslmr
from rpca_app.lowrank.solver.zero_rank import finished_at_zero_rank
from rpca_app.runtime.threads import each, single_threaded_blas, tiles
from rpca_app.splitting.methods import Problem, make_step
from rpca_app.splitting.parameters import StepParameters

# float32 can certify a gap down to about here, and takes half the time and memory.
SINGLE_PRECISION_TOL = 1e-4
DOUBLE_PRECISION_TOL = 1e-7


class Settings(NamedTuple):
    weight: float
    delta: float | None
    tol: float | None
    max_iter: int
    beta: float | None
    method: str
    guess: np.ndarray | None = None  # of A, for SUSLMR to start from when δ > 0


def solve(
    data: np.ndarray,
    known: np.ndarray | None,
    make_solver: Callable[..., TunedSuslmr | PlainSolver],
    settings: Settings,
    progress: Callable[[int, Iteration], None] | None,
) -> Decomposition:
    weight, delta, tol, max_iter, beta, method, guess = settings
    result_type = np.float32 if data.dtype == np.float32 else np.float64
    if tol is None:
        tol = SINGLE_PRECISION_TOL if data.dtype == np.float32 else DOUBLE_PRECISION_TOL
    given = data, known
    wide = data.shape[0] < data.shape[1]
    if wide:
        data = data.T
        known = None if known is None else known.T
    working_type = np.float32 if tol >= SINGLE_PRECISION_TOL and method == "suslmr" else np.float64
    matrix, seen, scale, norm = _normalised(data, known, working_type)
    seen_count = data.size if known is None else int(np.count_nonzero(known))

    history: list[Iteration] = []

    def record(row: Iteration) -> None:
        history.append(row._replace(objective=row.objective * scale, beta=row.beta / scale))
        if progress is not None:
            progress(len(history), history[-1])

    if norm * scale <= (delta or 0.0):  # the ball holds all of C
        parts = [np.zeros_like(matrix), np.zeros_like(matrix), matrix]
        delta = delta or 0.0
        gap = 0.0
        objective = 0.0
        converged = True
    else:
        with single_threaded_blas():
            start = defaults.first_beta(matrix, seen, weight) if beta is None else beta * scale
            check_range("beta times the largest entry", start, 1e-15, 1e15)
            solver = make_solver(matrix, seen, weight, (delta or 0.0) / scale, start, tol)
            if guess is not None and isinstance(solver, TunedSuslmr) and delta:
                solver.start_from((guess.T if wide else guess) / scale)
            del matrix
            noisy_entries = seen_count if delta is None else 0
            gap, objective, converged = iterate(
                solver, norm, tol, max_iter, adapt_beta=beta is None, noisy_entries=noisy_entries, record=record
            )
            parts = solver.finish()
            delta = solver.delta * scale if delta is None else delta

    for index in range(len(parts)):  # one at a time, so that each working copy is freed at once
        parts[index] = parts[index].astype(result_type, copy=False)
        parts[index] *= scale
    if len(parts) == 2:
        parts.append(np.zeros(data.shape, result_type))
    low_rank, sparse, noise = (part.T if wide else part for part in parts)
    found = Decomposition(
        low_rank,
        sparse,
        noise,
        rank=history[-1].rank if history else 0,
        iterations=len(history),
        converged=converged,
        gap=gap,
        objective=objective * scale,
        weight=float(weight),
        delta=float(delta),
        history=history,
    )
    if not converged and found.rank == 0 and delta > 0 and method == "suslmr":
        return finished_at_zero_rank(found, *given, tol)
    return found


def solver_maker(method: str, parameters: dict[str, Any]) -> Callable[..., TunedSuslmr | PlainSolver]:
    make_step(Problem(RobustPca(1.0, 0.0).blocks, np.empty(0)), method, parameters)  # checks them
    if method == "suslmr":
        return partial(TunedSuslmr, steps=StepParameters(**parameters))
    return partial(PlainSolver, method=method, parameters=parameters)


def _normalised(data: np.ndarray, known: np.ndarray | None, kind: Any) -> tuple[np.ndarray, Any, float, float]:
    """Return a working copy whose largest entry is 1, so that no square overflows; `seen`; the scale; the norm."""
    rows = tiles(len(data), max(1, (1 << 17) // data.shape[1]))

    def block(tile: slice) -> np.ndarray:
        values = data[tile] if known is None else np.where(known[tile], data[tile], 0)
        return values.astype(np.float64, copy=False)

    scale = float(np.max(each(lambda tile: np.abs(block(tile)).max(), rows)))
    if not math.isfinite(scale):
        raise InputError("the matrix holds an infinite value")
    scale = scale or 1.0
    matrix = np.empty(data.shape, kind)

    def fill(tile: slice) -> float:
        matrix[tile] = values = block(tile) / scale
        return float(np.einsum("ij,ij->", values, values))

    norm = math.sqrt(sum(each(fill, rows)))
    return matrix, None if known is None else np.ascontiguousarray(known, kind), scale, norm
