"""CSV that spreadsheets open safely."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from rpca_app.media.tables.formulas import as_text


def to_csv(columns: Sequence[str], rows: Iterable[Mapping[str, Any]], guard: Callable[[str], str] = as_text) -> str:
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(columns)
    for row in rows:
        table.writerow([guard(cell) if isinstance(cell, str) else cell for cell in map(row.get, columns)])
    return text.getvalue()
