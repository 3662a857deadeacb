"""Keeping text from being run by a spreadsheet."""

import re

NEGATIVE_NUMBER = re.compile(r"-\d[\d.,]*")
# Some locales split a line at semicolons or tabs, and then pay no heed to the quotes around a cell.
FORMULA_START = re.compile(r"""^(?=[\t\r]|\s*[-=+@])|(?<=[;\t\r\n])(?=[ "]*[-=+@])""")


def as_text(cell: str) -> str:
    """Put an apostrophe in front of whatever starts like a formula."""
    is_plain = cell[:1] not in "-=+@ " and ";" not in cell and cell.isprintable()  # many times quicker than the pattern
    return cell if is_plain else FORMULA_START.sub("'", cell)


def as_text_or_number(cell: str) -> str:
    """Return the same for a cell of the user's own table, where a negative number is meant as one."""
    return cell if NEGATIVE_NUMBER.fullmatch(cell) else as_text(cell)


def as_path(path: str | None) -> str | None:
    """Return the same relative path, begun so that it needs no apostrophe, which would spoil it."""
    return f"./{path}" if path and FORMULA_START.match(path) else path
