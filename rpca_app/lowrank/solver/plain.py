"""Robust PCA as three blocks of the general problem, so that any splitting method can solve it."""

import math
from typing import Any

import numpy as np

from rpca_app.lowrank.result import Prediction
from rpca_app.lowrank.solver.spectrum import Spectrum, spectrum_of_gram, spectrum_of_matrix
from rpca_app.splitting.methods import Problem, make_step
from rpca_app.splitting.problem import Block

GRAM_ACCURACY = 1e-9


def shrink(values: np.ndarray, level: float | np.ndarray) -> np.ndarray:
    """Return the prox of level·‖·‖_1."""
    return values - np.clip(values, -level, level)


def project(values: np.ndarray, radius: float) -> np.ndarray:
    """Project onto the Frobenius ball."""
    norm = float(np.linalg.norm(values))
    return values if norm <= radius else values * (radius / norm)


def threshold(values: np.ndarray, level: float, accuracy: float) -> tuple[np.ndarray, Spectrum]:
    """Return the prox of level·‖·‖_*, and the singular values that were above the level."""
    gram = values.T @ values
    precise = np.finfo(np.float64).eps * np.trace(gram) <= accuracy * level**2
    spectrum = spectrum_of_gram(gram, level, accuracy) if precise else spectrum_of_matrix(values, level)
    return (values @ spectrum.vectors * (1 - level / spectrum.values)) @ spectrum.vectors.T, spectrum


class RobustPca:
    """The blocks A, E and Z. Remembers what the last subproblems found, for the certificate."""

    def __init__(
        self, weight: float, delta: float, seen: np.ndarray | None = None, accuracy: float = GRAM_ACCURACY
    ) -> None:
        self.delta = delta
        self._accuracy = accuracy
        self.weights = weight if seen is None else weight * seen
        self.spectrum = Spectrum(np.empty(0), np.empty((0, 0)), "none")
        self.singular_values = np.empty(0)
        self.subgradient = np.empty(0)

    @property
    def blocks(self) -> list[Block]:
        """The blocks, which are not kept: they refer to this object, and its matrices would wait for the collector."""
        return [Block(self._low_rank), Block(self._sparse), Block(lambda v, t: project(v, self.delta))]

    @property
    def nuclear_norm(self) -> float:
        return float(self.singular_values.sum())

    def _low_rank(self, point: np.ndarray, t: float) -> np.ndarray:
        low_rank, self.spectrum = threshold(point, 1 / t, self._accuracy)
        self.singular_values = self.spectrum.values - 1 / t
        return low_rank

    def _sparse(self, point: np.ndarray, t: float) -> np.ndarray:
        sparse = shrink(point, self.weights / t)
        self.subgradient = t * (point - sparse)
        return sparse


class PlainSolver:
    """A solver for any method, behind the same face as the tuned one."""

    def __init__(
        self,
        matrix: np.ndarray,
        seen: np.ndarray | None,
        weight: float,
        delta: float,
        beta: float,
        tol: float,
        method: str,
        parameters: dict[str, Any],
    ) -> None:
        self.matrix = matrix
        self.seen = seen
        self.weight = weight
        self.beta = beta
        self.delta = delta
        self._model = RobustPca(weight, delta, seen, min(tol, GRAM_ACCURACY))
        self._step = make_step(Problem(self._model.blocks, matrix), method, parameters)
        self._x = [np.zeros_like(matrix)] * 3
        self._multiplier = np.zeros_like(matrix)

    def set_delta(self, delta: float) -> None:
        self.delta = self._model.delta = delta

    def lengthen_steps(self) -> None:
        """Do nothing, since the rivals keep their own parameters."""

    @property
    def singular_values(self) -> np.ndarray:
        return self._model.singular_values

    def predict(self) -> Prediction:
        self._state = self._step(self._x, self._multiplier, self.beta)
        model = self._model
        self.low_rank, sparse, noise = self._state.predictor
        self.spectrum = model.spectrum
        objective = model.nuclear_norm + float(np.sum(model.weights * np.abs(sparse)))
        residual = float(np.linalg.norm(self._state.residual))
        movement = math.hypot(np.linalg.norm(self._x[1] - sparse), np.linalg.norm(self._x[2] - noise))
        pull = float(np.linalg.norm(model.subgradient)) / self.beta
        return Prediction.of(
            objective,
            residual,
            movement,
            pull,
            support=int(np.count_nonzero(sparse)),
            weight=self.weight,
            entries=sparse.size,
        )

    def correct(self, next_beta: float) -> None:
        self._x = self._state.x
        self._multiplier = self._state.multiplier
        self.beta = next_beta

    def bounds(self) -> tuple[float, float]:
        model = self._model
        (low_rank, _, noise) = self._state.predictor
        upper = model.nuclear_norm + np.sum(model.weights * np.abs(self.matrix - low_rank - noise))
        dual = model.subgradient / max(1.0, float(np.linalg.norm(model.subgradient, 2)))
        return float(upper), max(0.0, float(np.vdot(dual, self.matrix) - self.delta * np.linalg.norm(dual)))

    def dual_point(self) -> np.ndarray:
        return self._model.subgradient.copy()

    def sparse_part(self) -> np.ndarray:
        return self.finish()[1]

    def finish(self) -> list[np.ndarray]:
        low_rank, sparse, noise = self._state.predictor
        return [low_rank, sparse, noise] if self.seen is None else [low_rank, sparse * self.seen, noise * self.seen]
