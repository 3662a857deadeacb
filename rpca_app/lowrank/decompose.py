"""`decompose`: check the input, choose the settings, solve, and refit if asked."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike

from rpca_app.errors import InputError, TableWarning, check_progress
from rpca_app.lowrank.refit.parts import START_ITERATIONS, START_TOL, refitted
from rpca_app.lowrank.result import Decomposition, Iteration
from rpca_app.lowrank.settings import check_solver_settings
from rpca_app.lowrank.solver import defaults
from rpca_app.lowrank.solver.solve import Settings, solve, solver_maker
from rpca_app.lowrank.tables.cleaning import cleaned
from rpca_app.lowrank.tables.columns import column_scales
from rpca_app.lowrank.tables.doubts import doubts_about
from rpca_app.lowrank.tables.keys import key_columns
from rpca_app.lowrank.tables.table import NamedMatrix, as_frame, is_frame, numbers_of, with_keys


def decompose(
    C: ArrayLike | NamedMatrix,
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
    refit: bool = False,
    scale_columns: bool = False,
    labels: Sequence[str | int] | None = None,
) -> Decomposition:
    """Split a matrix into a low-rank part A, a sparse part E and noise Z.

    Solves  min ‖A‖_* + w‖E‖_1  subject to  A + E + Z = C, ‖Z‖_F ≤ δ.

    Parameters
    ----------
    C : 2-D array of real numbers, or a pandas DataFrame
        NaN and masked entries count as missing. float32 gives float32 parts; anything else gives float64.
        Of a DataFrame, the parts are arrays of its columns of numbers, and `cleaned` is a DataFrame like it.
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
    refit
        Go on from the model's optimum, which counts noise as rank and as outliers, to the matrix's own rank,
        noise level and outliers. That has no certificate. The other arguments then set the solve that it starts
        from, by default with δ = 0 and a tolerance of 1e-2.
    scale_columns
        For readings in different units: solve with each column divided by its median size. The parts and the
        noise level are in the input's units; `weight`, `delta` and `objective` are the scaled matrix's.
    labels
        The columns that are keys, and are left alone: names, or places among the columns of numbers. In a
        DataFrame they are by default those that look like ids, years or timestamps.

    Warns
    -----
    UserWarning
        For each of the result's `warnings`.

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
    check_progress(progress)
    named = {
        "mu": mu,
        "gamma": gamma,
        "gamma_x": gamma_x,
        "gamma_lambda": gamma_lambda,
        "step_rule": step_rule,
        "first_group": first_group,
    }
    parameters = {name: value for name, value in named.items() if value is not None}
    make_solver = solver_maker(method, parameters)
    table = C if isinstance(C, NamedMatrix) else None
    if is_frame(C):
        table = numbers_of(C)
    whole, whole_known = _checked(C if table is None else table.matrix, observed)
    names = [name or str(place + 1) for place, name in enumerate(table.names if table else [""] * whole.shape[1])]
    keys = []
    if table or labels:
        keys = key_columns(whole, names, [labels] if isinstance(labels, str) else labels)
    data, known = _without(keys, whole, whole_known)
    share = 1.0 if known is None else float(known.mean())
    if weight is None:
        weight = defaults.textbook_weight(data.shape, share)
    if refit:
        delta = delta or 0.0
        if not tol:
            tol = START_TOL
            max_iter = min(max_iter, START_ITERATIONS)
    scales = None
    scaled = data
    if scale_columns:
        scales = column_scales(data, known)
        scaled = data / scales.astype(np.float32 if data.dtype == np.float32 else np.float64)
    parts = solve(scaled, known, make_solver, Settings(weight, delta, tol, max_iter, beta, method), progress)
    if refit:
        parts = refitted(parts, data, known, scales, _sweep_reporter(parts, progress))
    parts = parts if scales is None else _in_units(parts, scales)
    parts = _judged(parts, data, known, [name for place, name in enumerate(names) if place not in keys])
    for doubt in parts.warnings:
        warn(doubt, TableWarning, stacklevel=2)
    if keys:
        parts = replace(with_keys(parts, whole, keys), labels=tuple(names[place] for place in keys))
    if is_frame(C):
        parts = replace(parts, cleaned=as_frame(C, parts.cleaned, (parts.cleaned != whole) & ~np.isnan(parts.cleaned)))
    return parts


def _without(keys: list[int], data: np.ndarray, known: np.ndarray | None) -> tuple[np.ndarray, np.ndarray | None]:
    if not keys:
        return data, known
    known = None if known is None else np.delete(known, keys, axis=1)
    if len(keys) == data.shape[1] or (known is not None and not known.any()):
        raise InputError("nothing is left of the table without its labels")
    return np.delete(data, keys, axis=1), known


def _judged(parts: Decomposition, data: np.ndarray, known: np.ndarray | None, names: list[str]) -> Decomposition:
    """Return the parts with the cleaned table and the doubts."""
    known = np.ones(data.shape, bool) if known is None else known
    support = int(np.count_nonzero(parts.sparse))
    seen = int(np.count_nonzero(known))
    # No real outliers are a third of a table.
    is_dense = defaults.fits_noise(known.shape, parts.rank, support + known.size - seen) or 3 * support > seen
    return replace(
        parts,
        cleaned=cleaned(data, known & (parts.sparse == 0), parts.low_rank),
        warnings=tuple(doubts_about(data, known, parts, names)),
        noise_found=parts.noise_level is None and bool(parts.delta > 0 or is_dense),
    )


def _sweep_reporter(start: Decomposition, progress: Callable[[int, Iteration], None] | None) -> Callable[[int], None]:
    """Return a callback that tells the refit's sweeps as further iterations, with their rank."""
    if progress is None or not start.history:
        return lambda rank: None
    numbers = count(start.iterations + 1)
    return lambda rank: progress(next(numbers), start.history[-1]._replace(rank=rank))


def _in_units(parts: Decomposition, scales: np.ndarray) -> Decomposition:
    for part in (parts.low_rank, parts.sparse, parts.noise):
        part *= scales
    typical = math.hypot(*scales) / math.sqrt(len(scales))
    return replace(parts, noise_level=parts.noise_level and parts.noise_level * typical)


def _checked(C: object, observed: ArrayLike | None) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the matrix, and which entries are known (None for all)."""
    try:
        data = np.asarray(C)
    except ValueError as error:
        raise InputError("the matrix's rows differ in length") from error
    if data.dtype.kind not in "biuf":
        given_kind = f"of {data.dtype}" if data.ndim else f"a {type(C).__name__}"
        raise InputError(f"the matrix must be a dense array of real numbers, not {given_kind}")
    if data.size == 0:
        raise InputError(f"the matrix is empty: its shape is {data.shape}")
    if data.ndim != 2:
        raise InputError(f"the matrix must have 2 dimensions, not {data.ndim}")
    known = ~np.ma.getmaskarray(C) if isinstance(C, np.ma.MaskedArray) else None
    if data.dtype.kind == "f" and (is_nan := np.isnan(data)).any():
        known = ~is_nan if known is None else known & ~is_nan
    if observed is not None:
        given = np.asarray(observed)
        if given.shape != data.shape or (given.dtype != bool and not np.isin(given, (0, 1)).all()):
            raise InputError(f"observed must be a boolean array of the matrix's shape {data.shape}")
        known = given.astype(bool) if known is None else known & given.astype(bool)
    if known is not None and not known.any():
        raise InputError("no entry of the matrix is observed")
    return data, None if known is None or known.all() else known
