"""A picture of a matrix's parts and singular values."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rpca_app.lowrank.refit.factors import Factors
from rpca_app.lowrank.result import Decomposition

MOST_CELLS = 300  # along a side
FEWEST_VALUES = 20  # singular values in the plot
MOST_VALUES = 200


def plot_parts(
    path: Path, matrix: np.ndarray, parts: Decomposition, scales: np.ndarray | None, shown: np.ndarray
) -> None:
    """Draw the parts and the singular values. `shown` marks the columns to draw."""

    def as_shown(part: np.ndarray) -> np.ndarray:
        if scales is not None:
            part = part / scales
        return part if shown.all() else part[:, shown]

    given, low_rank, sparse, noise = map(as_shown, (matrix, parts.low_rank, parts.sparse, parts.noise))
    figure = Figure(figsize=(13, 7), layout="constrained")
    axes = figure.subplot_mosaic("ABV;CDV")
    limits = tuple(np.quantile(_thinned(low_rank if parts.rank else np.nan_to_num(given)), (0.005, 0.995)))
    _show(axes["A"], "input", _thinned(given), given.shape, "viridis", limits)
    _show(axes["B"], f"low rank ({parts.rank})", _thinned(low_rank), given.shape, "viridis", limits)
    outliers = f"sparse ({np.count_nonzero(sparse):,} entries)"
    for name, title, cells in (("C", outliers, _largest(sparse)), ("D", "noise", _thinned(noise))):
        reach = float(np.quantile(np.abs(cells[cells != 0]), 0.9)) if cells.any() else 1.0
        _show(axes[name], title, cells, given.shape, "RdBu_r", (-reach, reach))
    _plot_values(axes["V"], np.where(np.isnan(given), low_rank, given), low_rank, sparse, parts.rank)
    if scales is not None:
        figure.suptitle("Each column is divided by its scale")
    figure.savefig(path, format="png", dpi=90)


def _show(axes: Axes, title: str, cells: np.ndarray, shape: tuple[int, ...], colours: str, limits: tuple) -> None:
    palette = colormaps[colours].with_extremes(bad="0.8")
    extent = (0, shape[1], shape[0], 0)
    shown = axes.imshow(cells, palette, aspect="auto", interpolation="nearest", extent=extent, clim=limits)
    axes.set(title=title, xlabel="column", ylabel="row")
    axes.figure.colorbar(shown)


def _plot_values(axes: Axes, given: np.ndarray, low_rank: np.ndarray, sparse: np.ndarray, rank: int) -> None:
    count = min(max(FEWEST_VALUES, 2 * rank), MOST_VALUES)
    unit = np.abs(given).max() or 1.0
    curves = (("input", given, count, ".-"), ("input less sparse", given - sparse, count, ".-"))
    for label, matrix, length, style in (*curves, ("low rank", low_rank, min(rank, count), "o")):
        values = Factors.leading(matrix / unit, length).values * unit
        axes.plot(np.arange(len(values)) + 1, values, style, label=label, fillstyle="none" if style == "o" else "full")
    axes.set(title="singular values", xlabel="number", yscale="log" if given.any() else "linear")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.3)
    axes.legend()


def _thinned(matrix: np.ndarray) -> np.ndarray:
    down, across = (-(-side // MOST_CELLS) for side in matrix.shape)
    return matrix[::down, ::across].astype(np.float64)


def _largest(matrix: np.ndarray) -> np.ndarray:
    """Thin a matrix so that no outlier is passed over."""
    for axis in (0, 1):
        starts = np.arange(0, matrix.shape[axis], -(-matrix.shape[axis] // MOST_CELLS))
        low = np.minimum.reduceat(matrix, starts, axis)
        high = np.maximum.reduceat(matrix, starts, axis)
        matrix = np.where(high >= -low, high, low)
    return matrix
