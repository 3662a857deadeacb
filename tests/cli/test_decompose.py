import json

import numpy as np
import pytest
from matrices import corrupted, relative_error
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
