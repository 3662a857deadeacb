"""The one loop that runs every method: it owns the start, the stopping rule and the history."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rpca_app.errors import InputError, check_count, check_range
from rpca_app.splitting.methods import Problem, make_step
from rpca_app.splitting.problem import Block, Iterate

DIVERGED = 1e100


@dataclass(frozen=True)
class Solution:
    """The outcome of a solve.

    `x` holds one array a block. `history` holds, for each iteration, what is compared with `tol`.
    """

    x: list[np.ndarray] = field(repr=False)
    multiplier: np.ndarray = field(repr=False)
    iterations: int
    converged: bool
    history: list[float] = field(repr=False)


def solve(
    blocks: Sequence[Block],
    c: ArrayLike,
    *,
    method: str = "suslmr",
    beta: float = 1.0,
    tol: float = 1e-9,
    max_iter: int = 10_000,
    start: Sequence[ArrayLike] | None = None,
    multiplier: ArrayLike | None = None,
    callback: Callable[[Iterate], bool | None] | None = None,
    **parameters: Any,
) -> Solution:
    """Solve  min Σ f_i(x_i)  subject to  Σ A_i x_i = c.

    Parameters
    ----------
    blocks, c
        One `Block` for each (f_i, A_i), and the right-hand side.
    method
        One of `METHODS`.
    beta
        The penalty β > 0. It decides the speed, not the answer.
    tol
        Stop when ‖Σ A_i x̃_i − c‖ and every ‖A_i(x_i − x̃_i)‖ are at most this, relative to the largest
        of ‖c‖, the ‖A_i x̃_i‖ and the first iteration's values. They are all zero only at a solution.
    start, multiplier
        The first x and λ. By default zero.
    callback
        Called with each `Iterate`. Returning True stops the loop.
    **parameters
        suslmr: mu (μ), gamma (γ), gamma_x (γ_x), gamma_lambda (γ_λ), step_rule ("proved" or "paper").
        suslm: mu, gamma. psal: gamma. gsadmm: first_group, tau, s. badmmr: first_group, s.
        `first_group` is a number of leading blocks or a list of indices; by default half of them.

    Examples
    --------
    The nearest point to (1, 2) + (3, 4) + (5, 6) that adds up to zero:

    >>> blocks = [Block.quadratic(np.eye(2), -np.array(p), np.eye(2)) for p in ([1, 2], [3, 4], [5, 6])]
    >>> solve(blocks, [0, 0]).x[0].round(6).tolist()
    [-2.0, -2.0]
    """
    check_range("beta", beta, 0)
    check_range("tol", tol, 0, closed=True)
    check_count("max_iter", max_iter, 1)
    problem = Problem(list(blocks), np.asarray(c, np.float64))
    x, y = _first_point(problem, start, multiplier)
    step = make_step(problem, method, parameters)
    history: list[float] = []
    floor = float(np.linalg.norm(problem.c))
    for _ in range(max_iter):
        state = step(x, y, beta)
        after = problem.images(state.predictor)
        moves = [old - new for old, new in zip(problem.images(x), after, strict=True)]
        error = float(np.max([np.linalg.norm(part) for part in (state.residual, *moves)]))
        floor = floor if history else max(floor, error)
        history.append(error and error / max(floor, *(float(np.linalg.norm(image)) for image in after)))
        x = state.x
        y = state.multiplier
        stop = callback is not None and callback(state)
        if stop or history[-1] <= tol or not math.isfinite(error) or error > DIVERGED * floor:
            break
    return Solution(state.predictor, y, len(history), history[-1] <= tol, history)


def _first_point(
    problem: Problem, start: Sequence[ArrayLike] | None, multiplier: ArrayLike | None
) -> tuple[list[np.ndarray], np.ndarray]:
    c = problem.c
    if not problem.blocks or c.size == 0 or not np.isfinite(c).all():
        raise InputError("the problem needs at least one block, and a finite, non-empty c")
    shapes = []
    for index, block in enumerate(problem.blocks):
        if block.matrix is not None and block.matrix.shape[:1] != c.shape[:1]:
            raise InputError(f"block {index}'s matrix has {block.matrix.shape[0]} rows, but c has shape {c.shape}")
        shapes.append(c.shape if block.matrix is None else (block.matrix.shape[1], *c.shape[1:]))
    x = [np.array(part, np.float64) for part in (map(np.zeros, shapes) if start is None else start)]
    y = np.zeros_like(c) if multiplier is None else np.array(multiplier, np.float64)
    if [part.shape for part in x] != shapes or y.shape != c.shape:
        raise InputError(f"start must have the shapes {shapes}, and multiplier {c.shape}")
    return x, y
