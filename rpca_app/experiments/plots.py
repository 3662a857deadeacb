"""The comparisons' convergence plots and the map of recovery."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rpca_app.experiments.compare import Result

AXIS_LABELS = {"distance": "distance from the solution", "err_A": "err(A)", "err_E": "err(E)"}


def plot_convergence(path: Path, results: list[Result]) -> None:
    """Draw one of the paper's figures: four panels, by setting and by what is measured."""
    panels = list(dict.fromkeys((result.setting, name) for result in results for name in result.trial.curves))
    figure = Figure(figsize=(11, 8), layout="constrained")
    for axes, (setting, name) in zip(figure.subplots(2, 2).flat, panels, strict=True):
        for result in results:
            if result.setting == setting:
                curve = result.trial.curves[name]
                is_ours = result.method.startswith("SUSLMR")
                style = {"linewidth": 2.2} if is_ours else {"linewidth": 1.1, "linestyle": "--"}
                axes.semilogy(range(1, len(curve) + 1), curve, label=result.method, **style)
        axes.set(title=setting, xlabel="iteration", ylabel=AXIS_LABELS[name])
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    figure.savefig(path, format="png", dpi=100)


def plot_phase(path: Path, rows: list[dict[str, Any]], title: str) -> None:
    ranks, shares = (sorted({row[key] for row in rows}) for key in ("rank", "sparsity"))
    figure = Figure(figsize=(11, 5.2), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, name, key in zip(panels, ("convex model", "refitted"), ("success", "refit_success"), strict=True):
        success = np.reshape([row[key] for row in rows], (len(ranks), len(shares)))
        mesh = axes.pcolormesh(ranks, shares, success.T, vmin=0, vmax=1, cmap="cividis", shading="nearest")
        axes.set(title=name, xlabel="rank")
    panels[0].set(ylabel="share of entries corrupted")
    figure.suptitle(title)
    figure.colorbar(mesh, label="share of trials recovered")
    figure.savefig(path, format="png", dpi=100)
