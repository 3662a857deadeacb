"""A block of the problem: its linear map and the solver of its subproblem."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from rpca_app.errors import InputError

Subproblem = Callable[[np.ndarray, float], np.ndarray]


class Block:
    """One term f(x) of the objective, with the map A that takes x into the constraint.

    Parameters
    ----------
    solve
        `solve(v, t)` returns the minimiser of f(x) + t/2·‖A x − v‖² over the block's set. With A the
        identity, that is the prox of f/t at v.
    matrix
        A, of full column rank: an array, a SciPy sparse matrix or a LinearOperator. None is the
        identity, and x may then have any shape.
    """

    def __init__(self, solve: Subproblem, matrix: Any = None) -> None:
        if isinstance(matrix, list | tuple | np.ndarray):
            matrix = np.asarray(matrix, np.float64)
        if matrix is not None and len(matrix.shape) != 2:
            raise InputError(f"a block's matrix must have 2 dimensions, not {len(matrix.shape)}")
        self.solve = solve
        self.matrix = matrix

    @classmethod
    def quadratic(cls, hessian: ArrayLike, linear: ArrayLike, matrix: ArrayLike) -> "Block":
        """Make the block of f(x) = ½ xᵀHx + qᵀx. The Cholesky factor of H + t·AᵀA is computed once for each t."""
        h, q, a = (np.asarray(part, np.float64) for part in (hessian, linear, matrix))

        @lru_cache(maxsize=4)
        def factor(t: float) -> np.ndarray:
            return linalg.cho_factor(h + t * a.T @ a)[0]

        return cls(lambda v, t: linalg.lapack.dpotrs(factor(t), t * (v @ a) - q)[0], a)

    def _apply(self, x: np.ndarray) -> np.ndarray:
        return x if self.matrix is None else self.matrix @ x

    def _least_squares(self, v: np.ndarray) -> np.ndarray:
        """Return (AᵀA)⁻¹Aᵀv, for SUSLMR's back substitution."""
        return v if self.matrix is None else self._solve_gram(self.matrix.T @ v)

    @cached_property
    def _solve_gram(self) -> Callable[[np.ndarray], np.ndarray]:
        from scipy import sparse
        from scipy.sparse.linalg import cg, splu

        gram = self.matrix.T @ self.matrix
        try:
            if isinstance(gram, np.ndarray):
                factor = linalg.cho_factor(gram)[0]
                if factor.diagonal().min() ** 2 > 1e-14 * gram.diagonal().max():
                    return lambda v: linalg.lapack.dpotrs(factor, v)[0]
            elif sparse.issparse(gram):
                return splu(sparse.csc_array(gram, dtype=np.float64)).solve
            else:
                return lambda v: cg(gram, v, rtol=1e-13)[0]
        except (np.linalg.LinAlgError, RuntimeError):
            pass
        raise InputError("a block's matrix must have full column rank")


class Iterate(NamedTuple):
    """The state after one iteration."""

    x: list[np.ndarray]  # where the next iteration starts
    multiplier: np.ndarray
    predictor: list[np.ndarray]  # what the subproblems returned, so inside each block's set
    residual: np.ndarray  # Σ A_i x_i − c at the predictor
