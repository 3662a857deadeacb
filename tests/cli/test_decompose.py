import json

import numpy as np
import pytest
from matrices import corrupted, relative_error
from scipy import io, sparse

from rpca_app import InputError
from rpca_app.media.csv_matrix import read_csv
from rpca_app.media.matrix_files import check_results_fit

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
        ("1,2\n#DIV/0!,4\n5,6\n", "line 2: '#DIV/0!'"),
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


@pytest.mark.parametrize("form", ["npy", "mat", "csv"])
def test_missing_cells_are_counted_and_filled(cli, tmp_path, form):
    matrix, low_rank, _ = corrupted(60, 50, 2, 0.03)
    matrix[3, 4] = matrix[0, 0] = matrix[9, 49] = np.nan
    np.save(tmp_path / "m.npy", matrix)
    io.savemat(tmp_path / "m.mat", {"C": matrix, "rate": 25})
    (tmp_path / "m.csv").write_text(
        "\n".join(",".join(map(repr, row)) for row in matrix.tolist()).replace("nan", "", 2)
    )
    assert "60x50 with 3 missing" in cli("decompose", f"m.{form}").out
    readers = {
        "npy": np.load,
        "mat": lambda path: io.loadmat(path)["low_rank"],
        "csv": lambda path: np.loadtxt(path, delimiter=","),
    }
    assert relative_error(readers[form](tmp_path / "m_rpca" / f"low_rank.{form}"), low_rank) <= 1e-5
    assert json.loads((tmp_path / "m_rpca" / "report.json").read_text())["rank"] == 2


def test_bad_matrix_files_get_one_line(cli, tmp_path):
    np.save(tmp_path / "objects.npy", np.array([[{}]], object))
    np.save(tmp_path / "cube.npy", np.ones((2, 2, 2)))
    io.savemat(tmp_path / "two.mat", {"A": np.eye(3), "B": np.eye(4)})
    (tmp_path / "text.mat").write_text("hello")
    (tmp_path / "cut.npy").write_bytes((tmp_path / "cube.npy").read_bytes()[:-8])
    causes = {"objects.npy": "pickled", "cube.npy": "2 dimensions", "two.mat": "--variable", "text.mat": "MATLAB"}
    for name, cause in (causes | {"cut.npy": "truncated", "absent.csv": "No such file"}).items():
        cli("decompose", name).assert_refused(name, cause)
    assert not list(tmp_path.glob("*_rpca"))
    assert "4x4" in cli("decompose", "two.mat", "--variable", "B").out


@pytest.mark.parametrize(
    "date", ["10.01.2026", "1.2.26", "10. 01. 2026", "2026.01.10", "10.01.2026 12.30", "2026-01-10"]
)
def test_dates_are_labels_but_thousands_are_not(tmp_path, date):
    (tmp_path / "m.csv").write_text(f"day;a;b\n{date};1,5;1.234.567\n{date};3;2.000.000\n")
    assert read_csv(tmp_path / "m.csv", None, None)[0].tolist() == [[1.5, 1234567], [3, 2000000]]


def test_a_closing_total_is_named(tmp_path):
    (tmp_path / "m.csv").write_text("day,site,a,b\n2026-01-10,north,1,2\n2026-01-11,south,3,4\nTotal,,4,6\n")
    matrix, notes = read_csv(tmp_path / "m.csv", None, None)
    assert matrix.tolist() == [[1, 2], [3, 4], [4, 6]]
    assert any("line 4 looks like totals" in note for note in notes)


def test_only_the_chosen_variable_is_loaded(cli, tmp_path):
    huge = sparse.csc_array(([1.0], ([0], [0])), (10**9, 10**4))
    io.savemat(tmp_path / "m.mat", {"huge": huge, "C": sparse.csc_array(np.ones((4, 5))), "note": "text"})
    cli("decompose", "m.mat").assert_refused("m.mat", "huge, C;")
    cli("decompose", "m.mat", "--variable", "huge").assert_refused("m.mat", "memory")
    assert "4x5" in cli("decompose", "m.mat", "--variable", "C").out


def test_results_too_large_for_mat_are_refused(tmp_path):
    matrix = np.broadcast_to(np.uint8(1), (2**15, 2**14))
    check_results_fit(tmp_path, "npy", matrix)
    check_results_fit(tmp_path, "mat", matrix[1:])
    with pytest.raises(InputError, match="--format npy"):
        check_results_fit(tmp_path, "mat", matrix)
