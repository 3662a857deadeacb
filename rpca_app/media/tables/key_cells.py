"""Cells that look like numbers, but that a float would spoil: long ids, and codes that begin with a zero."""

import re
from collections.abc import Iterable

SPOILT_BY_A_FLOAT = re.compile(r"[-+]?(?:0\d+|\d{16,})")  # a spreadsheet keeps 15 digits
PLAIN_WHOLE_NUMBER = re.compile(r"0|-?[1-9]\d{0,18}")


def needs_its_text(cells: Iterable[str]) -> bool:
    return any(cell and SPOILT_BY_A_FLOAT.fullmatch(cell) for cell in cells)


def as_whole_numbers(cells: list[str]) -> list[int | None] | None:
    """Return the cells as integers of 64 bits, or None if any would then be spelt otherwise."""
    if not all(PLAIN_WHOLE_NUMBER.fullmatch(cell) for cell in cells if cell):
        return None
    numbers = [int(cell) if cell else None for cell in cells]
    return numbers if all(abs(number or 0) < 2**63 for number in numbers) else None
