"""What a solve returns."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple
from warnings import warn

import numpy as np

from rpca_app.errors import TableWarning

NOISY = "the matrix is noisy, so its rank and outliers include noise; refit=True finds the true ones"


class Prediction(NamedTuple):
    """What the solve loop needs to know of one predictor."""

    objective: float
    residual: float  # ‖r‖_F
    movement: float  # how far E and Z moved
    primal: float  # the share of the objective that mending the residual could cost
    dual: float  # how far the subgradients of the A and E steps disagree, relative to their size
    support: int

    @property
    def error(self) -> float:
        """A free estimate of the gap."""
        return max(self.primal, self.dual) / 2

    @classmethod
    def of(cls, objective: float, *norms: float, support: float, weight: float, entries: int) -> "Prediction":
        """Describe an iteration. `norms` are those of the residual, of the movement, and of the multiplier over β."""
        residual, movement, pull = norms
        primal = weight * math.sqrt(entries) * residual / objective if objective > 0 else math.inf
        return cls(objective, residual, movement, primal, movement / pull if pull > 0 else math.inf, int(support))


class Iteration(NamedTuple):
    """One row of the history."""

    objective: float  # ‖A‖_* + w‖E‖_1 at this iterate, which need not be feasible yet
    residual: float  # ‖A + E + Z − C‖_F / ‖C‖_F
    rank: int
    beta: float
    svd: str  # "propack", "block", "lapack", or "none" if nothing lay above the threshold


@dataclass(frozen=True, repr=False)
class Decomposition:
    """The split C ≈ low_rank + sparse + noise, with the evidence that this is the model's optimum.

    `objective` is the value of a feasible point, and `gap` its relative distance from a dual bound:
    the optimum lies between objective·(1 − gap) and objective.

    A refit has no such evidence. Its `gap` is NaN, `converged` says that its sweeps settled, and `iterations`,
    `weight`, `delta` and `history` are those of the solve that it started from.
    """

    low_rank: np.ndarray
    sparse: np.ndarray
    noise: np.ndarray
    rank: int
    iterations: int
    converged: bool
    gap: float
    objective: float
    weight: float
    delta: float
    history: list[Iteration]
    noise_level: float | None = None  # the deviation of the noise, which only a refit measures
    cleaned: Any = None  # the input with its outliers and holes replaced; a DataFrame if the input was one
    labels: tuple[str, ...] = ()  # the columns of numbers that were left alone
    warnings: tuple[str, ...] = ()
    noise_found: bool = False  # by a plain solve, which has had to count it as rank and as outliers

    def __repr__(self) -> str:
        count = np.count_nonzero(self.sparse)
        facts = [f"rank {self.rank}", f"{count} sparse entries" if self.noise_level is None else f"{count} outliers"]
        facts += [f"gap {self.gap:.2g}" if self.noise_level is None else f"noise level {self.noise_level:.3g}"]
        notes = [] if self.converged else ["not converged"]
        if self.noise_found:
            notes.append(NOISY)
        notes += self.warnings
        return f"<Decomposition of {'x'.join(map(str, self.sparse.shape))}: {'; '.join([', '.join(facts), *notes])}>"

    @property
    def outliers(self) -> np.ndarray:
        """True where `sparse` is not 0."""
        if self.noise_found:
            warn(NOISY, TableWarning, stacklevel=2)
        return self.sparse != 0

    def summary(self) -> dict[str, Any]:
        """Return everything but the matrices and the history, ready for JSON."""
        names = ("rank", "iterations", "converged", "gap", "objective", "weight", "delta")
        refit = {} if self.noise_level is None else {"gap": None, "noise_level": self.noise_level}
        return {name: getattr(self, name) for name in names} | refit
