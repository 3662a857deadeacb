"""A matrix from CSV as spreadsheets save it. What is skipped is said; what is ambiguous is refused."""

import codecs
import csv
import io
import math
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rpca_app.errors import InputError
from rpca_app.media.tables.compression import read_unpacked
from rpca_app.media.tables.csv_sheet import Sheet

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none"}
ERROR_VALUE = re.compile(r"#[A-ZÄÖÜ/0_¡¿]+[!?]|#NV|#N/[BDV]|#{3,}|Err:\d{3}")
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LOOKS_NUMERIC = re.compile(r"[-+]?(?:[\d.,]*\d[\d.,' ]*(?:[eE][-+]?\d+)?|inf(?:inity)?)", re.IGNORECASE)
# Dates, times and addresses: 10.01.2026, 10. 1. 26, 2026.01.10 12.30, 10.0.0.1.
DOTTED = re.compile(r"\d+(?:\. ?\d+){2,}\.?(?:,? [\d.]+)?")
TOTALS = re.compile(r"(?:grand |sub)?totals?\b|sum(?:me)?\b|gesamt", re.IGNORECASE)
# By decimal mark: a number with optional groups of thousands.
NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}
# A spreadsheet's error values (#N/A, #DIV/0!, ####) start like a comment, but hold a row's place.
COMMENT = re.compile(r"#(?![^\s,;]*[!?]|(?i:n/[abdv]|nv\b)|#+[,;\t])")
TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2019": "'"})
# Their lines of numbers are not the rows of the matrix.
OTHER_FORMATS = {
    r"\A\s*%+ ?MatrixMarket": "a Matrix Market file",
    r"(?m)^# type: sparse (?:\w+ )?matrix": "a sparse matrix in Octave's text format",
}
HEAD_CHARACTERS = 1000
INVISIBLE = str.maketrans({"\ufeff": None, "\x1a": None})


class TypedNumber(str):
    """The text of a cell that holds a real number, as in a workbook. No decimal mark applies to it."""


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table(NamedTuple):
    matrix: np.ndarray  # with NaN for missing cells
    notes: list[str]  # on how it was read
    sheet: Sheet | None = None


def read_csv(path: Path, header: bool | None, decimal: str | None) -> Table:
    text, encoding = _text(path)
    records, filled, delimiter = _split(text, path)
    return table_of(path, records, filled, header, decimal, delimiter, encoding)


def table_of(
    path: Path,
    records: dict[int, list[str]],
    filled: list[Row],
    header: bool | None,
    decimal: str | None,
    delimiter: str,
    encoding: str,
) -> Table:
    """Return the matrix in a file's cells. `filled` holds the records that have anything, in plain characters."""
    errors = sum(bool(ERROR_VALUE.fullmatch(cell)) for row in filled for cell in row.cells if cell[:1] in ("#", "E"))
    if errors:
        filled = [
            Row(row.line, ["NaN" if ERROR_VALUE.fullmatch(cell) else cell for cell in row.cells]) for row in filled
        ]
    rows, notes = _body(filled, header, path)
    if errors:
        notes.append(f"{errors} cells hold a spreadsheet's error, such as #DIV/0!, and were taken as missing")
    shift = len(records[rows[0].line]) - len(rows[0].cells)  # by a column of row numbers
    width = max(len(row.cells) for row in rows)
    columns = [
        column for column in range(width) if any(row.cells[column : column + 1] not in ([], [""]) for row in rows)
    ]
    first = columns[0]
    stop = columns[-1] + 1
    _check_lengths(rows, stop, path)
    if len(rows) == 1:
        kept = list(range(first + _is_text(rows[0].cells[first]), stop))
    else:
        kept = [column for column in range(first, stop) if not _holds_labels(rows, column, path)]
    if any(TOTALS.match(cell) for cell in rows[-1].cells):
        notes.append(f"line {rows[-1].line} looks like totals, but was kept as data; delete it to leave it out")
    if left_out := [str(shift + column + 1) for column in range(width) if column not in kept]:
        notes.append(f"these columns have no numbers, so they were taken as labels: {', '.join(left_out)}")
    rows = [Row(row.line, [row.cells[column] for column in kept]) for row in rows]
    mark = decimal or _decimal_mark(rows, delimiter, path)
    matrix = np.array([[_number(cell, mark, row.line, path) for cell in row.cells] for row in rows])
    # Of a title, the names and a row of units, the names differ most from each other.
    variety = {row.line: len(set(row.cells) - {""}) for row in filled if row.line < rows[0].line}
    names = max((line for line in variety if 2 * variety[line] > len(kept)), key=variety.__getitem__, default=None)
    lines = [row.line for row in rows]
    places = [shift + column for column in kept]
    return Table(matrix, notes, Sheet(records, lines, places, names, delimiter, mark, encoding))


def _text(path: Path) -> tuple[str, str]:
    """Return the text, and the encoding to write it back in."""
    data = read_unpacked(path)
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:200]:  # UTF-16 with no mark
        encoding = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
        encoding = "utf-8-sig" if encoding or data.startswith(codecs.BOM_UTF8) else "utf-8"
    except UnicodeDecodeError:
        text = data.decode("latin-1")
        encoding = "latin-1"  # digits are the same in every code page
    if "\0" in text or data.startswith(b"PK\x03\x04"):
        raise InputError(f"{path}: is not text; save it as CSV, xlsx, Parquet, .npy or .mat")
    text = text.translate(INVISIBLE)
    for mark, kind in OTHER_FORMATS.items():
        if re.search(mark, text[:HEAD_CHARACTERS], re.IGNORECASE):
            raise InputError(f"{path}: is {kind}, which is not read; save it as CSV, .npy or .mat")
    return text, encoding


def _split(text: str, path: Path) -> tuple[dict[int, list[str]], list[Row], str]:
    """Return every record as it is, by its line; those that hold something, in plain characters; and the delimiter."""
    lines = io.StringIO(text, newline=None).read().split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0]):
        delimiter = declared[1]
        lines[0] = ""
    else:
        # Judged at the end of the file, away from any title. A comma may be a decimal mark, so it comes last.
        tail = [re.sub(r'"[^"]*"', "0", line) for line in lines if re.search(r"\d", line) and line[0] != "#"][-9:]
        delimiter = next((mark for mark in ";\t|," if 2 * sum(mark in line for line in tail) > len(tail)), " ")
        if delimiter == "," and all(re.fullmatch(r"\s*(\S*\d,\d\S*\s+)+\S*\d,\d\S*\s*", line) for line in tail):
            delimiter = " "
    comments = {number: line.split(delimiter) for number, line in enumerate(lines, 1) if COMMENT.match(line)}
    source = ("" if COMMENT.match(line) else line.strip(" ") for line in lines)
    reader = csv.reader((f"{line}\n" for line in source), delimiter=delimiter, skipinitialspace=True)
    try:
        records = dict(Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from error
    rows = [Row(line, [cell.translate(TYPOGRAPHY) for cell in cells]) for line, cells in records.items() if any(cells)]
    return records | {line: cells for line, cells in comments.items() if records.get(line) == []}, rows, delimiter


def _check_lengths(rows: list[Row], needed: int, path: Path) -> None:
    """Blame the odd row, be it the short or the long one."""
    if all(len(row.cells) >= needed for row in rows):
        return
    usual = Counter(min(len(row.cells), needed) for row in rows).most_common(1)[0][0]
    odd = next(row for row in rows if min(len(row.cells), needed) != usual)
    raise InputError(f"{path}: line {odd.line} has {len(odd.cells)} cells, but others have {usual}")


def _holds_labels(rows: list[Row], column: int, path: Path) -> bool:
    """Return whether the column is text, perhaps with gaps. A stray number in it is blamed, rather than the text."""
    filled = [row for row in rows if row.cells[column].lower() not in MISSING]
    numbers = [row for row in filled if not _is_text(row.cells[column])]
    if 0 < 2 * len(numbers) < len(filled):
        stray = numbers[0]
        raise InputError(
            f"{path}: line {stray.line}: {stray.cells[column][:40]!r} is a number, "
            f"but most of column {column + 1} is text"
        )
    return bool(filled) and not numbers


def _is_text(cell: str) -> bool:
    if DOTTED.fullmatch(cell):
        return not NUMBER[","].fullmatch(cell)
    return cell.lower() not in MISSING and not LOOKS_NUMERIC.fullmatch(cell)


def _body(rows: list[Row], header: bool | None, path: Path) -> tuple[list[Row], list[str]]:
    """Return the rows without titles and column names."""
    width = len(rows[-1].cells) if rows else 0

    def is_heading(cells: list[str]) -> bool:
        filled = [cell for cell in cells if cell.lower() not in MISSING]
        if not any(map(_is_text, filled)):
            return False
        return len(cells) < width or all(map(_is_text, filled))

    start = next((index for index, row in enumerate(rows) if not is_heading(row.cells)), len(rows))
    if start < len(rows) and header is not False:
        named = start > 0 and sum(map(bool, rows[start - 1].cells)) > 1
        if (header and not named) or (not named and _numbers_its_columns(rows[start:], path)):
            start += 1
    if start >= len(rows):
        raise InputError(f"{path}: holds no rows of numbers")
    # One row of nothing but names is what a reader expects to be left out.
    is_plain_header = start == 1 and len(rows[0].cells) >= width - 1 and all(map(_is_text, filter(None, rows[0].cells)))
    is_plain_header &= width == 1 or sum(map(bool, rows[0].cells)) > 1
    is_expected = start == 0 or is_plain_header or (start == 1 and bool(header))
    notes = [] if is_expected else [f"everything before line {rows[start].line} was taken as a heading"]
    body = rows[start:]
    # pandas and R leave the corner empty above a column that only counts the rows.
    if start and rows[start - 1].cells[0] == "" and len(body) > 1 and _counts([row.cells[0] for row in body]):
        return [Row(row.line, row.cells[1:]) for row in body], [*notes, "the first column was taken as row numbers"]
    return body, notes


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(number) for number in range(start, start + len(cells))] for start in (0, 1))


def _numbers_its_columns(rows: list[Row], path: Path) -> bool:
    cells = rows[0].cells
    if len(rows) < 2 or len(cells) < 3:
        return False
    if cells[0] == "" and _counts(cells[1:]):
        return True
    cells = cells[_is_text(cells[0]) or cells[0] == "" :]
    years = re.fullmatch(r"(19|20)\d\d", cells[0]) and cells == [
        str(int(cells[0]) + step) for step in range(len(cells))
    ]
    if years or (_counts(cells) and any(re.search(r"[.,]", cell) for cell in rows[1].cells)):
        raise InputError(
            f"{path}: line {rows[0].line} counts {cells[0]}, {cells[1]}…, "
            "so it may be column names; say --header or --no-header"
        )
    return False


def _decimal_mark(rows: list[Row], delimiter: str, path: Path) -> str:
    """Return the mark that the first cell which allows only one reading asks for."""
    doubtful = None
    for row in rows:
        for cell in row.cells:
            if isinstance(cell, TypedNumber):
                continue
            fits = [mark for mark in ".," if NUMBER[mark].fullmatch(cell)]
            if len(fits) == 1:
                return fits[0]
            if fits and ("," in cell or ("." in cell and delimiter == ";")):
                doubtful = doubtful or (row.line, cell)
    if doubtful:
        raise InputError(
            f"{path}: line {doubtful[0]}: {doubtful[1]!r} may be a decimal or thousands; say --decimal . or --decimal ,"
        )
    return "."


def _number(cell: str, mark: str, line: int, path: Path) -> float:
    if cell.lower() in MISSING:
        return math.nan
    if isinstance(cell, TypedNumber):
        return float(cell)
    if NUMBER[mark].fullmatch(cell):
        value = float(re.sub(rf"[^\d{mark}eE+-]", "", cell).replace(",", "."))
        if math.isfinite(value):
            return value
    raise InputError(f"{path}: line {line}: {cell[:40]!r} is not a finite number with the decimal mark {mark!r}")
