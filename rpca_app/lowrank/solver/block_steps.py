"""The singular values above a threshold, by subspace iteration from the last iteration's vectors.

Once the rank has settled those vectors are nearly right, and a step costs mnk, against mn² for a Gram matrix
(Lin and Wei, arXiv 1012.0365).
"""

from collections.abc import Callable

import numpy as np

from rpca_app.lowrank.solver.spectrum import Spectrum

SPARE = 12  # vectors beyond the rank, in which a value that rises over the threshold shows
LEAST_SPARE = 4
# With fewer columns or a wider block, the Gram matrix costs no more.
FEWEST_COLUMNS = 400
WIDEST_SHARE = 0.2  # of the columns

MOST_STEPS = 4
NEARLY_ORTHOGONAL = 0.9  # the norm of their cosines, which bounds the condition of their products by 19
SQUARING_ERROR = 1e-13  # of the largest squared singular value


class BlockSteps:
    def __init__(self, columns: int) -> None:
        self._columns = columns
        self._rng = np.random.default_rng(0)
        self._basis: np.ndarray | None = None

    @property
    def is_ready(self) -> bool:
        return self._basis is not None

    def start_from(self, vectors: np.ndarray) -> None:
        """Take the right singular vectors that another method has found, if block steps will pay."""
        width = vectors.shape[1] + SPARE
        pays = self._columns >= FEWEST_COLUMNS and SPARE < width <= WIDEST_SHARE * self._columns
        self._basis = self._widened(vectors, width) if pays else None

    def spectrum(
        self, times_gram: Callable[[np.ndarray], np.ndarray], threshold: float, allowed: float
    ) -> Spectrum | None:
        """Return the spectrum of W, given the product with WᵀW, or None if a few steps do not settle it.

        `allowed` bounds the error that is left in the thresholded matrix, in the Frobenius norm.
        """
        for _ in range(MOST_STEPS):
            assert self._basis is not None
            image = times_gram(self._basis)
            squares, rotation = np.linalg.eigh(self._basis.T @ image)
            squares = squares[::-1]
            rotation = rotation[:, ::-1]
            rank = int(np.count_nonzero(squares > threshold**2))
            if not 0 < rank <= len(squares) - LEAST_SPARE or SQUARING_ERROR * squares[0] > allowed * threshold:
                return None
            vectors = self._basis @ rotation[:, :rank]
            image = image @ rotation
            values = np.sqrt(squares[:rank])
            misfits = np.linalg.norm(image[:, :rank] - vectors * squares[:rank], axis=0)
            self._basis = self._widened(image[:, : rank + SPARE], rank + SPARE)
            if np.linalg.norm(misfits / values * (1 - threshold / values)) <= allowed:
                return Spectrum(values, vectors, "block")
        return None

    def _widened(self, vectors: np.ndarray, width: int) -> np.ndarray:
        extra = self._rng.standard_normal((self._columns, width - vectors.shape[1]))
        return _orthonormal(np.hstack([vectors, extra]))


def _orthonormal(vectors: np.ndarray) -> np.ndarray:
    """Return a basis of the same span. Vectors that are nearly orthogonal already need only a Cholesky factor."""
    products = vectors.T @ vectors
    lengths = np.sqrt(products.diagonal()) + 1e-300
    cosines = products / lengths / lengths[:, None]
    if np.linalg.norm(cosines - np.eye(len(cosines))) < NEARLY_ORTHOGONAL:
        return vectors @ np.linalg.inv(np.linalg.cholesky(products)).T
    return np.linalg.qr(vectors).Q
