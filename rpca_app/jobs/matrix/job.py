"""Read, decompose, and write the parts with a report."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from rpca_app import __version__
from rpca_app.errors import InputError, check_choice
from rpca_app.jobs.matrix import outliers
from rpca_app.jobs.matrix.picture import plot_parts
from rpca_app.jobs.results.folder import result_folder
from rpca_app.jobs.results.manifest import REPORT
from rpca_app.jobs.results.tables import to_csv
from rpca_app.lowrank.decompose import decompose
from rpca_app.lowrank.result import Decomposition
from rpca_app.lowrank.tables.columns import column_noise, column_scales
from rpca_app.lowrank.tables.table import NamedMatrix
from rpca_app.media.tables.csv_matrix import Table
from rpca_app.media.tables.formulas import as_text_or_number
from rpca_app.media.tables.key_cells import needs_its_text
from rpca_app.media.tables.matrix_files import MATRIX_FORMATS, check_results_fit, format_of, read_matrix, write_matrix

REPORT_SCHEMA = 1
PARTS = ("cleaned", "low_rank", "sparse", "noise")
OUTLIERS = "outliers.csv"
PICTURE = "parts.png"
WIDE_SCALES = 100  # the ratio of large columns to small ones


def decompose_file(
    path: Path,
    output: Path,
    form: str | None,
    *,
    overwrite: bool,
    reading: dict[str, Any],
    solver: dict[str, Any],
    progress: Any,
) -> dict[str, Any]:
    """Split a table's file into a folder.

    `reading` holds the options of `read_matrix`, and `solver` those of `decompose`.
    """
    form = form or format_of(path)
    check_choice("format", form, MATRIX_FORMATS)
    table = read_matrix(path, **reading)
    matrix = table.matrix
    check_results_fit(path, form, matrix)
    known = ~np.isnan(matrix) if matrix.dtype.kind == "f" else np.ones(matrix.shape, bool)
    files = {part: f"{part}.{form}" for part in PARTS}
    with result_folder(output, [*files.values(), OUTLIERS, PICTURE, REPORT], [path], overwrite) as folder:
        started = time.perf_counter()
        try:
            parts = decompose(
                NamedMatrix(matrix, table.sheet.column_names()) if table.sheet else matrix, progress=progress, **solver
            )
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        scales = column_scales(matrix, known)
        is_scaled = solver.get("scale_columns", False)
        noise = column_noise(parts, known)
        is_reading = _readings(table, parts)
        report: dict[str, Any] = {
            "schema": REPORT_SCHEMA,
            "version": __version__,
            "input": str(path),
            "rows": matrix.shape[0],
            "columns": matrix.shape[1],
            "missing": int(known.size - known.sum()),
            "nonzeros": int(np.count_nonzero(parts.sparse)),
            **parts.summary(),
            "labels": list(parts.labels),
            "noise_found": parts.noise_found,
            "column_noise": None if parts.noise_level is None else noise.tolist(),
            "column_scales": scales.tolist() if is_scaled else None,
            "warnings": [*table.notes, *_warnings(parts), *([] if is_scaled else _scale_warnings(scales[is_reading]))],
            "outputs": files | {"outliers": OUTLIERS, "picture": PICTURE},
            "settings": solver,
            "seconds": round(time.perf_counter() - started, 3),
        }
        report["warnings"] += _spoilt_keys(table, is_reading, form)
        for part, name in files.items():
            changed = is_reading & (parts.cleaned != matrix if part == "cleaned" else np.ones(matrix.shape, bool))
            write_matrix(folder.stage(name), form, part, getattr(parts, part), table, changed)
        # In different units, the worst is what stands out most from its own column's noise.
        units: np.ndarray | float = 1.0
        if is_scaled:
            units = noise if parts.noise_level and noise[is_reading].all() else scales
        listed = outliers.outlier_rows(table, parts, units, first=int(format_of(path) != "npy"))
        encoding = table.sheet.encoding if table.sheet else "utf-8"
        text = to_csv(outliers.COLUMNS, listed, as_text_or_number)
        folder.stage(OUTLIERS).write_text(text, encoding=encoding, newline="")
        plot_parts(folder.stage(PICTURE), matrix, parts, scales if is_scaled else None, is_reading)
        folder.stage_json(REPORT, report)
    return report


def _readings(table: Table, parts: Decomposition) -> np.ndarray:
    """Return which columns are no keys."""
    names = table.sheet.column_names() if table.sheet else [""] * table.matrix.shape[1]
    is_named = np.array([(name or str(place + 1)) in parts.labels for place, name in enumerate(names)])
    return ~is_named | parts.sparse.any(axis=0) | parts.noise.any(axis=0)  # two may have one name


def _warnings(parts: Decomposition) -> Iterator[str]:
    if parts.labels:
        yield f"these columns were taken as keys and left alone: {', '.join(parts.labels)}; --labels names others"
    yield from parts.warnings
    if parts.noise_level is None and not parts.converged:
        yield f"the solve did not converge in {parts.iterations} iterations (gap {parts.gap:.2g}); raise --max-iter"
    elif not parts.converged:
        yield "the refit did not settle, so its rank and outliers are in doubt"
    if np.count_nonzero(parts.sparse) > outliers.MOST_LISTED:
        yield f"{OUTLIERS} lists only the worst {outliers.MOST_LISTED:,}"


def _spoilt_keys(table: Table, is_reading: np.ndarray, form: str) -> Iterator[str]:
    """Warn of each column of long ids or of codes that passes through floats."""
    if (sheet := table.sheet) is None:
        return
    for place, is_read in zip(sheet.columns, is_reading, strict=True):
        if not needs_its_text(sheet.cells_of(place)):
            continue
        if is_read:
            yield f"column {place + 1} looks like ids or codes, but was taken as readings; --labels leaves it alone"
        elif form in ("npy", "mat"):
            yield f"{form} holds only floats, so the keys in column {place + 1} lose digits or leading zeros"


def _scale_warnings(scales: np.ndarray) -> Iterator[str]:
    small, large = np.quantile(scales, (0.05, 0.95), method="nearest")
    if large >= WIDE_SCALES * small:
        yield (
            f"the columns' scales differ widely, from {small:.2g} to {large:.2g}, so the large ones decide; "
            "if they are in different units, use --scale-columns"
        )
