"""One picture as the matrix C itself: a regular texture is low-rank, and its defects are sparse."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rpca_app.lowrank.decompose import decompose
from rpca_app.media.layout import Frame, Layout, cast
from rpca_app.scene.analysis import MASK_PIXELS, reduce, reduced_shape
from rpca_app.scene.background import NOISE_FLOOR, VIDEO_TOL
from rpca_app.scene.masks import Detector
from rpca_app.scene.outline import Outliner
from rpca_app.scene.settings import SceneSettings
from rpca_app.scene.stream import Separated


def separate_picture(
    frame: Frame, layout: Layout, settings: SceneSettings, outliner: Outliner, tick: Callable[[], None]
) -> tuple[Separated, list[dict[str, Any]]]:
    """Each plane is solved on its own. Also returns a record of each solve."""
    planes, solves, level = [], [], NOISE_FLOOR
    for plane in layout.planes(frame.samples):
        middle = float(np.median(plane))
        options = {"tol": VIDEO_TOL, **settings.solver}
        parts = decompose(plane.astype(np.float32) - np.float32(middle), progress=lambda *_: tick(), **options)
        planes.append(cast(parts.low_rank + middle, layout.dtype))
        solves.append(parts.summary() | {"method": "picture"})
        level = max(level, float(np.abs(parts.noise).max()) / layout.grey_level)
    background = layout.pack(planes)
    shape = reduced_shape(layout.shapes[0], MASK_PIXELS)
    picture, scene = (reduce(samples, layout, shape) for samples in (frame.samples, background))
    detector = Detector.for_one_picture(picture, scene, settings)
    return Separated(frame, background, *outliner.outline(detector.detect(picture, scene, None)), level), solves
