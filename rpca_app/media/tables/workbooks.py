"""Tables in xlsx workbooks. Results are the same sheet with other numbers, so its text and its formats stay."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from rpca_app.errors import InputError, cause
from rpca_app.media.tables.csv_matrix import Row, Table, table_of
from rpca_app.media.tables.csv_sheet import Sheet

LARGEST_SHEET = (1_048_576, 16_384)


def read_workbook(path: Path, name: str | None, header: bool | None, decimal: str | None) -> Table:
    book = _opened(path)
    filled = [sheet.title for sheet in book.worksheets if any(cell is not None for row in sheet.values for cell in row)]
    name = filled[0] if name is None and len(filled) == 1 else name
    if name not in filled:
        raise InputError(
            f"{path}: " + (f"has the sheets {', '.join(filled)}; choose one with --variable" if filled else "is empty")
        )
    records = {line: list(map(_text, row)) for line, row in enumerate(book[name].values, 1)}
    rows = [Row(line, cells) for line, cells in records.items() if any(cells)]
    table = table_of(path, records, rows, header, decimal or ".", ",", "utf-8-sig")
    assert table.sheet is not None
    formulas = (cell for row in _opened(path, formulas=True)[name].rows for cell in row if cell.data_type == "f")
    if unknown := sum(book[name][cell.coordinate].value is None for cell in formulas):
        table.notes.append(f"{unknown} formulas have no stored result, and were taken as missing")
    return table._replace(sheet=table.sheet._replace(origin=path, name=name))


def write_workbook(path: Path, sheet: Sheet, matrix: np.ndarray, changed: np.ndarray, given: np.ndarray) -> None:
    """Write the sheet with `matrix` in the `changed` cells. Formulas become their results."""
    if sheet.origin is not None and sheet.name is not None:
        book = _opened(sheet.origin)
        for other in set(book.sheetnames) - {sheet.name}:
            del book[other]
        page = book[sheet.name]
        book.active, page.sheet_state = page, "visible"
    else:
        book, page = _from_records(sheet)
        matrix, changed = np.where(changed, matrix, given), np.ones(matrix.shape, bool)
    for row, column in np.argwhere(changed):
        value = float(matrix[row, column])
        page.cell(sheet.lines[row], sheet.columns[column] + 1).value = None if np.isnan(value) else value
    with path.open("wb") as file:
        book.save(file)


def _from_records(sheet: Sheet) -> tuple[Any, Any]:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    page = (book := Workbook()).active
    for line, cells in sheet.records.items():
        for place, text in enumerate(cells, 1):
            if text:
                page.cell(line, place, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text)).data_type = "s"  # never a formula
    return book, page


def _opened(path: Path, formulas: bool = False) -> Any:
    from openpyxl import load_workbook

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            return load_workbook(file, data_only=not formulas, keep_links=False)
    except Exception as error:  # the reader raises errors of many types on a damaged file
        raise InputError(f"{path}: is not a readable workbook: {cause(error)}") from error


def _text(value: object) -> str:
    return "" if value is None else str(int(value) if isinstance(value, bool) else value).strip()
