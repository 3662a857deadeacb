"""The duality gap of a solve, and when it is worth measuring."""

import math

from rpca_app.lowrank.result import Prediction
from rpca_app.lowrank.solver.plain import PlainSolver
from rpca_app.lowrank.solver.tail import mended_bound
from rpca_app.lowrank.solver.tuned import TunedSuslmr

PRIMAL_SHARE = 0.12  # of its free estimate, which the primal error comes to in the tail


class Certificate:
    """The gap costs an iteration or more, so it is measured only when a free estimate is promising."""

    def __init__(self, tol: float) -> None:
        self._tol = self._promising = tol
        self._earliest = self._last_check = 0
        self.upper = math.inf
        self._lower = 0.0
        self.in_tail = False

    @property
    def gap(self) -> float:
        return max(0.0, 1 - self._lower / self.upper) if self.upper > 0 else 0.0

    def is_due(self, count: int, step: Prediction) -> bool:
        is_promising = self._estimate(step) <= self._promising and count >= self._earliest
        return is_promising or count >= 1.25 * self._last_check + 20

    def measure(self, count: int, step: Prediction, solver: TunedSuslmr | PlainSolver) -> bool:
        """Return whether the dual side is so far behind that a higher β will not close the gap."""
        tol = self._tol
        estimate = self._estimate(step)
        is_dual_behind = False
        self.upper, lower = solver.bounds()
        self._lower = max(self._lower, lower)  # a lower bound holds for good
        if self.in_tail and self.gap > tol and self.upper - step.objective <= 2 * tol * self.upper:
            rank = len(solver.spectrum.values)
            wanted = (1 - tol) * self.upper
            self._lower = max(self._lower, mended_bound(solver.dual_point(), solver.matrix, solver.seen, rank, wanted))
            is_dual_behind = self.gap > 1.5 * tol + 2 * estimate
        self._last_check = count
        self._earliest = count + count // 4 if is_dual_behind else count
        shrinking = 0.6 if self.in_tail else min(0.9, 1.2 * tol / max(self.gap, tol))
        self._promising = tol if is_dual_behind else estimate * shrinking
        return is_dual_behind

    def _estimate(self, step: Prediction) -> float:
        return PRIMAL_SHARE * step.primal if self.in_tail else step.error
