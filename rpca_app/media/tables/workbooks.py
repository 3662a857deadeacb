"""Tables in xlsx workbooks. Results are the same sheet with other numbers, so its text and its formats stay."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from rpca_app.errors import InputError, cause
from rpca_app.media.tables.csv_matrix import TYPOGRAPHY, Row, Table, TypedNumber, table_of
from rpca_app.media.tables.csv_sheet import Sheet
from rpca_app.media.tables.key_cells import needs_its_text

LARGEST_SHEET = (1_048_576, 16_384)


def read_workbook(path: Path, name: str | None, header: bool | None, decimal: str | None) -> Table:
    book = _opened(path)
    filled = [sheet.title for sheet in book.worksheets if any(cell is not None for row in sheet.values for cell in row)]
    name = filled[0] if name is None and len(filled) == 1 else name
    if name not in filled:
        raise InputError(
            f"{path}: " + (f"has the sheets {', '.join(filled)}; choose one with --variable" if filled else "is empty")
        )
    records = {line: list(map(_text, row)) for line, row in enumerate(book[name].rows, 1)}
    rows = [Row(line, list(map(_in_plain_characters, cells))) for line, cells in records.items() if any(cells)]
    table = table_of(path, records, rows, header, decimal, ",", "utf-8-sig")
    assert table.sheet is not None
    _drop_marked_text(table.sheet)
    if merged := _merged_among_numbers(book[name], table.sheet):
        table.notes.append(f"of the merged cells {merged[0].coord}, and any others, all but the first count as missing")
    formulas = (cell for row in _opened(path, formulas=True)[name].rows for cell in row if cell.data_type == "f")
    if unknown := sum(book[name][cell.coordinate].value is None for cell in formulas):
        table.notes.append(f"{unknown} formulas have no stored result, and were taken as missing")
    return table._replace(sheet=table.sheet._replace(decimal=".", origin=path, name=name))


def write_workbook(path: Path, sheet: Sheet, matrix: np.ndarray, changed: np.ndarray, given: np.ndarray) -> None:
    """Write the sheet with `matrix` in the `changed` cells. Formulas become their results."""
    if sheet.origin is not None and sheet.name is not None:
        book = _opened(sheet.origin)
        for other in set(book.sheetnames) - {sheet.name}:
            del book[other]
        page = book[sheet.name]
        book.active = page
        page.sheet_state = "visible"
        for cells in _merged_among_numbers(page, sheet):
            page.unmerge_cells(cells.coord)
    else:
        book, page = _from_records(sheet)
        matrix = np.where(changed, matrix, given)
        is_code = np.array([needs_its_text(sheet.cells_of(place)) for place in sheet.columns])
        changed = changed | ~is_code  # the others turn from text into numbers
    for row, column in np.argwhere(changed):
        value = float(matrix[row, column])
        page.cell(sheet.lines[row], sheet.columns[column] + 1).value = None if np.isnan(value) else value
    with path.open("wb") as file:
        book.save(file)


def _merged_among_numbers(page: Any, sheet: Sheet) -> list[Any]:
    return [
        cells
        for cells in page.merged_cells.ranges
        if cells.max_row >= sheet.lines[0]
        and any(cells.min_col <= place + 1 <= cells.max_col for place in sheet.columns)
    ]


def _drop_marked_text(sheet: Sheet) -> None:
    """Forget the spelling of numbers that were typed as text, so that another format has one decimal mark."""
    for line in sheet.lines:
        cells = sheet.records[line]
        for place in sheet.columns:
            if not (isinstance(cells[place], TypedNumber) or cells[place].isdecimal()):
                cells[place] = ""


def _from_records(sheet: Sheet) -> tuple[Any, Any]:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    page = (book := Workbook()).active
    for line, cells in sheet.records.items():
        for place, text in enumerate(cells, 1):
            if text:
                page.cell(line, place, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text)).data_type = "s"  # never a formula
    return book, page


def _opened(path: Path, *, formulas: bool = False) -> Any:
    from openpyxl import load_workbook

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            return load_workbook(file, data_only=not formulas, keep_links=False)
    except Exception as error:  # the reader raises errors of many types on a damaged file
        raise InputError(f"{path}: is not a readable workbook: {cause(error)}") from error


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int):  # a format such as 00000 is how a workbook keeps a postcode's zeros
        width = len(cell.number_format) if set(cell.number_format) == {"0"} else 1
        return TypedNumber(f"{value:0{width}d}")
    if isinstance(value, float):
        return TypedNumber(value)
    return "" if value is None else str(value).strip()


def _in_plain_characters(cell: str) -> str:
    return cell if isinstance(cell, TypedNumber) else cell.translate(TYPOGRAPHY)
