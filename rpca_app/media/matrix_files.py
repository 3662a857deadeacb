"""Matrices in .npy, .mat and CSV files. Nothing is ever unpickled."""

import warnings
from pathlib import Path

import numpy as np

from rpca_app.errors import InputError, cause
from rpca_app.media.csv_matrix import read_csv
from rpca_app.media.paths import check_file
from rpca_app.media.stacks import map_npy

MATRIX_FORMATS = ("npy", "mat", "csv")


def format_of(path: Path) -> str:
    suffix = path.suffix.lower()[1:]
    return suffix if suffix in MATRIX_FORMATS else "csv"


def read_matrix(
    path: Path, variable: str | None, header: bool | None, decimal: str | None
) -> tuple[np.ndarray, list[str]]:
    """The matrix, with NaN where an entry is missing, and notes on how it was read."""
    check_file(path)
    if format_of(path) == "csv":
        return read_csv(path, header, decimal)
    return np.asarray(map_npy(path) if format_of(path) == "npy" else _read_mat(path, variable)), []


def _read_mat(path: Path, variable: str | None) -> np.ndarray:
    from scipy import io, sparse

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            content = io.loadmat(file, spmatrix=False)
    except NotImplementedError as error:
        raise InputError(f"{path}: is in MATLAB's v7.3 format; save it with -v7") from error
    except Exception as error:  # the reader raises errors of many types on a damaged file
        raise InputError(f"{path}: is not a readable MATLAB file: {cause(error)}") from error
    arrays = {
        name: value.toarray() if sparse.issparse(value) else value
        for name, value in content.items()
        if name[:2] != "__"
    }
    numeric = {name: value for name, value in arrays.items() if value.dtype.kind in "biufc"}
    if variable is None:
        matrices = [name for name, value in numeric.items() if min(value.shape) > 1] or list(numeric)
        variable = matrices[0] if len(matrices) == 1 else None
    if variable not in numeric:
        problem = f"holds {', '.join(numeric)}; choose one with --variable" if numeric else "holds no numeric matrix"
        raise InputError(f"{path}: {problem}")
    return numeric[variable]


def write_matrix(path: Path, form: str, name: str, matrix: np.ndarray) -> None:
    with path.open("wb") as file:
        if form == "npy":
            np.save(file, matrix)
        elif form == "csv":
            np.savetxt(file, matrix, fmt="%.17g", delimiter=",")
        else:
            from scipy import io

            io.savemat(file, {name: matrix})
