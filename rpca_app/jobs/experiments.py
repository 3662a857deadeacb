"""The paper's experiments, written to a folder as plots and a table."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from rpca_app.experiments import compare, plots
from rpca_app.jobs.results.folder import result_folder
from rpca_app.jobs.results.manifest import Kind
from rpca_app.runtime.threads import single_threaded_blas

COMPARISONS = {"lcqp": (compare.compare_lcqp, (1, 2, 3, 4)), "rpca": (compare.compare_rpca, (5, 6))}


def write_comparison(
    name: str, output: Path, *, quick: bool, seed: int, overwrite: bool, progress: Callable[[str, float], None]
) -> list[dict[str, Any]]:
    run, figures = COMPARISONS[name]
    pictures = {figure: f"figure{figure}.png" for figure in figures}
    names = [*pictures.values(), f"{name}.csv"]
    with result_folder(output, names, [], overwrite, kind=Kind.OTHER) as folder, single_threaded_blas():
        results = []
        for result, share in run(quick, seed):
            results.append(result)
            progress(result.setting, share)
        for figure, picture in pictures.items():
            plots.plot_convergence(folder.stage(picture), [result for result in results if result.figure == figure])
        rows = [result.row() for result in results]
        folder.stage_csv(f"{name}.csv", list(rows[0]), rows)
    return rows


def write_phase_map(
    output: Path, *, overwrite: bool, title: str, compute: Callable[[], list[dict[str, Any]]]
) -> list[dict[str, Any]]:
    with result_folder(output, ["phase.png", "phase.csv"], [], overwrite, kind=Kind.OTHER) as folder:
        rows = compute()
        plots.plot_phase(folder.stage("phase.png"), rows, title)
        folder.stage_csv("phase.csv", list(rows[0]), rows)
    return rows
