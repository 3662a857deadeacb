"""The paper's comparisons. Every method gets the same search for β, and is shown at its best."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rpca_app.experiments import lcqp, recovery
from rpca_app.lowrank.decompose import decompose
from rpca_app.lowrank.solver.plain import RobustPca
from rpca_app.splitting.loop import solve
from rpca_app.splitting.problem import Iterate

Method = dict[str, Any]
PAPER = {"mu": 1.0, "gamma": 1.2, "gamma_x": 0.7, "gamma_lambda": 1.9}
RPCA_SETTINGS = ((5, 0.05), (5, 0.5), (20, 0.05), (20, 0.1))
RPCA_SIZE = (100, 100)
RPCA_NOISE = 0.01
RPCA_DELTA = 0.001
RPCA_TOL = 1e-3  # relative distance of A from the model's optimum


class Trial(NamedTuple):
    beta: float
    distances: list[float]  # from the solution, after each iteration
    curves: dict[str, list[float]]  # what is plotted
    seconds: float


class Result(NamedTuple):
    figure: int
    setting: str
    method: str
    trial: Trial
    tol: float

    def row(self) -> dict[str, Any]:
        trial = self.trial
        reached = _reached(self.trial, self.tol)
        facts = {"figure": self.figure, "setting": self.setting, "method": self.method, "beta": trial.beta}
        counts = {"converged": reached is not None, "iterations": reached or len(trial.distances)}
        finals = {"distance": trial.distances[-1]} | {name: curve[-1] for name, curve in trial.curves.items()}
        return facts | counts | finals | {"seconds": round(trial.seconds, 4)}


def methods(blocks: int) -> dict[str, Method]:
    found: dict[str, Method] = {
        "SUSLMR (paper's step)": {"method": "suslmr", "step_rule": "paper", **PAPER},
        "SUSLMR (proved step)": {"method": "suslmr", **PAPER},
        "SUSLM": {"method": "suslm", "gamma": PAPER["gamma"]},
        "ADMM": {"method": "admm"},
        "HTY": {"method": "hty"},
    }
    for name in ("GSADMM", "BADMMR"):
        for first in (1, 2) if blocks == 3 else (blocks // 2,):
            found[f"{name} {first}~{blocks - first}"] = {"method": name.lower(), "first_group": first}
    return found | ({"PSAL": {"method": "psal", "gamma": PAPER["gamma"]}} if blocks == 3 else {})


def _reached(trial: Trial, tol: float) -> int | None:
    return next((count for count, distance in enumerate(trial.distances, 1) if distance < tol), None)


def search_beta(run: Callable[[float, int], Trial], middle: float, max_iter: int, tol: float, *, quick: bool) -> Trial:
    """Search by half decades for a decade and a half each way, then two finer steps around the best.

    Best means the fewest iterations to `tol`, or else the nearest at the end. A run is cut off once it
    cannot win. The quick search is the three middle values alone.
    """

    def rank(trial: Trial) -> tuple[float, float]:
        return _reached(trial, tol) or math.inf, np.nan_to_num(trial.distances[-1], nan=math.inf)

    best = run(middle, max_iter)
    for powers in [(-0.5, 0.5)] if quick else [(-0.5, 0.5, -1, 1, -1.5, 1.5), (-0.25, 0.25), (-0.125, 0.125)]:
        around = best.beta
        for power in powers:
            best = min(best, run(float(f"{around * 10**power:.3g}"), _reached(best, tol) or max_iter), key=rank)
    return best


def _run_lcqp(problem: lcqp.Lcqp, method: Method, tol: float, beta: float, max_iter: int) -> Trial:
    distances: list[float] = []

    def watch(state: Iterate) -> bool:
        distances.append(problem.distance(state))
        return distances[-1] < tol

    started = time.perf_counter()
    solve(problem.blocks, problem.c, beta=beta, tol=0, max_iter=max_iter, callback=watch, **method)
    return Trial(beta, distances, {"distance": distances}, time.perf_counter() - started)


def compare_lcqp(quick: bool, seed: int) -> Iterator[tuple[Result, float]]:
    """Yield each result, with the share of the work done."""
    max_iter, tol = (60, 1e-3) if quick else (5000, 1e-12)
    cases = [(figure, blocks, size) for figure, blocks in enumerate(lcqp.SETTINGS, 1) for size in lcqp.SETTINGS[blocks]]
    for done, (figure, blocks, size) in enumerate(cases):
        problem = lcqp.generate(blocks, size, seed)
        setting = f"{blocks} blocks, n={lcqp.CONSTRAINTS}, m={size}"
        for place, (name, method) in enumerate(methods(blocks).items(), 1):
            trial = search_beta(partial(_run_lcqp, problem, method, tol), 0.1, max_iter, tol, quick=quick)
            yield Result(figure, setting, name, trial, tol), (done + place / len(methods(blocks))) / len(cases)


def _run_rpca(
    problem: recovery.Synthetic, optimum: Any, method: Method, seed: int, beta: float, max_iter: int
) -> Trial:
    distances: list[float] = []
    errors: list[tuple[float, float]] = []

    def watch(state: Iterate) -> None:
        low_rank, sparse, _ = state.predictor
        distances.append(float(np.linalg.norm(low_rank - optimum.low_rank) / np.linalg.norm(optimum.low_rank)))
        errors.append(recovery.errors(problem, low_rank, sparse))

    *start, multiplier = np.random.default_rng(seed + 1).standard_normal((4, *RPCA_SIZE))
    blocks = RobustPca(optimum.weight, RPCA_DELTA).blocks
    started = time.perf_counter()
    solve(
        blocks,
        problem.matrix,
        beta=beta,
        tol=0,
        max_iter=max_iter,
        start=start,
        multiplier=multiplier,
        callback=watch,
        **method,
    )
    curves = dict(zip(("err_A", "err_E"), map(list, zip(*errors, strict=True)), strict=True))
    return Trial(beta, distances, curves, time.perf_counter() - started)


def compare_rpca(quick: bool, seed: int) -> Iterator[tuple[Result, float]]:
    iterations = 20 if quick else 150
    rivals = methods(3)
    for done, (rank, sparsity) in enumerate(RPCA_SETTINGS):
        problem = recovery.generate(RPCA_SIZE, rank, sparsity, RPCA_NOISE, seed)
        optimum = decompose(problem.matrix, delta=RPCA_DELTA)
        for place, (name, method) in enumerate(rivals.items(), 1):
            run = partial(_run_rpca, problem, optimum, method, seed)
            best = search_beta(run, 0.1, iterations, RPCA_TOL, quick=quick)
            trial = best if len(best.distances) == iterations else run(best.beta, iterations)
            result = Result(5 + done // 2, f"k={rank}, SR={sparsity:.0%}", name, trial, RPCA_TOL)
            yield result, (done + place / len(rivals)) / len(RPCA_SETTINGS)
