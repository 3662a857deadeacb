"""Keeping text from being run by a spreadsheet."""

import re

NEGATIVE_NUMBER = re.compile(r"-\d[\d.,]*")


def as_text(cell: str) -> str:
    """An apostrophe in front of what starts like a formula."""
    is_formula = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
    return f"'{cell}" if is_formula and not NEGATIVE_NUMBER.fullmatch(cell) else cell
