"""A table as `decompose` sees it: readings that are split, beside keys and text that are left alone."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rpca_app.errors import InputError
from rpca_app.lowrank.result import Decomposition


class NamedMatrix(NamedTuple):
    """A table that was read from a file. Its keys are recognised, as a DataFrame's are."""

    matrix: np.ndarray
    names: Sequence[str]  # empty for a column that has none


def is_frame(table: object) -> bool:
    """Return whether it is a pandas DataFrame. If it is, pandas has been imported."""
    return "pandas" in sys.modules and isinstance(table, sys.modules["pandas"].DataFrame)


def numbers_of(frame: Any) -> NamedMatrix:
    """Return a DataFrame's columns of numbers and flags, with NaN for what is missing."""
    numbers = frame.iloc[:, _numeric_places(frame)]
    if numbers.shape[1] == 0:
        raise InputError("the DataFrame has no column of numbers")
    kind = np.float32 if all(dtype == np.float32 for dtype in numbers.dtypes) else np.float64
    return NamedMatrix(numbers.to_numpy(kind, na_value=np.nan), list(map(str, numbers.columns)))


def as_frame(frame: Any, cleaned: np.ndarray, is_replaced: np.ndarray) -> Any:
    """Return a copy of a DataFrame with some of its numbers replaced. A column keeps its type if that holds them."""
    result = frame.copy()
    for place, values, rows in zip(_numeric_places(frame), cleaned.T, is_replaced.T, strict=True):
        if rows.any():
            column = frame.iloc[:, place].astype(object)
            column[rows] = values[rows]
            kind = frame.dtypes.iloc[place]
            fits = kind.kind == "f" or np.array_equal(
                values[rows].astype(getattr(kind, "numpy_dtype", kind)), values[rows]
            )
            result.isetitem(place, column.astype(kind if fits else float))
    return result


def with_keys(parts: Decomposition, matrix: np.ndarray, keys: list[int]) -> Decomposition:
    """Return the parts with the keys put back: whole in `low_rank` and `cleaned`, and 0 in the others."""
    readings = np.delete(np.arange(matrix.shape[1]), keys)

    def widened(part: np.ndarray, *, holds_keys: bool) -> np.ndarray:
        whole = matrix.astype(part.dtype) if holds_keys else np.zeros(matrix.shape, part.dtype)
        whole[:, readings] = part
        return whole

    return replace(
        parts,
        low_rank=widened(parts.low_rank, holds_keys=True),
        sparse=widened(parts.sparse, holds_keys=False),
        noise=widened(parts.noise, holds_keys=False),
        cleaned=widened(parts.cleaned, holds_keys=True),
    )


def _numeric_places(frame: Any) -> list[int]:
    return [place for place, dtype in enumerate(frame.dtypes) if dtype.kind in "biuf"]
