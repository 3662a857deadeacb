"""What report.json says of a matrix. docs/files.md says what each key means."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, NotRequired, TypedDict, cast

import numpy as np

from rpca_app import __version__
from rpca_app.jobs.matrix.outliers import MOST_LISTED, OUTLIERS
from rpca_app.lowrank.result import Decomposition
from rpca_app.lowrank.tables.columns import column_noise, column_scales
from rpca_app.media.tables.csv_matrix import Table
from rpca_app.media.tables.key_cells import needs_its_text

REPORT_SCHEMA = 1
WIDE_SCALES = 100  # the ratio of large columns to small ones


class Summary(TypedDict):
    """The keys of `Decomposition.summary`."""

    rank: int
    iterations: int
    converged: bool
    gap: float | None
    objective: float
    weight: float
    delta: float
    noise_level: NotRequired[float]


class MatrixReport(Summary):
    schema: int
    version: str
    input: str
    rows: int
    columns: int
    missing: int
    nonzeros: int
    labels: list[str]
    noise_found: bool
    column_noise: list[float] | None
    column_scales: list[float] | None
    warnings: list[str]
    outputs: dict[str, str]
    settings: dict[str, Any]  # the options of `decompose` that were given
    seconds: float


class Columns(NamedTuple):
    """What is known of each column of a table, once it is split."""

    is_reading: np.ndarray  # false for a key
    missing: np.ndarray  # the number of its holes
    noise: np.ndarray
    scales: np.ndarray
    are_scaled: bool  # whether the solve divided each by its scale

    @classmethod
    def of(cls, table: Table, parts: Decomposition, *, are_scaled: bool) -> "Columns":
        matrix = table.matrix
        known = ~np.isnan(matrix) if matrix.dtype.kind == "f" else np.ones(matrix.shape, bool)
        return cls(
            is_reading=_readings(table, parts),
            missing=np.count_nonzero(~known, axis=0),
            noise=column_noise(parts, known),
            scales=column_scales(matrix, known),
            are_scaled=are_scaled,
        )


def make_report(
    path: Path,
    table: Table,
    parts: Decomposition,
    columns: Columns,
    *,
    form: str,
    outputs: dict[str, str],
    settings: dict[str, Any],
    seconds: float,
) -> MatrixReport:
    return {
        "schema": REPORT_SCHEMA,
        "version": __version__,
        "input": str(path),
        "rows": table.matrix.shape[0],
        "columns": table.matrix.shape[1],
        "missing": int(columns.missing.sum()),
        "nonzeros": int(np.count_nonzero(parts.sparse)),
        **cast(Summary, parts.summary()),
        "labels": list(parts.labels),
        "noise_found": parts.noise_found,
        "column_noise": None if parts.noise_level is None else columns.noise.tolist(),
        "column_scales": columns.scales.tolist() if columns.are_scaled else None,
        "warnings": [
            *table.notes,
            *_solve_warnings(parts),
            *_scale_warnings(columns),
            *_spoilt_keys(table, columns.is_reading, form),
        ],
        "outputs": outputs,
        "settings": settings,
        "seconds": round(seconds, 3),
    }


def _readings(table: Table, parts: Decomposition) -> np.ndarray:
    """Return which columns are no keys."""
    names = table.sheet.column_names() if table.sheet else [""] * table.matrix.shape[1]
    is_named = np.array([(name or str(place + 1)) in parts.labels for place, name in enumerate(names)])
    return ~is_named | parts.sparse.any(axis=0) | parts.noise.any(axis=0)  # two may have one name


def _solve_warnings(parts: Decomposition) -> Iterator[str]:
    if parts.labels:
        yield f"these columns were taken as keys and left alone: {', '.join(parts.labels)}; --labels names others"
    yield from parts.warnings
    if parts.noise_level is None and not parts.converged:
        yield f"the solve did not converge in {parts.iterations} iterations (gap {parts.gap:.2g}); raise --max-iter"
    elif not parts.converged:
        yield "the refit did not settle, so its rank and outliers are in doubt"
    if np.count_nonzero(parts.sparse) > MOST_LISTED:
        yield f"{OUTLIERS} lists only the worst {MOST_LISTED:,}"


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


def _scale_warnings(columns: Columns) -> Iterator[str]:
    if columns.are_scaled:
        return
    small, large = np.quantile(columns.scales[columns.is_reading], (0.05, 0.95), method="nearest")
    if large >= WIDE_SCALES * small:
        yield (
            f"the columns' scales differ widely, from {small:.2g} to {large:.2g}, so the large ones decide; "
            "if they are in different units, use --scale-columns"
        )
