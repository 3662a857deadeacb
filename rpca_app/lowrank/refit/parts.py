"""A decomposition, refitted."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rpca_app.lowrank.refit.factors import Factors
from rpca_app.lowrank.refit.loop import refit
from rpca_app.lowrank.refit.values import values_of
from rpca_app.lowrank.result import Decomposition
from rpca_app.runtime.threads import single_threaded_blas

# The solve to start from need only be rough.
START_TOL = 1e-2
START_ITERATIONS = 300

ROUNDING = {np.dtype(np.float32): 1e-7, np.dtype(np.float64): 1e-9}  # relative to a typical entry


def refitted(
    start: Decomposition,
    matrix: np.ndarray,
    known: np.ndarray | None,
    scales: np.ndarray | None,
    on_sweep: Callable[[int], None],
) -> Decomposition:
    kind = start.low_rank.dtype
    known = np.ones(matrix.shape, bool) if known is None else known
    data = np.where(known, matrix, 0).astype(np.float64, copy=False)
    values = values_of(data, known)
    if scales is not None:
        data = data / scales
        values = values._replace(steps=values.steps / scales)
    typical = float(np.median(np.abs(data[data != 0]))) if data.any() else 1.0
    unit = typical if not 1e-30 < typical < 1e30 else 1.0  # so that no square overflows, and counts stay whole
    with single_threaded_blas():
        factors = Factors.leading(start.low_rank / np.float64(unit), start.rank)
        found = refit(
            data / unit,
            known,
            factors,
            values._replace(steps=values.steps / unit),
            ROUNDING[kind] * typical / unit,
            on_sweep,
        )
    low_rank = found.factors.matrix() * unit
    residual = (data - low_rank) * known
    sparse = np.where(found.outliers, residual, 0)
    return replace(
        start,
        low_rank=low_rank.astype(kind, copy=False),
        sparse=sparse.astype(kind, copy=False),
        noise=(residual - sparse).astype(kind, copy=False),
        rank=found.factors.rank,
        converged=found.settled,
        gap=math.nan,
        objective=float(found.factors.values.sum() * unit + start.weight * np.abs(sparse).sum()),
        noise_level=found.noise_level * unit,
    )
