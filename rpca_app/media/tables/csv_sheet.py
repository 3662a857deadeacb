"""A table as it was read, so that results can be written in its cells."""

import csv
import io
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rpca_app.media.tables.formulas import as_text_or_number


class Sheet(NamedTuple):
    records: dict[int, list[str]]  # the cells as they were, by the number of their line
    lines: list[int]  # of the matrix's rows
    columns: list[int]  # the places of the matrix's columns in a record
    header: int | None  # the line that names them
    delimiter: str
    decimal: str
    encoding: str
    origin: Path | None = None  # a workbook or a Parquet file, of which the results are changed copies
    name: str | None = None  # of the workbook's sheet

    @property
    def is_bare(self) -> bool:
        """With no heading and no labels."""
        above = (cells for line, cells in self.records.items() if line < self.lines[0])
        has_heading = any(any(cells) and not cells[0].startswith("#") for cells in above)
        return not has_heading and self._label_columns == []

    @property
    def _label_columns(self) -> list[int]:
        rows = [self.records[line] for line in self.lines]
        others = sorted(set(range(min(map(len, rows)))) - set(self.columns))
        return [column for column in others if any(row[column] for row in rows)]

    def row_names(self) -> list[str]:
        """Empty for a row that has none."""
        labels = self._label_columns
        return [" ".join(self.records[line][column] for column in labels).strip() for line in self.lines]

    def cells_of(self, place: int) -> list[str]:
        """Return the text of a record's column, in each of the matrix's rows."""
        return [self.records[line][place] for line in self.lines]

    def header_names(self) -> list[str]:
        names = [] if self.header is None else self.records[self.header]
        if len(names) == self.columns[-1] and self.columns[0] == 1:  # R names no column of row names
            names = ["", *names]
        return names

    def column_names(self) -> list[str]:
        names = self.header_names()
        return [names[column] if column < len(names) else "" for column in self.columns]


def bare_sheet(shape: tuple[int, ...]) -> Sheet:
    """Return that of a matrix that came with no text."""
    lines = list(range(1, shape[0] + 1))
    return Sheet({line: [""] * shape[1] for line in lines}, lines, list(range(shape[1])), None, ",", ".", "utf-8")


def as_csv(sheet: Sheet, matrix: np.ndarray, changed: np.ndarray) -> bytes:
    """Return the sheet with `matrix` in the `changed` cells, and its own text in the others.

    A bare table gets commas and decimal points, which every program reads. Any other keeps its own.
    """
    delimiter = "," if sheet.is_bare or sheet.delimiter == " " else sheet.delimiter
    decimal = "." if sheet.is_bare else sheet.decimal
    rows = dict(zip(sheet.lines, zip(matrix, changed, strict=True), strict=True))
    text = io.StringIO()
    table = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    for line, record in sheet.records.items():
        is_comment = sheet.delimiter == " " and record[:1] != [] and record[0].startswith("#")
        cells = list(map(as_text_or_number, " ".join(record).split(",") if is_comment else record))
        if line in rows:
            values, are_changed = rows[line]
            for column, value, is_changed in zip(sheet.columns, values.tolist(), are_changed, strict=True):
                own = record[column]
                keeps_its_text = not is_changed and own and (decimal == sheet.decimal or own.isdecimal())
                cells[column] = own if keeps_its_text else _written(value, decimal)
        if line <= sheet.lines[-1] or any(cells):
            table.writerow(cells)
    return text.getvalue().encode("utf-8" if sheet.is_bare else sheet.encoding)


def _written(value: float, decimal: str) -> str:
    return "" if np.isnan(value) else repr(value + 0.0).removesuffix(".0").replace(".", decimal)
