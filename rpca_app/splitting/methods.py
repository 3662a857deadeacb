"""One short step for each method. r(x) stands for Σ A_i x_i − c, and d_i for x_i − x̃_i."""

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rpca_app.errors import SettingError, check_choice, check_range
from rpca_app.splitting.parameters import METHOD_NAMES, StepParameters
from rpca_app.splitting.problem import Block, Iterate

METHODS = METHOD_NAMES
Point = list[np.ndarray]
# How far a proximal weight is set above the bound that its convergence proof needs.
PROXIMAL_MARGIN = 0.01


@dataclass(frozen=True)
class Problem:
    blocks: Sequence[Block]
    c: np.ndarray

    def images(self, x: Point) -> Point:
        return [block._apply(part) for block, part in zip(self.blocks, x, strict=True)]


Step = Callable[[Point, np.ndarray, float], Iterate]


def _dot(a: np.ndarray, b: np.ndarray) -> float:
    return float(np.vdot(a, b))


def suslmr_step(problem: Problem, steps: StepParameters, x: Point, multiplier: np.ndarray, beta: float) -> Iterate:
    """Predict, with t = μβ/γ_x and y = λ − β r(x) at first:

        x̃_i = argmin f_i − ⟨y, A_i ·⟩ + t/2 ‖A_i(· − x_i)‖²,   then  y += μβ A_i d_i

    Correction, by back substitution from the last block:

        T_i = d_i − γ_x A_i⁺ Σ_{j>i} A_j T_j,   x −= γα T,   λ −= γα βγ_λ r(x̃)
    """
    t = steps.mu * beta / steps.gamma_x
    images = problem.images(x)
    start = sum(images) - problem.c
    y = multiplier - beta * start
    predictor = []
    moves = []
    for block, image in zip(problem.blocks, images, strict=True):
        predictor.append(block.solve(image + y / t, t))
        moves.append(image - block._apply(predictor[-1]))
        y = y + steps.mu * beta * moves[-1]
    total = np.sum(moves, axis=0)
    residual = start - total
    squares = sum(_dot(move, move) for move in moves)
    length = steps.step_length(squares, _dot(total, total), _dot(residual, residual), _dot(residual, total))

    corrected = Point()
    later = np.zeros_like(residual)
    for block, old, new in reversed(list(zip(problem.blocks, x, predictor, strict=True))):
        direction = old - new - steps.gamma_x * block._least_squares(later)
        later = later + block._apply(direction)
        corrected.insert(0, old - length * direction)
    return Iterate(corrected, multiplier - length * beta * steps.gamma_lambda * residual, predictor, residual)


def _update_group(problem: Problem, x: Point, y: np.ndarray, beta: float, group: Sequence[int], sigma: float) -> Point:
    """Minimise the augmented Lagrangian plus σβ/2 ‖A_i(· − x_i)‖² over the blocks of `group`, in parallel."""
    images = problem.images(x)
    t = (1 + sigma) * beta
    pull = (y - beta * (sum(images) - problem.c)) / t
    return [problem.blocks[i].solve(images[i] + pull, t) if i in group else part for i, part in enumerate(x)]


def _residual(problem: Problem, x: Point) -> np.ndarray:
    return sum(problem.images(x)) - problem.c


def admm_step(problem: Problem, x: Point, multiplier: np.ndarray, beta: float) -> Iterate:
    """Update each block in turn, then λ −= β r(x). It can diverge with three blocks or more."""
    for index in range(len(x)):
        x = _update_group(problem, x, multiplier, beta, [index], 0.0)
    residual = _residual(problem, x)
    return Iterate(x, multiplier - beta * residual, x, residual)


def grouped_step(
    problem: Problem, first: list[int], tau: float, s: float, x: Point, multiplier: np.ndarray, beta: float
) -> Iterate:
    """Group one, λ −= τβ r(x), group two, λ −= sβ r(x); σ is just above the group's size − 1."""
    second = [index for index in range(len(x)) if index not in first]
    for group, factor in ((first, tau), (second, s)):
        sigma = 0.0 if len(group) == 1 else len(group) - 1 + PROXIMAL_MARGIN
        x = _update_group(problem, x, multiplier, beta, group, sigma)
        residual = _residual(problem, x)
        multiplier = multiplier - factor * beta * residual
    return Iterate(x, multiplier, x, residual)


def psal_step(problem: Problem, gamma: float, x: Point, multiplier: np.ndarray, beta: float) -> Iterate:
    """Find x̃_1, then x̃_2 and x̃_3 in parallel, λ̃ = λ − β r(x̃). With v = (x_2, x_3, λ), d = v − ṽ:

    v −= γ d (‖d‖²_H + ⟨d_λ, A_2 d_2 + A_3 d_3⟩) / ‖d‖²_H,   H = diag(β A_2ᵀA_2, β A_3ᵀA_3, I/β)
    """
    predictor = _update_group(problem, x, multiplier, beta, [0], 0.0)
    predictor = _update_group(problem, predictor, multiplier, beta, [1, 2], 0.0)
    residual = _residual(problem, predictor)
    moves = [old - new for old, new in zip(x, predictor, strict=True)]
    _, second, third = problem.images(moves)
    norm = _dot(second, second) + _dot(third, third) + _dot(residual, residual)
    length = gamma * (1 + _dot(residual, second + third) / norm) if norm > 0 else 0.0
    corrected = [predictor[0], x[1] - length * moves[1], x[2] - length * moves[2]]
    return Iterate(corrected, multiplier - length * beta * residual, predictor, residual)


def _suslmr(
    problem: Problem,
    mu: float = StepParameters.mu,
    gamma: float = StepParameters.gamma,
    gamma_x: float = StepParameters.gamma_x,
    gamma_lambda: float = StepParameters.gamma_lambda,
    step_rule: str = StepParameters.step_rule,
) -> Step:
    return partial(suslmr_step, problem, StepParameters(mu, gamma, gamma_x, gamma_lambda, step_rule))


def _suslm(problem: Problem, mu: float = StepParameters.mu, gamma: float = StepParameters.gamma) -> Step:
    check_range("mu", mu, 1, closed=True)
    return _suslmr(problem, mu, gamma, 1.0, 1.0)


def _admm(problem: Problem) -> Step:
    return partial(admm_step, problem)


def _gsadmm(
    problem: Problem, first_group: int | Sequence[int] | None = None, tau: float = 0.9, s: float = 1.09
) -> Step:
    count = len(problem.blocks)
    chosen = count // 2 if first_group is None else first_group
    first = list(range(chosen)) if isinstance(chosen, int) else sorted(set(chosen))
    if not 0 < len(first) < count or not set(first) <= set(range(count)):
        raise SettingError(f"first_group must name some of the {count} blocks but not all, not {first_group!r}")
    for name, value in (("tau", tau), ("s", s)):
        check_range(name, value, -1, 2)
    if tau + s <= 0 or 1 + tau + s - tau * s - tau**2 - s**2 <= 0:
        raise SettingError(f"tau = {tau} and s = {s} are outside the region where the method converges")
    return partial(grouped_step, problem, first, tau, s)


def _badmmr(problem: Problem, first_group: int | Sequence[int] | None = None, s: float = 1.6) -> Step:
    check_range("s", s, 0, (1 + math.sqrt(5)) / 2)
    return _gsadmm(problem, first_group, 0.0, s)


def _hty(problem: Problem) -> Step:
    return _gsadmm(problem, 1, 0.0, 1.0)


def _psal(problem: Problem, gamma: float = StepParameters.gamma) -> Step:
    if len(problem.blocks) != 3:
        raise SettingError(f"psal needs exactly 3 blocks, not {len(problem.blocks)}")
    check_range("gamma", gamma, 0, 2)
    return partial(psal_step, problem, gamma)


_MAKERS: dict[str, Callable[..., Step]] = dict(
    zip(METHODS, (_suslmr, _suslm, _admm, _hty, _gsadmm, _badmmr, _psal), strict=True)
)


def make_step(problem: Problem, method: str, parameters: dict[str, Any]) -> Step:
    check_choice("method", method, METHODS)
    _, *known = inspect.signature(_MAKERS[method]).parameters
    for name in parameters:
        if name not in known:
            raise SettingError(f"{method} has no parameter {name}; it takes {', '.join(known) or 'none'}")
    return _MAKERS[method](problem, **parameters)
