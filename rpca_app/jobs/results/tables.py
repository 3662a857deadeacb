"""CSV that spreadsheets open safely."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from rpca_app.media.tables.formulas import as_text


def to_csv(columns: Sequence[str], rows: Iterable[dict[str, Any]]) -> str:
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(columns)
    table.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    return as_text(value) if isinstance(value, str) else value
