"""One SUSLMR iteration for Robust PCA, in two passes over memory. docs/method.md has the equations."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rpca_app.lowrank.result import Prediction
from rpca_app.lowrank.solver import kernels
from rpca_app.lowrank.solver.block_steps import BlockSteps
from rpca_app.lowrank.solver.spectrum import Spectrum, singular_value_bound, spectrum_of_gram, spectrum_of_matrix
from rpca_app.runtime.threads import each, row_tiles, share
from rpca_app.splitting.parameters import StepParameters

TAIL_GAMMA = 1.95
SLACK = 0.05  # of the tolerance, which the bound on the dual point's norm may add to the gap
INEXACTNESS = 0.03  # of the last iteration's residual and movement, which a block step may err by


class TunedSuslmr:
    """The iterates for a tall, C-contiguous matrix. Call `predict` and `correct` in turn.

    `seen` is 1 at known entries and 0 elsewhere, in the matrix's own type. `tol` decides whether the
    Gram matrix is precise enough for the thresholding.
    """

    def __init__(
        self,
        matrix: np.ndarray,
        seen: np.ndarray | None,
        weight: float,
        delta: float,
        beta: float,
        tol: float,
        steps: StepParameters,
    ) -> None:
        self.matrix = matrix
        self.seen = seen
        self.weight = weight
        self.beta = beta
        self._steps = steps
        self._accuracy = min(10 * tol, 1e-2)
        self._slack = SLACK * tol
        self._a, self._e, self._u = (np.zeros(matrix.shape, matrix.dtype) for _ in range(3))
        self._gram_type = matrix.dtype
        self._z: np.ndarray | None = None
        self.set_delta(delta)
        self._tiles = row_tiles(matrix.shape)
        # Holds the matrix to be thresholded before `predict`, and Ã after it.
        self.low_rank = matrix * matrix.dtype.type(steps.gamma_x / steps.mu)
        self._gram: np.ndarray | None = None  # of that matrix, once it is needed
        self._blocks = BlockSteps(matrix.shape[1])
        self._last_error = 0.0
        self._ball = 0.0
        self._step = 0.0
        self.spectrum = Spectrum(np.empty(0), np.empty((matrix.shape[1], 0)), "none")

    def set_delta(self, delta: float) -> None:
        self.delta = delta
        if delta > 0 and self._z is None:
            self._z = np.zeros_like(self.matrix)

    def start_from(self, low_rank: np.ndarray) -> None:
        """Start from a guess of A, with the E, Z and multiplier that would be optimal if it were right."""
        assert self._z is not None
        self._a[...] = low_rank
        residual = (self.matrix - self._a) * (1 if self.seen is None else self.seen)
        level = _clip_level(residual, self.delta)
        self._z[...] = np.clip(residual, -level, level)
        self._e[...] = self.matrix - self._a - self._z
        self._u[...] = self._z * (self.weight / self.beta / level)
        self.low_rank[...] = self._a + self._u * (self._steps.gamma_x / self._steps.mu)

    def lengthen_steps(self) -> None:
        """Take longer steps for the tail, where nothing overshoots; unless the caller chose the parameters."""
        if self._steps == StepParameters():
            self._steps = StepParameters(gamma=TAIL_GAMMA)

    @property
    def threshold(self) -> float:
        """1/t, with t = μβ/γ_x."""
        return self._steps.gamma_x / (self._steps.mu * self.beta)

    @property
    def singular_values(self) -> np.ndarray:
        return self.spectrum.values - self.threshold

    def predict(self) -> Prediction:
        self.spectrum = self._spectrum()
        shrink = self._shrinker()
        scalars = self._scalars()

        def predict_tile(tile: slice) -> Any:
            shrink(self.low_rank[tile])
            return kernels.measure(*self._flat(tile), scalars)

        sums: Any = np.sum(each(predict_tile, self._tiles), axis=0, dtype=np.float64).tolist()
        moves, total, residual, cross, later, l1, dual, support, *ball_sums = sums
        pp, p_move, p_total, p_residual = ball_sums
        if self._z is not None:
            # The kernel projected with the last scale factor. Adding the small difference here saves
            # a pass, and unlike expanding about zero it does not cancel as the iterates settle.
            ball = min(1.0, self.delta / math.sqrt(pp)) if pp > 0 else 1.0
            change = ball - self._ball
            self._ball = ball
            moves += change * (change * pp - 2 * p_move)
            total += change * (change * pp - 2 * p_total)
            later += change * (change * pp - 2 * p_move)
            cross += change * (p_total - p_residual - change * pp)
            residual += change * (change * pp + 2 * p_residual)
        self._step = self._steps.step_length(moves, total, residual, cross)
        self._last_error = math.sqrt(max(residual, 0.0) + max(moves, 0.0))
        objective = float(self.singular_values.sum()) + self.weight * l1
        norms = (math.sqrt(max(square, 0.0)) for square in (residual, later, dual))
        return Prediction.of(objective, *norms, support=support, weight=self.weight, entries=self.matrix.size)

    def correct(self, next_beta: float) -> None:
        scalars = self._scalars(rescale=self.beta / next_beta)

        def correct_tile(tile: slice) -> np.ndarray:
            kernels.correct(*self._flat(tile), scalars)
            return self.low_rank[tile]

        if self._blocks.is_ready:
            each(correct_tile, self._tiles)
        else:
            self._gram = self._sum_grams(correct_tile)
        self.beta = next_beta

    def bounds(self) -> tuple[float, float]:
        """Return the objective at the feasible point (Ã, C − Ã − Z̃, Z̃), and a lower bound on the optimum.

        Any Λ with ‖Λ‖_2 ≤ 1 and max|Λ| ≤ w gives the bound ⟨Λ, C⟩ − δ‖Λ‖_F. The E step's subgradient
        meets the second condition, and is scaled to meet the first.
        """
        sums: dict[int, tuple[float, float, float]] = {}

        def subgradient(tile: slice) -> np.ndarray:
            parts, sums[tile.start] = self._unpack(tile)
            return parts[2]

        spectral = singular_value_bound(self._sum_grams(subgradient), self.spectrum.vectors, self._slack)
        l1, product, square = np.sum([sums[tile.start] for tile in self._tiles], axis=0).tolist()
        lower = (product - self.delta * math.sqrt(square)) / max(spectral, self.threshold)
        return float(self.singular_values.sum()) + self.weight * l1, max(lower, 0.0)

    def dual_point(self) -> np.ndarray:
        """Return the E step's subgradient, whose entries are at most w."""
        return np.vstack(each(lambda tile: self._unpack(tile)[0][2] / self.threshold, self._tiles))

    def sparse_part(self) -> np.ndarray:
        return np.vstack(each(lambda tile: self._unpack(tile)[0][0].copy(), self._tiles))

    def finish(self) -> list[np.ndarray]:
        """Return Ã, Ẽ and Z̃, in the memory of the iterates, which are spent afterwards."""

        def finish_tile(tile: slice) -> None:
            parts, _ = self._unpack(tile)
            self._e[tile] = parts[0]
            if self._z is not None:
                self._z[tile] = parts[1]

        each(finish_tile, self._tiles)
        parts = [self.low_rank, self._e, *([] if self._z is None else [self._z])]
        del self._a, self._e, self._z, self._u, self.low_rank, self.matrix
        return parts

    def _unpack(self, tile: slice) -> tuple[np.ndarray, tuple[float, float, float]]:
        parts = np.empty((3, *self.matrix[tile].shape), self.matrix.dtype)
        return parts, kernels.unpack(*self._flat(tile), self._scalars(), parts.reshape(3, -1))

    def _flat(self, tile: slice) -> list[np.ndarray | None]:
        arrays = (self.matrix, self._a, self._e, self._z, self._u, self.low_rank, self.seen)
        return [None if array is None else array[tile].reshape(-1) for array in arrays]

    def _scalars(self, rescale: float = 1.0) -> np.ndarray:
        steps = self._steps
        prediction = [steps.gamma_x / steps.mu, steps.mu, self.weight * self.threshold, self._ball]
        correction = [self._step, steps.gamma_x, steps.gamma_lambda, rescale]
        return np.array([*prediction, *correction, 0], self.matrix.dtype)

    def _sum_grams(self, block_of: Callable[[slice], np.ndarray]) -> np.ndarray:
        """Return Σ BᵀB over the tiles, each multiplied while it is still in cache, and added in float64."""

        def sum_run(run: list[slice]) -> np.ndarray:
            blocks = (block_of(tile).astype(self._gram_type, copy=False) for tile in run)
            block = next(blocks)
            gram = (block.T @ block).astype(np.float64, copy=False)
            for block in blocks:
                gram += block.T @ block
            return gram

        gram, *others = share(sum_run, self._tiles)
        for other in others:
            gram += other
        return gram

    def _spectrum(self) -> Spectrum:
        allowed = INEXACTNESS * self._last_error
        found = self._blocks.spectrum(self._times_gram, self.threshold, allowed) if self._blocks.is_ready else None
        if found is None:
            found = self._whole_spectrum()
            self._blocks.start_from(found.vectors)
        self._gram = None
        return found

    def _times_gram(self, vectors: np.ndarray) -> np.ndarray:
        """Return WᵀW times the vectors."""
        rows = np.ascontiguousarray(vectors.T, self.matrix.dtype)

        def of_run(run: list[slice]) -> np.ndarray:
            block = self.low_rank[run[0].start : run[-1].stop]
            return (rows @ block.T) @ block

        return np.asarray(np.sum(share(of_run, self._tiles), axis=0, dtype=np.float64)).T

    def _whole_spectrum(self) -> Spectrum:
        gram = self._sum_grams(lambda tile: self.low_rank[tile]) if self._gram is None else self._gram
        # Rounding errors of the Gram matrix's entries are independent, so they partly average out.
        averaging = math.sqrt(len(gram) * len(self._tiles))
        rounding = np.finfo(self._gram_type).eps * np.trace(gram) / averaging
        if rounding <= self._accuracy * self.threshold**2:
            return spectrum_of_gram(gram, self.threshold, self._accuracy)
        if self._gram_type == np.float32:
            self._gram_type = np.dtype(np.float64)
            self._gram = None
            return self._whole_spectrum()

        def triangle(run: list[slice]) -> np.ndarray:
            factor: Any = np.empty((0, len(gram)))
            for tile in run:
                factor = np.linalg.qr(np.vstack([factor, self.low_rank[tile]]), mode="r")
            return factor

        return spectrum_of_matrix(np.vstack(share(triangle, self._tiles)), self.threshold)

    def _shrinker(self) -> Callable[[np.ndarray], Any]:
        """Threshold in place, a tile at a time: Ã = W V diag(1 − τ/σ) Vᵀ needs no left vectors."""
        values, vectors, _ = self.spectrum
        kind = self.matrix.dtype
        left = vectors * (1 - self.threshold / values)
        if 2 * len(values) > len(vectors):
            square = (left @ vectors.T).astype(kind)
            return lambda block: np.matmul(block, square, out=block)
        left = left.astype(kind)
        right = np.ascontiguousarray(vectors.T, kind)
        return lambda block: np.matmul(block @ left, right, out=block)


def _clip_level(residual: np.ndarray, delta: float) -> float:
    """Return the h at which the residual, clipped to ±h, has the norm δ, or would have if it were large enough."""
    squares = np.sort(np.square(residual, dtype=np.float64), axis=None)
    below = np.cumsum(squares) - squares
    above = np.arange(squares.size, 0, -1)
    first_clipped = min(int(np.searchsorted(below + above * squares, delta**2)), squares.size - 1)
    return math.sqrt((delta**2 - below[first_clipped]) / above[first_clipped])
