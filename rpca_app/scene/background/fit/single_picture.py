"""One picture as the matrix C itself: a regular texture is low-rank, and its defects are sparse."""

from typing import Any

import numpy as np

from rpca_app.lowrank.decompose import decompose
from rpca_app.media.frames.layout import Frame, Layout, cast
from rpca_app.scene.background.fit.record import SolveRecord
from rpca_app.scene.background.fit.solve import VIDEO_TOL, record_of
from rpca_app.scene.background.noise import noise_of_one_picture
from rpca_app.scene.background.rendering import Rendered


def fit_texture(frame: Frame, layout: Layout, solver: dict[str, Any]) -> tuple[Rendered, list[SolveRecord]]:
    """Return the picture with its texture as the background, and the record of each plane's solve."""
    planes = []
    solves = []
    options: dict[str, Any] = {"tol": VIDEO_TOL} | solver
    for plane in layout.planes(frame.samples):
        middle = float(np.median(plane))
        parts = decompose(plane.astype(np.float32) - np.float32(middle), **options)
        planes.append(cast(parts.low_rank + middle, layout.dtype))
        solves.append(record_of(parts) | {"method": "picture"})
    texture = layout.pack(planes)
    noise = noise_of_one_picture(frame.samples, texture, layout)
    return Rendered(frame.with_missing_from(texture), texture, noise), solves
