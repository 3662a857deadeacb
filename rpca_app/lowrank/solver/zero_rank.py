"""The optimum of (4.4) when its low-rank part is 0, which has a closed form.

If C lies just outside the ball, the optimum is nearly 0 and the iterations close its relative gap only slowly.
"""

import math
from dataclasses import replace

import numpy as np

from rpca_app.lowrank.result import Decomposition


def finished_at_zero_rank(
    found: Decomposition, data: np.ndarray, known: np.ndarray | None, tol: float
) -> Decomposition:
    """Return the best split with A = 0 if its duality gap is within `tol`, and else the split that was found."""
    values = np.asarray(data if known is None else np.where(known, data, 0), np.float64)
    level = _clip_level(values, found.delta)
    noise = values.clip(-level, level)
    # The multiplier w·Z/level has this split's objective as its dual value, and is feasible up to a norm of 1.
    dual_norm = found.weight * np.linalg.norm(noise / level, 2)
    gap = float(1 - 1 / max(1, dual_norm))
    if gap > tol:
        return found
    sparse = values - noise
    return replace(
        found,
        low_rank=np.zeros_like(found.low_rank),
        sparse=sparse.astype(found.sparse.dtype),
        noise=noise.astype(found.noise.dtype),
        converged=True,
        gap=gap,
        objective=found.weight * float(np.abs(sparse).sum()),
    )


def _clip_level(values: np.ndarray, delta: float) -> float:
    """Return the level at which the clipped values have the norm δ, which is less than their own."""
    squares = np.sort(np.square(values / delta), axis=None)
    smaller = np.cumsum(squares) - squares
    others = np.arange(len(squares), 0, -1)
    first_clipped = min(int(np.searchsorted(smaller + others * squares, 1)), len(squares) - 1)
    return delta * math.sqrt((1 - smaller[first_clipped]) / others[first_clipped])
