"""What each blob of a mask looks like: its colour, and whether it is an object, a ghost or only light."""

from typing import NamedTuple

import numpy as np

from rpca_app.jit import inline, kernel
from rpca_app.scene.foreground.evidence import Evidence

f32 = np.float32
SHOWS_THROUGH = 0.6  # correlation of the picture's slopes with the scene's
FAINT_SLOPE = 3.0  # grey levels over two pixels; fainter ones count for little in that correlation
LEAST_DETAIL = 12  # pixels' worth of slopes inside a blob, to judge by them
# The residual's slope along the outline, as a share of the blob's contrast.
SOFT_OUTLINE, CRISP_OUTLINE = 0.2, 0.45
BRIGHT = 0.8  # the share of the contrast that is added luma
GHOST_RATIO = 1.2


class Looks(NamedTuple):
    colour: np.ndarray  # mean luma and chromas
    contrast: float
    is_bright: bool  # it adds white to its background, and does little else
    is_blurred: bool
    is_light: bool  # the scene shows through it, or it has no outline
    is_ghost: bool  # its outline is in the background, so something left


class _Sums(NamedTuple):
    """One entry a label."""

    pixels: np.ndarray
    colour: np.ndarray
    contrast: np.ndarray
    brightening: np.ndarray
    inner: np.ndarray
    agreement: np.ndarray
    detail: np.ndarray
    outline: np.ndarray
    in_picture: np.ndarray
    in_scene: np.ndarray
    in_residual: np.ndarray


def looks_of(labels: np.ndarray, count: int, evidence: Evidence) -> list[Looks]:
    sums = _Sums(*np.zeros((len(_Sums._fields), count)))._replace(colour=np.zeros((count, 3)))
    _add_up(labels, evidence, sums)
    pixels = np.maximum(sums.pixels, 1)
    contrast = sums.contrast / pixels
    shows_through = sums.agreement > SHOWS_THROUGH * sums.detail
    is_soft = sums.in_residual < SOFT_OUTLINE * contrast * sums.outline
    is_blurred = sums.in_residual < CRISP_OUTLINE * contrast * sums.outline
    is_light = np.where(sums.detail > np.maximum(LEAST_DETAIL, 0.1 * sums.inner), shows_through, is_soft)
    is_ghost = sums.in_scene > GHOST_RATIO * sums.in_picture
    columns = (contrast, sums.brightening > BRIGHT * sums.contrast, is_blurred, is_light, is_ghost)
    return list(map(Looks, sums.colour / pixels[:, None], *(column.tolist() for column in columns)))


@inline
def _length(across: f32, down: f32) -> f32:
    return np.sqrt(across * across + down * down)


@kernel
def _add_up(labels: np.ndarray, evidence: Evidence, sums: _Sums) -> None:
    residual, scene, contrast = evidence.residual, evidence.scene, evidence.contrast
    planes, height, width = residual.shape
    for y in range(height):
        for x in range(width):
            label = labels[y, x]
            if label == 0:
                continue
            sums.pixels[label] += 1
            sums.contrast[label] += contrast[y, x]
            sums.brightening[label] += residual[0, y, x]
            for plane in range(planes):
                sums.colour[label, plane] += scene[plane, y, x] + residual[plane, y, x]
            if min(x, y) < 2 or x >= width - 2 or y >= height - 2:
                continue
            scene_x, scene_y = scene[0, y, x + 1] - scene[0, y, x - 1], scene[0, y + 1, x] - scene[0, y - 1, x]
            own_x = scene_x + residual[0, y, x + 1] - residual[0, y, x - 1]
            own_y = scene_y + residual[0, y + 1, x] - residual[0, y - 1, x]
            in_scene, in_picture = _length(scene_x, scene_y), _length(own_x, own_y)
            if min(labels[y, x - 2], labels[y, x + 2], labels[y - 2, x], labels[y + 2, x]) == 0:
                sums.outline[label] += 1
                sums.in_picture[label] += np.sqrt(in_picture)
                sums.in_scene[label] += np.sqrt(in_scene)
                across, down = contrast[y, x + 1] - contrast[y, x - 1], contrast[y + 1, x] - contrast[y - 1, x]
                sums.in_residual[label] += _length(across, down)
            else:
                weight = in_scene**2 / (in_scene**2 + f32(FAINT_SLOPE**2))
                sums.inner[label] += 1
                sums.detail[label] += weight
                sums.agreement[label] += (
                    weight * (scene_x * own_x + scene_y * own_y) / (in_scene * in_picture + f32(0.1))
                )
