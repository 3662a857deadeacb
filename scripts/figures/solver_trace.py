"""Draw docs/pictures/trace.png: one pixel of a drawn stack of firing cells, before and after.

python -m scripts.figures.solver_trace
"""

import runpy
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from rpca_app import separate

ROOT = Path(__file__).resolve().parents[2]


def main() -> None:
    stack, flashes = runpy.run_path(str(ROOT / "tests/support/stacks.py"))["flashing_cells"](frames=400)
    parts = separate(stack.astype(np.uint16), outputs=["background", "sparse"])
    pixel = (slice(None), *np.unravel_index(flashes.sum(axis=0).argmax(), flashes.shape[1:]))
    figure = Figure(figsize=(8, 4), layout="constrained")
    before, after = figure.subplots(2, sharex=True)
    before.plot(stack[pixel], linewidth=0.8, label="input")
    before.plot(parts.background[pixel], label="background")
    after.plot(flashes[pixel], color="0.8", linewidth=3, label="the true flashes")
    after.plot(parts.sparse[pixel], linewidth=0.8, label="sparse")
    after.set_xlabel("frame")
    for axes in (before, after):
        axes.set_ylabel("counts")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.savefig(ROOT / "docs/pictures/trace.png", dpi=90)


if __name__ == "__main__":
    main()
