"""Read, decompose, and write the parts with a report."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from rpca_app.errors import InputError, check_choice
from rpca_app.jobs.matrix.outliers import COLUMNS, OUTLIERS, outlier_rows
from rpca_app.jobs.matrix.picture import plot_parts
from rpca_app.jobs.matrix.report import Columns, MatrixReport, make_report
from rpca_app.jobs.results.folder import result_folder
from rpca_app.jobs.results.manifest import REPORT
from rpca_app.jobs.results.tables import to_csv
from rpca_app.lowrank.decompose import decompose
from rpca_app.lowrank.result import Decomposition, Iteration
from rpca_app.lowrank.tables.table import NamedMatrix
from rpca_app.media.tables.csv_matrix import Table
from rpca_app.media.tables.formulas import as_text_or_number
from rpca_app.media.tables.matrix_files import MATRIX_FORMATS, check_results_fit, format_of, read_matrix, write_matrix

PARTS = ("cleaned", "low_rank", "sparse", "noise")
PICTURE = "parts.png"


def decompose_file(
    path: Path,
    output: Path,
    form: str | None,
    *,
    overwrite: bool,
    reading: dict[str, Any],
    solver: dict[str, Any],
    progress: Callable[[int, Iteration], None] | None,
) -> MatrixReport:
    """Split a table's file into a folder.

    `reading` holds the options of `read_matrix`, and `solver` those of `decompose`.
    """
    form = form or format_of(path)
    check_choice("format", form, MATRIX_FORMATS)
    table = read_matrix(path, **reading)
    matrix = table.matrix
    check_results_fit(path, form, matrix)
    outputs = {part: f"{part}.{form}" for part in PARTS} | {"outliers": OUTLIERS, "picture": PICTURE}
    with result_folder(output, [*outputs.values(), REPORT], [path], overwrite) as folder:
        started = time.perf_counter()
        named = NamedMatrix(matrix, table.sheet.column_names()) if table.sheet else matrix
        try:
            parts = decompose(named, progress=progress, **solver)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        columns = Columns.of(table, parts, are_scaled=solver.get("scale_columns", False))
        seconds = time.perf_counter() - started
        report = make_report(path, table, parts, columns, form=form, outputs=outputs, settings=solver, seconds=seconds)

        for part in PARTS:
            differs = parts.cleaned != matrix if part == "cleaned" else np.ones(matrix.shape, bool)
            changed = columns.is_reading & differs
            write_matrix(folder.stage(outputs[part]), form, part, getattr(parts, part), table, changed)
        first_number = 0 if format_of(path) == "npy" else 1
        _write_outliers(folder.stage(OUTLIERS), table, parts, columns, first_number)
        scales = columns.scales if columns.are_scaled else None
        plot_parts(folder.stage(PICTURE), matrix, parts, scales, columns.is_reading)
        folder.stage_json(REPORT, report)
    return report


def _write_outliers(path: Path, table: Table, parts: Decomposition, columns: Columns, first_number: int) -> None:
    # In different units, the worst is what stands out most from its own column's noise.
    units: np.ndarray | float = 1.0
    if columns.are_scaled:
        has_noise = parts.noise_level and columns.noise[columns.is_reading].all()
        units = columns.noise if has_noise else columns.scales
    text = to_csv(COLUMNS, outlier_rows(table, parts, units, first=first_number), as_text_or_number)
    path.write_text(text, encoding=table.sheet.encoding if table.sheet else "utf-8", newline="")
