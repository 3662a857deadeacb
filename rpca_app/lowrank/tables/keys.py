"""Recognising keys: the columns that say which row it is, such as ids, years and timestamps, and are no readings."""

import re
from collections.abc import Sequence

import numpy as np

from rpca_app.errors import SettingError

KEY_NAME = re.compile(
    r"(?i:^|[^a-z])(?i:id|key|index|idx|no|nr|(?:post|zip|bar)?code|zip|plz|phone|serial|sku"
    r"|year|yr|quarter|month|week|day|date|hour|time|timestamp|datetime)\W*$"
    r"|[a-z]I[dD]$|^Unnamed: 0$"
)
FEWEST_ROWS = 6
MOSTLY = 0.8  # of the steps between rows, which are equal in a counter or a clock that skips a few
# Years, dates written as 20240131, and seconds and milliseconds since 1970.
CALENDARS = ((1800, 2100), (1900_01_01, 2100_12_31), (6e8, 4e9), (6e11, 4e12))
SERIAL_DATES = (25_000, 60_000)  # a spreadsheet's days from 1968 to 2064, whose fraction is the time of day


def key_columns(data: np.ndarray, names: Sequence[str], labels: Sequence[str | int] | None) -> list[int]:
    """Return the places of the keys: those that `labels` gives by name or place, or else those that look like keys."""
    if labels is not None:
        return sorted({_place_of(label, names) for label in labels})
    columns = [column[~np.isnan(column)] for column in data.astype(np.float64).T]
    named = [place for place, name in enumerate(names) if KEY_NAME.search(name) and _may_be_a_key(columns[place])]
    found = sorted({*named, *(place for place, column in enumerate(columns) if _counts_on(column))})
    # Where most columns count on, that is the table's pattern.
    found = found if 2 * len(found) <= len(names) else named
    return found if len(found) < len(names) else []


def _place_of(label: str | int, names: Sequence[str]) -> int:
    if isinstance(label, int) and 0 <= label < len(names):
        return label
    if label not in names:
        raise SettingError(f"labels must name columns of numbers ({', '.join(names)}), not {label!r}")
    return list(names).index(str(label))


def _may_be_a_key(column: np.ndarray) -> bool:
    return np.array_equal(column, np.rint(column)) or _is_ordered(column)


def _is_ordered(column: np.ndarray) -> bool:
    steps = np.diff(column)
    return bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))


def _counts_on(column: np.ndarray) -> bool:
    if len(column) < FEWEST_ROWS or not _is_ordered(column):
        return False
    steps = np.diff(column)
    is_whole = np.array_equal(column, np.rint(column))
    usual = np.median(steps)
    is_regular = usual != 0 and np.isclose(steps, usual, rtol=0.01, atol=0).mean() >= MOSTLY

    def lies_in(low: float, high: float) -> bool:
        return bool(low <= column.min() and column.max() <= high)

    if is_whole:
        return bool(is_regular) or any(lies_in(*calendar) for calendar in CALENDARS)
    return bool(is_regular) and any(lies_in(*calendar) for calendar in (SERIAL_DATES, *CALENDARS))
