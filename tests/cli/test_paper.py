import csv
import json

import numpy as np
import pytest
from commands import start
from PIL import Image

from rpca_app.experiments import compare, recovery


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_generator_follows_the_paper():
    matrix, low_rank, sparse = recovery.generate((60, 40), 3, 0.1, 0.01, seed=1)
    assert np.linalg.matrix_rank(low_rank) == 3
    assert np.count_nonzero(sparse) == 240
    assert 45 < np.abs(sparse).max() <= 50
    assert np.linalg.norm(matrix - low_rank - sparse) == pytest.approx(0.01 * np.linalg.norm(low_rank + sparse))


def test_the_json_is_whole_though_propack_breaks_down():
    with start("recover", "--rank", 10, "--sparsity", 0.2125, "--seed", 1, "--noise", 0, "--json") as process:
        assert json.loads(process.communicate()[0])["true_rank"] == 10


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("rank", "sparsity", "limit"), [(5, 0.05, 0.03), (20, 0.05, 0.035), (20, 0.1, 0.07)])
def test_noisy_recovery_with_default_settings(cli, rank, sparsity, limit, seed):
    found = json.loads(cli("recover", "--rank", rank, "--sparsity", sparsity, "--seed", seed, "--json").out)
    assert found["converged"]
    assert found["err_A"] <= limit
    assert found["support_recall"] >= 0.95


def test_max_error_sets_the_exit_status(cli):
    passed = cli("recover", "--noise", 0, "--max-error", 1e-6)
    assert passed.status == 0
    assert "rank        5 (true 5)" in passed.out
    cli("recover", "--sparsity", 0.5, "--max-error", 0.1).assert_refused("--max-error")
    assert cli("recover", "--sparsity", 0.5, "--max-error", 0.1, "--refit").out.count(" 5 (true 5)") == 1
    cli("recover", "--rank", 101).assert_refused("rank", status=2)


@pytest.mark.long
def test_phase_map_succeeds_on_easy_problems_only(cli, tmp_path):
    assert cli("recover", "--phase", "--size", 40, 40, "--noise", 0, "--trials", 1).status == 0
    cells = table(tmp_path / "recover_phase" / "phase.csv")
    assert (cells[0]["success"], cells[-1]["success"]) == ("1.0", "0.0")
    plain, refitted = (sum(float(cell[key]) for cell in cells) for key in ("success", "refit_success"))
    assert refitted > 1.5 * plain
    assert Image.open(tmp_path / "recover_phase" / "phase.png").width > 400


@pytest.mark.parametrize(
    ("problem", "settings", "figures"), [pytest.param("lcqp", 16, "1234", marks=pytest.mark.long), ("rpca", 4, "56")]
)
def test_quick_comparison(cli, tmp_path, problem, settings, figures):
    assert cli("compare", problem, "--quick", "-o", "out").status == 0
    rows = table(tmp_path / "out" / f"{problem}.csv")
    assert len({row["setting"] for row in rows}) == settings
    assert {row["method"].split()[0] for row in rows} == {"SUSLMR", "SUSLM", "ADMM", "HTY", "GSADMM", "BADMMR", "PSAL"}
    assert sorted(path.name for path in (tmp_path / "out").glob("*.png")) == [f"figure{n}.png" for n in figures]


def test_search_finds_the_best_beta():
    def run(beta, max_iter):
        rate = 0.5 + 0.1 * abs(np.log10(beta / 0.7))
        return compare.Trial(beta, list(rate ** np.arange(1, max_iter + 1)), {}, 0.0)

    assert compare.search_beta(run, 0.1, 1000, 1e-100, quick=False).beta == pytest.approx(0.7, rel=0.15)
