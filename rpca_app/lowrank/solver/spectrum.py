"""The singular values above a threshold, and their right vectors, from a Gram matrix WᵀW."""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, svds

# Past this share of the spectrum, a full decomposition is cheaper than Lanczos.
PARTIAL_SHARE = 0.2
FEWEST_GUESSED = 400  # columns; with fewer, all the eigenvalues cost next to nothing


class Spectrum(NamedTuple):
    values: np.ndarray  # descending
    vectors: np.ndarray  # one column a value
    solver: str


def count_above(gram: np.ndarray, level: float) -> int:
    """Return how many eigenvalues exceed `level`: by Sylvester's law, the positive pivots of G − level·I = LDLᵀ.

    This predicts the rank exactly, so Lanczos never has to resolve the cluster under the threshold
    and cannot pass over a repeated value unnoticed.
    """
    size = len(gram)
    shifted = gram.copy()
    shifted.flat[:: size + 1] -= level
    factor, pivots, _ = linalg.lapack.dsytrf(shifted.T, lower=1, lwork=64 * size, overwrite_a=1)
    single = pivots > 0
    # Bunch–Kaufman's 2x2 pivots each have one positive and one negative eigenvalue.
    return int(np.count_nonzero(factor.diagonal()[single] > 0) + np.count_nonzero(~single) // 2)


def spectrum_of_gram(gram: np.ndarray, threshold: float, accuracy: float) -> Spectrum:
    """Use PROPACK where its answer passes a check, to `accuracy` relative to threshold²; else LAPACK."""
    level = threshold**2
    rank = count_above(gram, level)
    if rank == 0:
        return Spectrum(np.empty(0), np.empty((len(gram), 0)), "none")
    if rank <= max(1, PARTIAL_SHARE * len(gram)) and rank < len(gram):
        # PROPACK takes 2·rank steps before it first looks, though a clear gap needs few more than rank.
        for steps in (rank + rank // 4 + 12, 4 * rank + 100):
            if (found := _propack(gram, rank, min(steps, len(gram)), level, accuracy)) is not None:
                return found
    squares, vectors = np.linalg.eigh(gram)
    kept = np.flatnonzero(squares > level)[::-1]
    return Spectrum(np.sqrt(squares[kept]), vectors[:, kept], "lapack")


def spectrum_of_matrix(matrix: np.ndarray, threshold: float) -> Spectrum:
    """Return the same without squaring the condition number."""
    _, values, rows = linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd", check_finite=False)
    kept = values > threshold
    return Spectrum(values[kept], rows[kept].T, "lapack")


def largest_singular_value(gram: np.ndarray) -> float:
    return float(np.sqrt(max(np.linalg.eigvalsh(gram)[-1], 0.0)))


def singular_value_bound(gram: np.ndarray, leading: np.ndarray, slack: float) -> float:
    """Return at least the largest singular value, and at most 1 + `slack` times it.

    `leading` is a guess at the leading right vectors. The value that they lead to is trusted only once a Cholesky
    factor of value²·I − G proves that none is larger, which takes a tenth of the time of all the eigenvalues.
    """
    if len(gram) < FEWEST_GUESSED or not 0 < 2 * leading.shape[1] <= PARTIAL_SHARE * len(gram):
        return largest_singular_value(gram)
    basis = np.linalg.qr(np.hstack([leading, gram @ leading])).Q
    bound = (1 + slack) * largest_singular_value(basis.T @ gram @ basis)
    shifted = -gram
    shifted.flat[:: len(gram) + 1] += bound**2
    _, failed_at = linalg.lapack.dpotrf(shifted.T, lower=1, overwrite_a=1, clean=0)
    return largest_singular_value(gram) if failed_at else bound


def _propack(gram: np.ndarray, rank: int, steps: int, level: float, accuracy: float) -> Spectrum | None:
    # On a matrix of exactly low rank PROPACK breaks down, and LAPACK prints a complaint. A small shift
    # prevents that and moves no vector.
    shift = 1e-6 * float(np.trace(gram))

    def product(vector: np.ndarray) -> np.ndarray:
        return linalg.blas.dsymv(1.0, gram.T, vector, shift, vector)  # reads half the matrix

    try:
        _, squares, rows = svds(
            LinearOperator(gram.shape, matvec=product, rmatvec=product, dtype=np.float64),
            k=rank,
            solver="propack",
            tol=math.sqrt(accuracy / 1000),  # SciPy squares it
            maxiter=steps,  # the Krylov dimension
            return_singular_vectors="vh",
            rng=np.random.default_rng(0),
        )
    except np.linalg.LinAlgError:
        return None
    # PROPACK returns wrong values without an error on degenerate matrices, so trust only the subspace,
    # take the values from it, and check them.
    if not np.isfinite(rows).all():
        return None
    basis, _ = np.linalg.qr(rows.T)
    image = gram @ basis
    squares, rotation = np.linalg.eigh(basis.T @ image)
    vectors = basis @ rotation
    misfit = np.linalg.norm(image @ rotation - vectors * squares, axis=0)
    if squares[0] <= level or (misfit > accuracy * squares + 1e-13 * squares[-1]).any():
        return None
    return Spectrum(np.sqrt(squares[::-1]), vectors[:, ::-1], "propack")
