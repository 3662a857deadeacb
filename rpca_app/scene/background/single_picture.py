"""One picture as the matrix C itself: a regular texture is low-rank, and its defects are sparse."""

from typing import Any, NamedTuple

import numpy as np

from rpca_app.lowrank.decompose import decompose
from rpca_app.media.layout import Layout, cast
from rpca_app.scene.background.solve import NOISE_FLOOR, VIDEO_TOL


class Texture(NamedTuple):
    samples: np.ndarray
    level: float  # h, in grey levels
    solves: list[dict[str, Any]]  # one for each plane


def fit_texture(samples: np.ndarray, layout: Layout, solver: dict[str, Any]) -> Texture:
    planes, solves, level = [], [], NOISE_FLOOR
    for plane in layout.planes(samples):
        middle = float(np.median(plane))
        options = {"tol": VIDEO_TOL, **solver}
        parts = decompose(plane.astype(np.float32) - np.float32(middle), **options)
        planes.append(cast(parts.low_rank + middle, layout.dtype))
        solves.append(parts.summary() | {"method": "picture"})
        level = max(level, float(np.abs(parts.noise).max()) / layout.grey_level)
    return Texture(layout.pack(planes), level, solves)
