"""The `sparse` and `noise` outputs, which share a frame's residual between them.

The model's own E is shrunk by its threshold, which would lower every peak. Here an entry is kept whole or not at all.
"""

import cv2
import numpy as np

from rpca_app.media.frames.convert import picture_layout, to_picture
from rpca_app.media.frames.layout import Layout
from rpca_app.scene.background.noise import stands_out
from rpca_app.scene.foreground.separated import Separated


def sparse_and_noise(part: Separated, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """Return two grey or RGB pictures of float32, which add up to the frame less its background."""
    picture, scene = (to_picture(samples, layout) for samples in (part.frame.samples, part.background))
    residual = np.subtract(picture, scene, dtype=np.result_type(picture, np.float32)).astype(np.float32, copy=False)
    planes = zip(cv2.split(residual), np.moveaxis(np.atleast_3d(scene), 2, 0), strict=True)
    least = max(_rounding_noise(layout, scene), 1e-4 * picture_layout(layout).grey_level)
    is_sparse = np.any(
        [stands_out(plane, brightness, least, part.frame.missing) for plane, brightness in planes], axis=0
    )
    sparse = residual * (is_sparse if residual.ndim == 2 else is_sparse[..., None])
    return sparse, residual - sparse


def _rounding_noise(layout: Layout, picture: np.ndarray) -> float:
    """Return the least noise of a type of pixel, whose values can repeat exactly and so seem to have none."""
    if layout.stored == "uint8":
        return 1.0  # mostly compressed, as well as rounded
    return 0.3 if picture.dtype.kind in "iu" else 0.0
