"""Tables in Parquet files. Results have the same columns."""

from pathlib import Path
from typing import Any

import numpy as np

from rpca_app.errors import InputError, cause
from rpca_app.media.tables.csv_matrix import Table
from rpca_app.media.tables.csv_sheet import Sheet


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
    texts = [
        [""] * table.num_rows
        if place in places
        else ["" if value is None else str(value) for value in column.to_pylist()]
        for place, column in enumerate(table.columns)
    ]
    records = dict(enumerate([table.column_names, *map(list, zip(*texts, strict=True))], 1))
    return Table(matrix, [], Sheet(records, list(records)[1:], places, 1, ",", ".", "utf-8", origin=path))


def write_parquet(path: Path, sheet: Sheet, matrix: np.ndarray, changed: np.ndarray, given: np.ndarray) -> None:
    """Write the table with `matrix` in the `changed` cells. A column keeps its type if that holds them."""
    import pyarrow as pa
    from pyarrow import parquet

    is_own = sheet.origin is not None and sheet.name is None
    table = _opened(sheet.origin) if sheet.origin is not None and is_own else _from_records(sheet)
    for place, values, rows in zip(sheet.columns, np.where(changed, matrix, given).T, changed.T, strict=True):
        if rows.any() or not is_own:
            column, kind = pa.array(values, from_pandas=True), table.field(place).type
            if is_own and not rows.all() and _holds(kind, column):
                column = column.cast(kind)
            else:  # pandas would turn the column back into the type that it noted
                table = table.replace_schema_metadata(None)
            table = table.set_column(place, table.field(place).name, column)
    with path.open("wb") as file:
        parquet.write_table(table, file)


def _holds(kind: Any, column: Any) -> bool:
    import pyarrow as pa

    try:
        column.cast(kind)
    except pa.ArrowException:
        return False
    return True


def _from_records(sheet: Sheet) -> Any:
    import pyarrow as pa

    rows, names = [sheet.records[line] for line in sheet.lines], sheet.header_names()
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
