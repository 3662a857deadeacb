import datetime
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest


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
