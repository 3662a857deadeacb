import datetime
import json
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest
from commands import COMMAND

from rpca_app.media.tables.matrix_files import read_matrix


@pytest.fixture
def tables():
    """A true table, and the same with a fault and a hole."""
    rng = np.random.default_rng(0)
    readings = 20 + rng.normal(size=(80, 1)) * [1, -2, 3, 1, 2] + rng.normal(0, 0.05, (80, 5))
    truth = pd.DataFrame(readings.round(2), columns=list("abcde")).assign(id=np.arange(100, 180), site="north")
    given = truth.copy()
    given.loc[7, "b"], given.loc[9, "c"] = 70, np.nan
    return truth, given


FILES = {
    "csv": (lambda frame, path: frame.to_csv(path, index=False), pd.read_csv),
    "csv.gz": (lambda frame, path: frame.to_csv(path, index=False), pd.read_csv),
    "xlsx": (lambda frame, path: frame.to_excel(path, index=False), pd.read_excel),
    "parquet": (pd.DataFrame.to_parquet, pd.read_parquet),
}


@pytest.mark.parametrize("read_as", FILES)
@pytest.mark.parametrize("written_as", ["csv.gz", "xlsx", "parquet"])
def test_cleaned_changes_only_the_fault_and_the_hole(cli, tmp_path, tables, read_as, written_as):
    truth, given = tables
    FILES[read_as][0](given, tmp_path / f"t.{read_as}")
    outcome = cli("decompose", f"t.{read_as}", "--refit", "--scale-columns", "--format", written_as)
    assert "keys and left alone: id;" in outcome.err
    cleaned, sparse = (
        FILES[written_as][1](tmp_path / "t_rpca" / f"{name}.{written_as}") for name in ("cleaned", "sparse")
    )
    assert np.argwhere((cleaned != given).to_numpy()).tolist() == [[7, 1], [9, 2]]
    pd.testing.assert_frame_equal(cleaned, truth, atol=0.3, check_dtype=False)
    assert (sparse.id == truth.id).all() and np.count_nonzero(sparse[list("abcde")]) == 1


def test_a_workbooks_text_stays_text_and_its_errors_are_missing(cli, tmp_path, tables):
    book = openpyxl.Workbook()
    book.active.append(["when", "note", *"abcde"])
    for day, row in enumerate(tables[0][list("abcde")].to_numpy().tolist()):
        book.active.append([datetime.datetime(2026, 1, 1) + datetime.timedelta(day), "=1+1", *row])
        book.active.cell(day + 2, 2).data_type = "s"
    book.active["D5"] = "#DIV/0!"
    book.create_sheet("other")["A1"] = 1
    book.save(tmp_path / "t.xlsx")
    cli("decompose", "t.xlsx").assert_refused("Sheet, other", "--variable")
    assert "1 cells hold a spreadsheet's error" in cli("decompose", "t.xlsx", "--variable", "Sheet", "--refit").err
    cleaned = openpyxl.load_workbook(tmp_path / "t_rpca" / "cleaned.xlsx").active
    assert (cleaned["A2"].value, cleaned["B2"].value, cleaned["B2"].data_type) == (
        datetime.datetime(2026, 1, 1),
        "=1+1",
        "s",
    )
    assert cleaned["D5"].value == pytest.approx(tables[0].b[3], abs=0.3)


def test_good_cells_keep_their_text_and_labels_can_be_named(cli, tmp_path, tables):
    lines = tables[1].to_csv(index=False, sep=";", decimal=",", float_format="%+.2f", na_rep="#WERT!").splitlines()
    (tmp_path / "t.csv").write_text("\n".join(lines))
    cli("decompose", "t.csv", "--refit", "--labels", "b,id")
    cleaned = (tmp_path / "t_rpca" / "cleaned.csv").read_text().splitlines()
    assert [number for number, (old, new) in enumerate(zip(lines, cleaned, strict=True)) if old != new] == [10]
    assert json.loads((tmp_path / "t_rpca" / "report.json").read_text())["labels"] == ["b", "id"]
    cli("decompose", "t.csv", "--labels", "f", "-o", "other").assert_refused("--labels", "'f'", status=2)


def as_text(path):
    """Every cell as it is spelt."""
    if path.suffix == ".parquet":
        return pd.read_parquet(path).astype(str)
    return pd.read_excel(path, dtype=str) if path.suffix == ".xlsx" else pd.read_csv(path, dtype=str)


@pytest.mark.parametrize("read_as", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize("written_as", ["csv", "xlsx", "parquet"])
def test_long_ids_and_postcodes_keep_every_digit(cli, tmp_path, tables, read_as, written_as):
    ids, codes = 1234567890123456789 + np.arange(80), [f"{1067 + 13 * row:05d}" for row in range(80)]
    given = tables[1].assign(id=ids.astype(str) if read_as == "xlsx" else ids, zip=codes)
    FILES[read_as][0](given, tmp_path / f"t.{read_as}")
    assert cli("decompose", f"t.{read_as}", "--refit", "--format", written_as).status == 0
    for part in ("cleaned", "sparse"):
        written = as_text(tmp_path / "t_rpca" / f"{part}.{written_as}")
        assert (written.id.tolist(), written.zip.tolist()) == (list(map(str, ids)), codes)


def test_keys_that_an_array_cannot_hold_are_warned_of(cli, tmp_path, tables):
    tables[1].assign(id=1234567890123456789 + np.arange(80)).to_csv(tmp_path / "t.csv", index=False)
    assert "the keys in column 6 lose digits" in cli("decompose", "t.csv", "--refit", "--format", "npy").err
    assert "column 6 looks like ids" in cli("decompose", "t.csv", "--labels", "a", "--max-iter", 5, "-o", "other").err


@pytest.mark.parametrize(
    "index",
    [pd.date_range("2026-01-01 00:00:00.000000001", periods=80, name="at"), pd.RangeIndex(500, 580, name="at")],
    ids=["nanoseconds", "a range"],
)
def test_a_parquet_files_index_stays_and_needs_no_pandas(cli, tmp_path, tables, index):
    given = tables[1].assign(a=(100 * tables[1].a).astype(int)).set_index(index)
    given.to_parquet(tmp_path / "t.parquet")
    cli("decompose", "t.parquet", "--refit", "--scale-columns")
    low_rank = pd.read_parquet(tmp_path / "t_rpca" / "low_rank.parquet")
    assert low_rank.index.equals(index) and low_rank.a.dtype == float
    (tmp_path / "pandas.py").write_text("raise ImportError")
    command = [*COMMAND, "decompose", "t.parquet", "--refit", "--format", "csv", "-o", "csv"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert as_text(tmp_path / "csv" / "cleaned.csv")["at"].tolist() == list(map(str, index))


def test_a_decimal_mark_applies_to_a_workbooks_text_alone(cli, tmp_path, tables):
    given = tables[0][list("abcde")].astype(object)
    given.loc[3, "a"], given.loc[4, "a"] = "8,186", 1.234
    given.to_excel(tmp_path / "t.xlsx", index=False)
    cli("decompose", "t.xlsx").assert_refused("line 5", "8,186", "--decimal")
    for mark, value in ((",", 8.186), (".", 8186)):
        matrix = read_matrix(tmp_path / "t.xlsx", None, None, mark).matrix
        np.testing.assert_array_equal(matrix, given.replace("8,186", str(value)).to_numpy(float))


def test_merged_cells_are_missing_and_filled_in(cli, tmp_path, tables):
    tables[0].to_excel(tmp_path / "t.xlsx", index=False)
    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    book.active.merge_cells("A10:A11")
    book.active.merge_cells("G2:G9")
    book.save(tmp_path / "t.xlsx")
    assert "merged cells A10:A11" in cli("decompose", "t.xlsx", "--refit").err
    cleaned = openpyxl.load_workbook(tmp_path / "t_rpca" / "cleaned.xlsx").active
    assert cleaned["A11"].value == pytest.approx(tables[0].a[9], abs=0.3)
    assert [cells.coord for cells in cleaned.merged_cells.ranges] == ["G2:G9"]
