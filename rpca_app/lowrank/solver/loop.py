"""The solve loop: the stopping rule, β's schedule, and the switch from δ = 0 to δ > 0 when noise shows."""

import math
from collections.abc import Callable

from rpca_app.lowrank.result import Iteration
from rpca_app.lowrank.solver import defaults
from rpca_app.lowrank.solver.certificate import Certificate
from rpca_app.lowrank.solver.plain import PlainSolver
from rpca_app.lowrank.solver.tail import Climb
from rpca_app.lowrank.solver.tuned import TunedSuslmr

# An exact split has taken shape, and can be tested for noise, once its errors are below this.
SETTLED = 0.03
TAIL_TOL = 1e-5  # a looser tolerance is met before the tail


def iterate(
    solver: TunedSuslmr | PlainSolver,
    norm: float,
    tol: float,
    max_iter: int,
    *,
    adapt_beta: bool,
    noisy_entries: int,
    record: Callable[[Iteration], None],
) -> tuple[float, float, bool]:
    """Return the gap, the objective of a feasible point, and whether the tolerance was met.

    `norm` is ‖C‖_F. `noisy_entries` is the number of known entries if δ is still to be chosen, else 0.
    """
    first_beta = solver.beta
    schedule = defaults.PenaltySchedule(adapt_beta)
    certificate = Certificate(tol)
    climb: Climb | None = None
    for count in range(1, max_iter + 1):
        step = solver.predict()
        residual = step.residual / norm
        rank = len(solver.spectrum.values)
        record(Iteration(step.objective, residual, rank, solver.beta, solver.spectrum.solver))
        if count == max_iter or (residual <= tol and certificate.is_due(count, step)):
            is_dual_behind = certificate.measure(count, step, solver)
            converged = bool(certificate.gap <= tol and residual <= tol)
            if converged or count == max_iter:
                break
            if climb and is_dual_behind:
                climb.start_again()

        fits_noise = step.error < SETTLED and defaults.fits_noise(solver.matrix.shape, rank, step.support)
        sigma = _noise_to_allow(solver) if noisy_entries and fits_noise else None
        is_exact = solver.delta == 0 and step.support < solver.matrix.size / 4
        solver.correct(climb.next_beta() if climb else schedule.next_beta(solver.beta, step, exact=is_exact))
        if sigma is not None:
            solver.set_delta(defaults.NOISE_SHARE * min(sigma * math.sqrt(noisy_entries), norm))
            schedule = defaults.PenaltySchedule(adapt_beta)
            certificate = Certificate(tol)
            noisy_entries = 0
        elif not climb and fits_noise and solver.delta == 0 and adapt_beta and tol <= TAIL_TOL:
            climb = Climb(first_beta)
            certificate.in_tail = True
            solver.lengthen_steps()
    return certificate.gap, certificate.upper, converged


def _noise_to_allow(solver: TunedSuslmr | PlainSolver) -> float:
    sparse = solver.sparse_part()
    sigma = defaults.noise_level(solver.low_rank, sparse, solver.seen)
    return sigma * defaults.room_for_noise(solver.singular_values, sparse, sigma)
