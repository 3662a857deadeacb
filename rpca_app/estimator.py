"""Robust PCA as a scikit-learn transformer. Only this file needs scikit-learn."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

try:
    from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
    from sklearn.utils.validation import check_array, check_is_fitted, validate_data
except ImportError as error:
    raise ImportError('RobustPCA needs scikit-learn: pip install "scikit-learn>=1.6"') from error

from rpca_app.errors import SettingError, check_count
from rpca_app.lowrank.decompose import decompose
from rpca_app.lowrank.refit.factors import Prior
from rpca_app.lowrank.refit.rows import RowModel
from rpca_app.lowrank.result import Decomposition
from rpca_app.lowrank.tables.columns import column_noise, column_scales

LEAST_NOISE = 1e-7  # as a share of a column's scale


class RobustPCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Principal components that outliers and missing entries (NaN) do not lead astray.

    `fit` is `decompose(X, refit=True)`. As in TruncatedSVD the data are not centred, so a mean takes a component.

    Parameters
    ----------
    n_components
        How many to keep. By default the rank that is found, and at least 1.
    scale_columns
        For features in different units. Results are in the input's units either way.

    Attributes
    ----------
    components_ : (n_components_, n_features), with orthonormal rows
    singular_values_, n_components_, rank_, noise_level_
    low_rank_, sparse_, outliers_ : the parts of the training data

    Examples
    --------
    >>> X = np.outer(np.arange(1.0, 41), np.ones(12))
    >>> model = RobustPCA().fit(X)
    >>> model.inverse_transform(model.transform([[7.0] * 11 + [500]])).round(3)[0, -1].item()
    7.0
    """

    def __init__(self, n_components: int | None = None, *, scale_columns: bool = False) -> None:
        self.n_components = n_components
        self.scale_columns = scale_columns

    def fit(self, X: ArrayLike, y: Any = None) -> "RobustPCA":
        data = validate_data(self, X, dtype=np.float64, ensure_all_finite="allow-nan")
        if self.n_components is not None:
            check_count("n_components", self.n_components, 1)
            if self.n_components > min(data.shape):
                raise SettingError(f"n_components must be at most {min(data.shape)}, not {self.n_components}")
        known = ~np.isnan(data)
        parts = decompose(data, observed=known, refit=True, scale_columns=self.scale_columns)
        self.low_rank_ = parts.low_rank
        self.sparse_ = parts.sparse
        self.outliers_ = parts.outliers
        self.rank_ = parts.rank
        self.noise_level_ = parts.noise_level
        self.n_components_ = self._n_features_out = self.n_components or max(1, parts.rank)
        # New rows are fitted with every component that was found, or the others would pass for outliers.
        basis = _directions(parts, max(self.n_components_, parts.rank))
        explained = parts.low_rank
        if basis.shape[1] > parts.rank:  # the components beyond the rank lie in the noise
            explained = explained + parts.noise
        coefficients = explained @ basis
        self.components_ = basis.T[: self.n_components_]
        self.singular_values_ = np.linalg.norm(coefficients, axis=0)[: self.n_components_]
        deviations = np.maximum(column_noise(parts, known), LEAST_NOISE * column_scales(data, known))
        self._rows = RowModel(basis, Prior.around(coefficients), deviations)
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        """Return each row's coefficients, fitted to those of its entries that are known and are no outliers."""
        check_is_fitted(self)
        data = validate_data(self, X, dtype=np.float64, ensure_all_finite="allow-nan", reset=False)
        return self._rows.coefficients(data)[:, : self.n_components_]

    def score_samples(self, X: ArrayLike) -> np.ndarray:
        """Return each row's log likelihood under the fitted pattern and noise. A row with outliers scores low."""
        check_is_fitted(self)
        data = validate_data(self, X, dtype=np.float64, ensure_all_finite="allow-nan", reset=False)
        return self._rows.log_likelihood(data)

    def inverse_transform(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        return check_array(X) @ self.components_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _directions(parts: Decomposition, count: int) -> np.ndarray:
    """Return, as columns, the directions of the low-rank part, and beyond its rank those of the noise."""
    found = np.linalg.svd(parts.low_rank, full_matrices=False).Vh[: parts.rank]
    if count > parts.rank:
        rest = np.linalg.svd(parts.noise - parts.noise @ found.T @ found, full_matrices=False).Vh
        found = np.vstack([found, rest[: count - parts.rank]])
    basis = np.linalg.qr(found.T).Q
    return basis * np.sign(basis[np.abs(basis).argmax(axis=0), np.arange(count)])
