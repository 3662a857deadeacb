import csv
import json

import numpy as np
import pytest
from matrices import corrupted, readings, relative_error
from PIL import Image
from scipy import io, sparse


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


def test_only_the_chosen_variable_is_loaded(cli, tmp_path):
    huge = sparse.csc_array(([1.0], ([0], [0])), (10**9, 10**4))
    io.savemat(tmp_path / "m.mat", {"huge": huge, "C": sparse.csc_array(np.ones((4, 5))), "note": "text"})
    cli("decompose", "m.mat").assert_refused("m.mat", "huge, C;")
    cli("decompose", "m.mat", "--variable", "huge").assert_refused("m.mat", "memory")
    assert "4x5" in cli("decompose", "m.mat", "--variable", "C").out


def rows_of(path, encoding="utf-8", delimiter=","):
    return list(csv.reader(path.read_text(encoding).splitlines(), delimiter=delimiter))


def test_a_rounded_table_with_gaps_gives_its_rank_and_only_its_outliers(cli, tmp_path):
    matrix, low_rank, errors = corrupted(120, 20, 3, 0.03)
    gaps = np.random.default_rng(1).random(matrix.shape) < 0.15
    cells = np.where(gaps, "", np.char.mod("%.6f", matrix))
    lines = [["day", *(f"s{n}" for n in range(20))], *([f"d{n}", *row] for n, row in enumerate(cells))]
    (tmp_path / "m.csv").write_text("\n".join(map(",".join, lines)))
    assert f"rank 3, {np.count_nonzero(errors[~gaps])} outliers" in cli("decompose", "m.csv", "--refit").out
    header, *listed = rows_of(tmp_path / "m_rpca" / "outliers.csv")
    assert header[:4] == ["row", "column", "value", "expected"]
    places = [(int(row[0][1:]), int(row[1][1:])) for row in listed]
    assert places == sorted(map(tuple, np.argwhere(~gaps & (errors != 0))), key=lambda place: -abs(errors[place]))
    np.testing.assert_allclose([float(row[3]) for row in listed], [low_rank[place] for place in places], atol=1e-5)
    assert Image.open(tmp_path / "m_rpca" / "parts.png").width > 800


def test_results_keep_the_sheets_form_and_its_text_stays_text(cli, tmp_path):
    rows = [f"Tag {n};{n},5;=ö;{n},5;{n},5" for n in range(30)]
    rows[7] = "Tag 7;7,5;=ö;99;"
    lines = ["Messwerte", "Tag;a;Ort;€;c", *rows[:3], ";;;;", *rows[3:]]
    (tmp_path / "m.csv").write_text("\r\n".join(lines), "cp1252")
    assert cli("decompose", "m.csv", "--refit").status == 0
    cleaned = rows_of(tmp_path / "m_rpca" / "low_rank.csv", "cp1252", ";")
    assert [row[0] for row in cleaned] == [line.split(";")[0] for line in lines]
    assert (cleaned[1], cleaned[10][2]) == (lines[1].split(";"), "'=ö")
    assert [float(cleaned[10][column].replace(",", ".")) for column in (1, 3, 4)] == pytest.approx([7.5] * 3)
    assert [row[:3] for row in rows_of(tmp_path / "m_rpca" / "outliers.csv", "cp1252")[1:]] == [
        ["Tag 7 =ö", "€", "99.0"]
    ]


def test_noise_and_mixed_units_are_pointed_out(cli, tmp_path):
    np.save(tmp_path / "units.npy", readings(0)[0])
    np.save(tmp_path / "exact.npy", corrupted(60, 50, 2, 0.03)[0])
    noisy, exact = cli("decompose", "units.npy", "--tol", 1e-3), cli("decompose", "exact.npy")
    assert ("--refit" in noisy.out, "--scale-columns" in noisy.err) == (True, True)
    assert ("--refit" in exact.out, exact.err) == (False, "")
    assert cli("decompose", "units.npy", "--refit", "--scale-columns", "--overwrite").err == ""
