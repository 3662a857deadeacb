"""`decompose`: check the input, choose the settings, iterate until the duality gap is small."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rpca_app.errors import InputError, check_range
from rpca_app.lowrank import defaults
from rpca_app.lowrank.loop import iterate
from rpca_app.lowrank.plain import PlainSolver, RobustPca
from rpca_app.lowrank.result import Decomposition, Iteration
from rpca_app.lowrank.settings import check_solver_settings
from rpca_app.lowrank.tuned import TunedSuslmr
from rpca_app.splitting.methods import Problem, make_step
from rpca_app.splitting.parameters import StepParameters
from rpca_app.threads import each, single_threaded_blas, tiles

# float32 can certify a gap down to about here, and takes half the time and memory.
SINGLE_PRECISION_TOL = 1e-4
DOUBLE_PRECISION_TOL = 1e-7


def decompose(
    C: ArrayLike,
    *,
    weight: float | None = None,
    delta: float | None = None,
    observed: ArrayLike | None = None,
    tol: float | None = None,
    max_iter: int = 5000,
    beta: float | None = None,
    method: str = "suslmr",
    mu: float | None = None,
    gamma: float | None = None,
    gamma_x: float | None = None,
    gamma_lambda: float | None = None,
    step_rule: str | None = None,
    first_group: int | Sequence[int] | None = None,
    progress: Callable[[int, Iteration], None] | None = None,
) -> Decomposition:
    """Split a matrix into a low-rank part A, a sparse part E and noise Z.

    Solves  min ‖A‖_* + w‖E‖_1  subject to  A + E + Z = C, ‖Z‖_F ≤ δ.

    Parameters
    ----------
    C : 2-D array of real numbers
        In a masked array, the masked entries count as missing. float32 gives float32 parts; anything
        else gives float64.
    weight : w > 0
        By default 1/√(p·max(m, n)), where p is the share of entries observed.
    delta : δ ≥ 0
        By default 0 if C splits exactly, and otherwise set from the noise found in it.
    observed : boolean array like C
        False where the entry is missing. A fills those in; E and Z are 0 there.
    tol
        Stop once the relative duality gap and ‖A + E + Z − C‖_F / ‖C‖_F are both at most this.
        By default 1e-7, or 1e-4 for float32. From 1e-4 up, the iterates are kept in float32.
    max_iter
        After this many iterations, return the last iterate with `converged` False.
    beta : β > 0
        A fixed penalty. By default it starts from the data and adapts.
    method
        One of `rpca_app.splitting.METHODS`. Only "suslmr" has tuned kernels.
    mu, gamma, gamma_x, gamma_lambda : μ > ½, 0 < γ < 2, 0 < γ_x < 2, 0 < γ_λ < 2μ
        SUSLMR's step parameters; by default 1, 1.3, 1 and 1.
    step_rule : "proved" or "paper"
        The step length with a convergence proof, or the paper's, which also allows 0 < μ ≤ ½.
    first_group
        For "gsadmm" and "badmmr": how many of the blocks A, E, Z form the first group, or which.
    progress
        Called with each iteration's number and its row of the history.

    Raises
    ------
    InputError, SettingError

    Examples
    --------
    >>> C = np.ones((40, 30))
    >>> C[3, 4] = 9
    >>> parts = decompose(C)
    >>> parts.rank, round(float(parts.sparse[3, 4]), 4)
    (1, 8.0)
    """
    check_solver_settings(weight, delta, beta, tol, max_iter)
    named = {
        "mu": mu,
        "gamma": gamma,
        "gamma_x": gamma_x,
        "gamma_lambda": gamma_lambda,
        "step_rule": step_rule,
        "first_group": first_group,
    }
    parameters = {name: value for name, value in named.items() if value is not None}
    make_solver = _solver_maker(method, parameters)
    data, known = _checked(C, observed)
    result_type = np.float32 if data.dtype == np.float32 else np.float64
    if tol is None:
        tol = SINGLE_PRECISION_TOL if data.dtype == np.float32 else DOUBLE_PRECISION_TOL
    wide = data.shape[0] < data.shape[1]
    if wide:
        data, known = data.T, None if known is None else known.T
    working_type = np.float32 if tol >= SINGLE_PRECISION_TOL and method == "suslmr" else np.float64
    matrix, seen, scale, norm = _normalised(data, known, working_type)
    seen_count = data.size if known is None else int(np.count_nonzero(known))
    if weight is None:
        weight = defaults.textbook_weight(data.shape, seen_count / data.size)

    history: list[Iteration] = []

    def record(row: Iteration) -> None:
        history.append(row._replace(objective=row.objective * scale, beta=row.beta / scale))
        if progress is not None:
            progress(len(history), history[-1])

    if norm * scale <= (delta or 0.0):  # the ball holds all of C
        parts, delta = [np.zeros_like(matrix), np.zeros_like(matrix), matrix], delta or 0.0
        gap, objective, converged = 0.0, 0.0, True
    else:
        with single_threaded_blas():
            start = defaults.first_beta(matrix, seen, weight) if beta is None else beta * scale
            check_range("beta times the largest entry", start, 1e-15, 1e15)
            solver = make_solver(matrix, seen, weight, (delta or 0.0) / scale, start, tol)
            del matrix
            noisy_entries = seen_count if delta is None else 0
            gap, objective, converged = iterate(solver, norm, tol, max_iter, beta is None, noisy_entries, record)
            parts, delta = solver.finish(), solver.delta * scale if delta is None else delta

    for index in range(len(parts)):  # one at a time, so that each working copy is freed at once
        parts[index] = parts[index].astype(result_type, copy=False)
        parts[index] *= scale
    if len(parts) == 2:
        parts.append(np.zeros(data.shape, result_type))
    low_rank, sparse, noise = (part.T if wide else part for part in parts)
    return Decomposition(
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


def _solver_maker(method: str, parameters: dict[str, Any]) -> Callable[..., TunedSuslmr | PlainSolver]:
    make_step(Problem(RobustPca(1.0, 0.0).blocks, np.empty(0)), method, parameters)  # checks them
    if method == "suslmr":
        return partial(TunedSuslmr, steps=StepParameters(**parameters))
    return partial(PlainSolver, method=method, parameters=parameters)


def _checked(C: ArrayLike, observed: ArrayLike | None) -> tuple[np.ndarray, np.ndarray | None]:
    """The matrix, and which entries are known (None for all)."""
    try:
        data = np.asarray(C)
    except ValueError as error:
        raise InputError("the matrix's rows differ in length") from error
    if data.dtype.kind not in "biuf":
        raise InputError(f"the matrix must be a dense array of real numbers, not of {data.dtype}")
    if data.size == 0:
        raise InputError(f"the matrix is empty: its shape is {data.shape}")
    if data.ndim != 2:
        raise InputError(f"the matrix must have 2 dimensions, not {data.ndim}")
    known = ~np.ma.getmaskarray(C) if np.ma.isMaskedArray(C) else None
    if observed is not None:
        given = np.asarray(observed)
        if given.shape != data.shape or (given.dtype != bool and not np.isin(given, (0, 1)).all()):
            raise InputError(f"observed must be a boolean array of the matrix's shape {data.shape}")
        known = given.astype(bool) if known is None else known & given.astype(bool)
    if known is not None and not known.any():
        raise InputError("no entry of the matrix is observed")
    return data, None if known is None or known.all() else known


def _normalised(data: np.ndarray, known: np.ndarray | None, kind: Any) -> tuple[np.ndarray, Any, float, float]:
    """A working copy whose largest entry is 1, so that no square overflows; `seen`; the scale; the norm."""
    rows = tiles(len(data), max(1, (1 << 17) // data.shape[1]))

    def block(tile: slice) -> np.ndarray:
        values = data[tile] if known is None else np.where(known[tile], data[tile], 0)
        return values.astype(np.float64, copy=False)

    scale = float(np.max(each(lambda tile: np.abs(block(tile)).max(), rows)))
    if not math.isfinite(scale):
        if math.isnan(scale):
            raise InputError("the matrix holds NaN; mark missing entries with observed= or a masked array")
        raise InputError("the matrix holds an infinite value")
    scale = scale or 1.0
    matrix = np.empty(data.shape, kind)

    def fill(tile: slice) -> float:
        matrix[tile] = values = block(tile) / scale
        return float(np.einsum("ij,ij->", values, values))

    norm = math.sqrt(sum(each(fill, rows)))
    return matrix, None if known is None else np.ascontiguousarray(known, kind), scale, norm
