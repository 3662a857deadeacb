"""One matrix, from a file to files."""

import time
from pathlib import Path
from typing import Any

import numpy as np

from rpca_app import __version__
from rpca_app.errors import InputError, check_choice
from rpca_app.jobs.results.folder import REPORT, result_folder
from rpca_app.lowrank.decompose import decompose
from rpca_app.media.tables.matrix_files import MATRIX_FORMATS, check_results_fit, format_of, read_matrix, write_matrix

REPORT_SCHEMA = 1
PARTS = ("low_rank", "sparse", "noise")


def decompose_file(
    path: Path,
    output: Path,
    form: str | None,
    overwrite: bool,
    reading: dict[str, Any],
    solver: dict[str, Any],
    progress: Any,
) -> dict[str, Any]:
    """`reading` holds the options of `read_matrix`, and `solver` those of `decompose`."""
    form = form or format_of(path)
    check_choice("format", form, MATRIX_FORMATS)
    matrix, notes = read_matrix(path, **reading)
    check_results_fit(path, form, matrix)
    missing = np.isnan(matrix) if matrix.dtype.kind == "f" else np.zeros(matrix.shape, bool)
    files = {part: f"{part}.{form}" for part in PARTS}
    with result_folder(output, [*files.values(), REPORT], [path], overwrite) as folder:
        started = time.perf_counter()
        try:
            parts = decompose(matrix, observed=~missing, progress=progress, **solver)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        if blank := int(missing.all(axis=0).sum() + missing.all(axis=1).sum()):
            notes.append(f"{blank} rows or columns have no known entry, so they are filled with 0")
        if not parts.converged:
            notes.append(
                f"the solve did not converge in {parts.iterations} iterations (gap {parts.gap:.2g}); raise --max-iter"
            )
        report = {
            "schema": REPORT_SCHEMA,
            "version": __version__,
            "input": str(path),
            "rows": matrix.shape[0],
            "columns": matrix.shape[1],
            "missing": int(missing.sum()),
            "nonzeros": int(np.count_nonzero(parts.sparse)),
            **parts.summary(),
            "warnings": notes,
            "outputs": files,
            "settings": solver,
            "seconds": round(time.perf_counter() - started, 3),
        }
        for part, name in files.items():
            write_matrix(folder.stage(name), form, part, getattr(parts, part))
        folder.stage_json(REPORT, report)
    return report
