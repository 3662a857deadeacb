"""Matrices in .npy, .mat, CSV, xlsx and Parquet files. Nothing is ever unpickled."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import BinaryIO

import numpy as np

from rpca_app.errors import InputError, cause
from rpca_app.media.paths import INSTALL_FORMATS, check_file
from rpca_app.media.pictures.stacks import map_npy
from rpca_app.media.plain_writes import PlainWrites
from rpca_app.media.tables.compression import packed
from rpca_app.media.tables.csv_matrix import Table, read_csv
from rpca_app.media.tables.csv_sheet import as_csv, bare_sheet
from rpca_app.media.tables.parquet import read_parquet, write_parquet
from rpca_app.media.tables.workbooks import LARGEST_SHEET, read_workbook, write_workbook
from rpca_app.runtime.process import available_memory

MATRIX_FORMATS = ("npy", "mat", "csv", "xlsx", "parquet", "csv.gz", "csv.bz2", "csv.xz")
OTHER_SUFFIXES = {"xlsm": "xlsx", "pq": "parquet"}
LIBRARIES = {"xlsx": "openpyxl", "parquet": "pyarrow"}
INTEGER_CLASSES = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
NUMERIC_CLASSES = ("double", "single", "logical", "sparse", *INTEGER_CLASSES)
LARGEST_MAT_VARIABLE = 2**32 - 128  # bytes, less its header


def format_of(path: Path) -> str:
    suffix = path.suffix.lower()[1:]
    return next(
        (form for form in (suffix, f"csv.{suffix}", OTHER_SUFFIXES.get(suffix)) if form in MATRIX_FORMATS), "csv"
    )


def read_matrix(path: Path, variable: str | None, header: bool | None, decimal: str | None) -> Table:
    check_file(path)
    _check_installed(path, form := format_of(path))
    if form == "xlsx":
        return read_workbook(path, variable, header, decimal)
    if form == "parquet":
        return read_parquet(path)
    if form.startswith("csv"):
        return read_csv(path, header, decimal)
    return Table(np.asarray(map_npy(path) if form == "npy" else _read_mat(path, variable)), [])


def _check_installed(path: Path, form: str) -> None:
    if form in LIBRARIES and not find_spec(LIBRARIES[form]):
        raise InputError(f"{path}: for {form}, {INSTALL_FORMATS}")


def _read_mat(path: Path, variable: str | None) -> np.ndarray:
    """Load only the chosen variable, since the others may be of any size."""
    from scipy import io, sparse

    with _matlab_file(path) as file:
        shapes = {name: shape for name, shape, kind in io.whosmat(file) if kind in NUMERIC_CLASSES and name[:2] != "__"}
    if variable is None:
        matrices = [name for name, shape in shapes.items() if min(shape) > 1] or list(shapes)
        variable = matrices[0] if len(matrices) == 1 else None
    if variable not in shapes:
        problem = f"holds {', '.join(shapes)}; choose one with --variable" if shapes else "holds no numeric matrix"
        raise InputError(f"{path}: {problem}")
    with _matlab_file(path) as file:
        matrix = io.loadmat(file, spmatrix=False, variable_names=[variable])[variable]
    if not isinstance(matrix, np.ndarray) and not sparse.issparse(matrix):  # SciPy gives its complaint as the value
        raise InputError(f"{path}: is not a readable MATLAB file: {matrix}")
    if not sparse.issparse(matrix):
        return matrix
    rows, columns = matrix.shape
    if (size := rows * columns * matrix.dtype.itemsize) > available_memory():
        raise InputError(
            f"{path}: {variable} is {rows}x{columns}, which takes {size / 1e9:.1f} GB as a full matrix: "
            "more memory than is free"
        )
    return matrix.toarray()


@contextmanager
def _matlab_file(path: Path) -> Iterator[BinaryIO]:
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            yield file
    except NotImplementedError as error:
        raise InputError(f"{path}: is in MATLAB's v7.3 format; save it with -v7") from error
    except Exception as error:  # the reader raises errors of many types on a damaged file
        raise InputError(f"{path}: is not a readable MATLAB file: {cause(error)}") from error


def check_results_fit(path: Path, form: str, matrix: np.ndarray) -> None:
    """Refuse before the solve what could not be written after it."""
    _check_installed(path, form)
    if form == "xlsx" and any(side > most for side, most in zip(matrix.shape, LARGEST_SHEET, strict=False)):
        raise InputError(f"{path}: is too large for a workbook; use --format parquet or csv")
    result_bytes = matrix.size * (4 if matrix.dtype == np.float32 else 8)
    if form == "mat" and result_bytes > LARGEST_MAT_VARIABLE:
        raise InputError(f"{path}: each result would pass the 4 GiB that a .mat variable holds; use --format npy")


def write_matrix(path: Path, form: str, name: str, matrix: np.ndarray, table: Table, changed: np.ndarray) -> None:
    """Write a result. A table keeps its heading, its labels, and the text of the cells that are not `changed`."""
    if form in ("xlsx", "parquet"):
        write = write_workbook if form == "xlsx" else write_parquet
        return write(path, table.sheet or bare_sheet(matrix.shape), matrix, changed, table.matrix)
    with PlainWrites(path) as file:
        if form == "npy":
            np.save(file, matrix)
        elif form == "csv" and table.sheet is None:
            np.savetxt(file, matrix, fmt="%.17g", delimiter=",")
        elif form.startswith("csv"):
            shown = np.where(changed, matrix, table.matrix)
            file.write(packed(as_csv(table.sheet or bare_sheet(matrix.shape), shown, changed), form))
        else:
            from scipy import io

            io.savemat(file, {name: matrix})
