"""Tables in Parquet files. Results have the same columns."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from rpca_app.errors import InputError, cause
from rpca_app.media.tables.csv_matrix import Table
from rpca_app.media.tables.csv_sheet import Sheet
from rpca_app.media.tables.key_cells import as_whole_numbers, needs_its_text

EMPTY_FRACTION = re.compile(r"\.0+(?!\d)")


def read_parquet(path: Path) -> Table:
    import pyarrow as pa

    table = _opened(path)
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_decimal)
    places = [
        place
        for place, field in enumerate(table.schema)
        if field.name not in index and any(is_kind(field.type) for is_kind in kinds)
    ]
    if not places or table.num_rows == 0:
        raise InputError(f"{path}: holds no rows of numbers")
    matrix = np.column_stack([table[place].cast(pa.float64(), safe=False).to_numpy() for place in places])
    names = table.column_names
    texts = list(map(_texts, table.columns))
    for entry in index:
        if _is_telling_range(entry, table.num_rows):
            names.append(entry["name"] or "index")
            texts.append(list(map(str, range(entry["start"], entry["stop"], entry["step"]))))
    records = dict(enumerate([names, *map(list, zip(*texts, strict=True))], 1))
    return Table(matrix, [], Sheet(records, list(records)[1:], places, 1, ",", ".", "utf-8", origin=path))


def _is_telling_range(entry: Any, rows: int) -> bool:
    """Tell whether an index of pandas, which only the metadata holds, does more than count the rows."""
    if not isinstance(entry, dict):
        return False
    numbers = range(entry["start"], entry["stop"], entry["step"])
    return len(numbers) == rows and (entry["name"] is not None or numbers != range(rows))


def _texts(column: Any) -> list[str]:
    """Spell a column as Arrow does, since Python's own types hold no nanoseconds. Doubles need no text."""
    import pyarrow as pa

    if pa.types.is_float64(column.type):
        return [""] * len(column)
    if pa.types.is_boolean(column.type):
        column = column.cast(pa.int8())
    is_time = pa.types.is_timestamp(column.type) or pa.types.is_time(column.type)
    with suppress(pa.ArrowException):  # a list has no such spelling
        column = column.cast(pa.string())
    texts = ["" if value is None else str(value) for value in column.to_pylist()]
    return [EMPTY_FRACTION.sub("", text) for text in texts] if is_time else texts


def write_parquet(path: Path, sheet: Sheet, matrix: np.ndarray, changed: np.ndarray, given: np.ndarray) -> None:
    """Write the table with `matrix` in the `changed` cells. A column keeps its type if that holds them."""
    import pyarrow as pa
    from pyarrow import parquet

    is_own = sheet.origin is not None and sheet.name is None
    table = _opened(sheet.origin) if sheet.origin is not None and is_own else _from_records(sheet)
    for place, values, rows in zip(sheet.columns, np.where(changed, matrix, given).T, changed.T, strict=True):
        field = table.field(place)
        column = pa.array(values, from_pandas=True)
        if not rows.any():
            column = table[place] if is_own else _unchanged_column(sheet.cells_of(place), column)
        elif is_own and not rows.all() and _holds(field.type, column):
            column = column.cast(field.type)
        elif is_own:
            table = _noted_as_floats(table, field.name)
        table = table.set_column(place, field.with_type(column.type).with_nullable(True), column)
    with path.open("wb") as file:
        parquet.write_table(table, file)


def _unchanged_column(cells: list[str], floats: Any) -> Any:
    import pyarrow as pa

    if not needs_its_text(cells):
        return floats
    numbers = as_whole_numbers(cells)
    return pa.array(cells) if numbers is None else pa.array(numbers, pa.int64())


def _noted_as_floats(table: Any, name: str) -> Any:
    """Change what pandas noted of a column, or it would turn it back into its old type. The index stays noted."""
    if not (noted := table.schema.pandas_metadata):
        return table
    for column in noted["columns"]:
        if column.get("field_name") == name:
            column.update(pandas_type="float64", numpy_type="float64", metadata=None)
    return table.replace_schema_metadata(table.schema.metadata | {b"pandas": json.dumps(noted).encode()})


def _holds(kind: Any, column: Any) -> bool:
    import pyarrow as pa

    try:
        column.cast(kind)
    except pa.ArrowException:
        return False
    return True


def _from_records(sheet: Sheet) -> Any:
    import pyarrow as pa

    rows = [sheet.records[line] for line in sheet.lines]
    names = sheet.header_names()
    width = max(min(map(len, rows)), sheet.columns[-1] + 1)
    names = [names[place] if place < len(names) and names[place] else str(place + 1) for place in range(width)]
    return pa.table([[row[place] for row in rows] for place in range(width)], names=names)


def _opened(path: Path) -> Any:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        with path.open("rb") as file:
            return parquet.ParquetFile(file).read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: is not a readable Parquet file: {cause(error)}") from error
