"""Model (4.4) on some rows of a window's sample frames, with the weight and δ that the whole window would have."""

import math
from typing import Any, NamedTuple, cast

import numpy as np

from rpca_app.lowrank.result import Decomposition
from rpca_app.lowrank.solver.solve import Settings, solver_maker
from rpca_app.lowrank.solver.solve import solve as solve_model
from rpca_app.scene.background.fit.record import SolveRecord
from rpca_app.scene.background.fit.sampling import SampleFrames

# A pattern joins the background when it covers more than this share of the window's pixels × frames:
# its signs then have a spectral norm above 1/w, with w = 1/√(share·m·n).
SMALLEST_PATTERN = 0.02
# Compressed video repeats pixels exactly, which would make the noise look like zero.
NOISE_FLOOR = 1.0
# σ is known no better than this. Just outside the ball the optimum is nearly 0, and its relative gap never closes.
NOISE_MARGIN = 1.05
VIDEO_TOL = 1e-3  # a tighter gap changes no grey level
MOST_ITERATIONS = 5000
LEAST_LEVEL = NOISE_FLOOR / 4  # the least clip level, in grey levels
MOST_LEVEL = 10  # the greatest, in multiples of σ


class Matrix(NamedTuple):
    """The matrix C transposed, as sample frames x rows, in grey levels."""

    values: np.ndarray
    known: np.ndarray
    sigma: float  # of its noise
    guess: np.ndarray | None = None  # of its low-rank part, for a warm start


class Solved(NamedTuple):
    low_rank: np.ndarray  # sample frames x rows
    level: float  # h: the largest residual that counts as noise
    weight: float
    record: SolveRecord  # its weight and δ are those of the whole matrix in the input's units, as users give them


def video_weight(shape: tuple[int, int]) -> float:
    return 1 / math.sqrt(SMALLEST_PATTERN * math.prod(shape))


def solve(
    matrix: Matrix, sampled: SampleFrames, usual_weight: float, usual_sigma: float, given: dict[str, Any]
) -> Solved:
    """Solve (4.4). `given` holds the user's arguments for `decompose`, which win over the usual ones."""
    options = {"tol": VIDEO_TOL, "max_iter": MOST_ITERATIONS, **given}
    grey = sampled.layout.grey_level
    ratio = math.sqrt(matrix.values.size / (sampled.layout.size * len(sampled.span)))
    weight = options.pop("weight", usual_weight) / ratio
    delta = options.pop("delta") * ratio / grey if "delta" in options else _noise_radius(matrix, usual_sigma)
    if "beta" in options:
        options["beta"] *= grey / ratio
    steps: dict[str, Any] = {
        name: options[name] for name in ("mu", "gamma", "gamma_x", "gamma_lambda") if name in options
    }
    guess = None if matrix.guess is None else matrix.guess.T
    settings = Settings(weight, delta, options["tol"], options["max_iter"], options.get("beta"), "suslmr", guess)
    known = None if matrix.known.all() else matrix.known.T
    parts = solve_model(matrix.values.T, known, solver_maker("suslmr", steps), settings, options.get("progress"))

    level = max(float(parts.noise.max()), -float(parts.noise.min()), LEAST_LEVEL)
    record = record_of(parts) | {
        "weight": weight * ratio,
        "delta": delta * grey / ratio,
        "svd": sorted({row.svd for row in parts.history} - {"none"}),
        "method": "exact" if ratio == 1 else "sampled",
        "rows": matrix.values.shape[1],
        "columns": len(matrix.values),
    }
    del record["objective"]
    return Solved(parts.low_rank.T, min(level, MOST_LEVEL * matrix.sigma), weight, record)


def record_of(parts: Decomposition) -> SolveRecord:
    """Return the solver's part of a solve's record."""
    return cast(SolveRecord, parts.summary())


def _noise_radius(matrix: Matrix, sigma: float) -> float:
    radius = sigma * math.sqrt(np.count_nonzero(matrix.known))
    norm = math.sqrt(np.einsum("ij,ij,ij->", matrix.values, matrix.values, matrix.known, dtype=np.float64))
    return NOISE_MARGIN * radius if radius < norm < NOISE_MARGIN * radius else radius
