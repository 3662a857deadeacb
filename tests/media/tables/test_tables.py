import numpy as np
import pytest
from scipy.io import mmwrite
from scipy.sparse import coo_array

from rpca_app import InputError
from rpca_app.media.tables.csv_matrix import read_csv
from rpca_app.media.tables.matrix_files import check_results_fit

CLEAN = "1.5,-2,3000.25\n4,5.125,6e-1\n"
SAVED_AS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "decimal commas": b"1,5;-2;3.000,25\r\n4;5,125;6e-1\r\n",
    "quoted decimal commas": b'"1,5",-2,"3000,25"\n4,"5,125","0,6"\n',
    "thousands": b'1.5,-2,"3,000.25"\n4,5.125,0.6\n',
    "title, header and empty rows": "Résumé; 2024,,\n\na,b,c\n1.5,-2,3000.25\n,,\n4,5.125,6e-1\n\n".encode("cp1252"),
    "sep line": b"sep=;\n1.5;-2;3000.25\n4;5.125;0.6",
    "row names": b"site,a,b,c\nnorth,1.5,-2,3000.25\nsouth,4,5.125,0.6\n",
    "pandas": b",0,1,2\n0,1.5,-2,3000.25\n1,4,5.125,0.6\n",
    "spaces": "# saved by NumPy\n 1.5  \u22122 3000.25\n4 5.125 0.6\n".encode(),
    "trailing commas": b"1.5,-2,3000.25,\r4,5.125,0.6,\r",
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_csv_as_spreadsheets_save_it(tmp_path, name):
    (tmp_path / "m.csv").write_bytes(SAVED_AS[name])
    assert read_csv(tmp_path / "m.csv", None, None)[0].tolist() == [[1.5, -2, 3000.25], [4, 5.125, 0.6]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3\n4,5\n6,7,8\n", "line 2 has 2 cells"),
        ("1,2\n3,four\n5,6\n", "line 2: 'four'"),
        ("1,x\n3,4\n5,6\n", "line 1: 'x'"),
        ("1,2\n3,inf\n", "line 2: 'inf'"),
        ("1,234;2\n3;4\n", "--decimal"),
        ("1,5;2.5\n3;4\n", "'2.5'"),
        ("0,1,2\n1.5,2,3\n", "--header"),
        ("name,2020,2021\nx,1,2\n", "--header"),
        ("a,b\nc,d\n", "no rows of numbers"),
        ("a,b\n1,2\n3,4\nTotal,4,6\n", "line 4 has 3 cells"),
        ("day,a\n1,2\n2,4\nTotal,6\n", "line 4: 'Total'"),
        ("site,kind,a\nn,x,1\ns,y,2\nTotal,2,3\n", "line 4: '2' is a number"),
    ],
)
def test_unclear_csv_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "m.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_csv(tmp_path / "m.csv", None, None)


def test_options_settle_what_is_ambiguous(tmp_path):
    (tmp_path / "m.csv").write_text("0;1;2\n1,234;2;3\n")
    assert read_csv(tmp_path / "m.csv", True, ",")[0].tolist() == [[1.234, 2, 3]]
    assert read_csv(tmp_path / "m.csv", False, ".")[0].tolist() == [[0, 1, 2], [1234, 2, 3]]


@pytest.mark.parametrize(
    "date", ["10.01.2026", "1.2.26", "10. 01. 2026", "2026.01.10", "10.01.2026 12.30", "2026-01-10"]
)
def test_dates_are_labels_but_thousands_are_not(tmp_path, date):
    (tmp_path / "m.csv").write_text(f"day;a;b\n{date};1,5;1.234.567\n{date};3;2.000.000\n")
    assert read_csv(tmp_path / "m.csv", None, None)[0].tolist() == [[1.5, 1234567], [3, 2000000]]


def test_a_closing_total_is_named(tmp_path):
    (tmp_path / "m.csv").write_text("day,site,a,b\n2026-01-10,north,1,2\n2026-01-11,south,3,4\nTotal,,4,6\n")
    matrix, notes, _ = read_csv(tmp_path / "m.csv", None, None)
    assert matrix.tolist() == [[1, 2], [3, 4], [4, 6]]
    assert any("line 4 looks like totals" in note for note in notes)


def test_results_too_large_for_mat_are_refused(tmp_path):
    matrix = np.broadcast_to(np.uint8(1), (2**15, 2**14))
    check_results_fit(tmp_path, "npy", matrix)
    check_results_fit(tmp_path, "mat", matrix[1:])
    with pytest.raises(InputError, match="--format npy"):
        check_results_fit(tmp_path, "mat", matrix)


@pytest.mark.parametrize("dense", [False, True])
def test_matrix_market_is_refused_by_name(tmp_path, dense):
    matrix = np.arange(240.0).reshape(30, 8)
    mmwrite(tmp_path / "m.mtx", matrix if dense else coo_array(matrix))
    with pytest.raises(InputError, match=r"m\.mtx: is a Matrix Market file"):
        read_csv(tmp_path / "m.mtx", None, None)


@pytest.mark.parametrize(("top", "warned"), [("a,b,c", False), ("Readings", True), ("Readings\na,b,c", True)])
def test_only_an_unusual_heading_draws_a_warning(tmp_path, top, warned):
    (tmp_path / "m.csv").write_text(f"{top}\n{CLEAN}")
    table = read_csv(tmp_path / "m.csv", None, None)
    assert (table.matrix.shape, bool(table.notes)) == ((2, 3), warned)
