"""The background by the refit, for frames that are only a matrix: nothing is registered or taken for an occluder."""

import warnings

import numpy as np

from rpca_app.errors import TableWarning
from rpca_app.lowrank.decompose import decompose
from rpca_app.scene.background.fit import lift
from rpca_app.scene.background.fit.fitting import Visibility, background_of, components_of, lifted, sampled_rows
from rpca_app.scene.background.fit.model import Background, in_grey_levels
from rpca_app.scene.background.fit.sampling import SampleFrames
from rpca_app.scene.background.fit.solve import Solved, record_of
from rpca_app.scene.geometry.reduced import cell_of_each_sample
from rpca_app.scene.settings import SEEN, SceneSettings

INLIERS = 2.0  # deviations of the noise, within which a residual counts in full
SWEEPS = 40  # of the lift, which has components to fit that are thousands of times the noise
UNUSED_OPTIONS = ("weight", "delta", "beta")  # which are meant for the centred matrix of the usual fit
LEAST_RIDGE = 1e-9  # the refit shrinks nothing; this only keeps a regression from being singular


def fit_refitted(sampled: SampleFrames, visibility: Visibility, settings: SceneSettings) -> Background:
    """Solve (4.4) on a sample of the rows, go on to their own rank and noise level, and lift that to all rows."""
    rows = sampled_rows(sampled)
    count = len(sampled.frames)
    cells = cell_of_each_sample(sampled.layout, visibility.seen.shape[1:])
    seen = visibility.seen.reshape(count, -1)
    values = in_grey_levels(sampled.frames[:, rows], sampled.layout, rows)
    known = seen[:, cells[rows % len(cells)]] == SEEN
    options = {name: value for name, value in settings.solver.items() if name not in UNUSED_OPTIONS}
    with warnings.catch_warnings(action="ignore", category=TableWarning):  # a frame need not be like the others
        parts = decompose(values.T, observed=known.T if known.any() else None, refit=True, **options)
    assert parts.noise_level is not None
    record = record_of(parts) | {"method": "refit", "rows": len(rows), "columns": count}
    record["noise_level"] = parts.noise_level * sampled.layout.grey_level
    varying = parts.low_rank.T - parts.low_rank.mean(axis=1, dtype=np.float64)
    solved = Solved(varying, max(INLIERS * parts.noise_level, lift.BASIS_STEP), parts.weight, record)
    components = components_of(solved, count - 1, least_share=1e-12)
    components = components._replace(ridge=np.full(len(components.values), LEAST_RIDGE))
    weights = lift.Weights(seen, cells, np.ones(count, np.float32))
    components, pictures = lifted(sampled, weights, components, solved, SWEEPS)
    return background_of(sampled, pictures, weights.gains, components, solved)
