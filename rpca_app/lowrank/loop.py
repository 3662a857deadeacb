"""The solve loop: the stopping rule, β's schedule, and the switch from δ = 0 to δ > 0 when noise shows."""

import math
from collections.abc import Callable

from rpca_app.lowrank import defaults
from rpca_app.lowrank.plain import PlainSolver
from rpca_app.lowrank.result import Iteration
from rpca_app.lowrank.tuned import TunedSuslmr

# An exact split has taken shape, and can be tested for noise, once its errors are below this.
SETTLED = 0.03


def iterate(
    solver: TunedSuslmr | PlainSolver,
    norm: float,
    tol: float,
    max_iter: int,
    adapt_beta: bool,
    noisy_entries: int,
    record: Callable[[Iteration], None],
) -> tuple[float, float, bool]:
    """Returns the gap, the objective of a feasible point, and whether the tolerance was met.

    `norm` is ‖C‖_F. `noisy_entries` is the number of known entries if δ is still to be chosen, else 0.
    """
    schedule = defaults.PenaltySchedule(adapt_beta)
    # The gap costs as much as an iteration, so it is measured only when a free estimate is promising.
    promising, last_check = tol, 0
    for count in range(1, max_iter + 1):
        step = solver.predict()
        residual, rank = step.residual / norm, len(solver.spectrum.values)
        record(Iteration(step.objective, residual, rank, solver.beta, solver.spectrum.solver))
        estimate = max(step.primal, step.dual) / 2
        due = estimate <= promising or count >= 1.25 * last_check + 20
        if count == max_iter or (residual <= tol and due):
            upper, lower = solver.bounds()
            gap = max(0.0, (upper - lower) / upper) if upper > 0 else 0.0
            converged = bool(gap <= tol and residual <= tol)
            if converged or count == max_iter:
                break
            promising, last_check = estimate * min(0.9, 1.2 * tol / gap), count

        sigma, dense = None, defaults.fits_noise(solver.matrix.shape, rank, step.support)
        if noisy_entries and estimate < SETTLED and dense:
            sparse = solver.sparse_part()
            sigma = defaults.noise_level(solver.low_rank, sparse, solver.seen)
            sigma *= defaults.room_for_noise(solver.singular_values, sparse, sigma)
            del sparse
        solver.correct(
            schedule.next_beta(solver.beta, step, exact=solver.delta == 0 and step.support < solver.matrix.size / 4)
        )
        if sigma is not None:
            solver.set_delta(defaults.NOISE_SHARE * min(sigma * math.sqrt(noisy_entries), norm))
            schedule, noisy_entries = defaults.PenaltySchedule(adapt_beta), 0
    return gap, upper, converged
