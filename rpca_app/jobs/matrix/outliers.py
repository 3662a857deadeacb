"""The list of a matrix's outliers, worst first."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rpca_app.lowrank.result import Decomposition
from rpca_app.media.tables.csv_matrix import Table

COLUMNS = ("row", "column", "value", "expected", "difference", "row_number", "column_number")
OUTLIERS = "outliers.csv"
MOST_LISTED = 100_000


def outlier_rows(
    table: Table, parts: Decomposition, scales: np.ndarray | float, first: int
) -> Iterator[dict[str, Any]]:
    """Return the rows of outliers.csv.

    Rows and columns go by their names if they have any. Their numbers count from `first`.
    """
    rows, columns = np.nonzero(parts.sparse)
    differences = table.matrix[rows, columns] - parts.low_rank[rows, columns]
    sizes = np.abs(differences) / np.broadcast_to(scales, table.matrix.shape[1])[columns]
    sheet = table.sheet
    row_names, column_names = (sheet.row_names(), sheet.column_names()) if sheet else ([], [])
    for place in np.argsort(-sizes, kind="stable")[:MOST_LISTED]:
        row, column = int(rows[place]), int(columns[place])
        yield {
            "row": (sheet and row_names[row]) or row + first,
            "column": (sheet and column_names[column]) or column + first,
            "value": float(table.matrix[row, column]),
            "expected": float(parts.low_rank[row, column]),
            "difference": float(differences[place]),
            "row_number": row + first,
            "column_number": column + first,
        }
