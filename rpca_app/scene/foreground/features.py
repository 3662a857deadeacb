"""What the mask network reads. A change here needs a new training: see scripts/train_mask.py.

Every input is in a natural unit: grey levels, a share of the brightness, or the noise at that pixel. How much each
matters is learned.
"""

from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.runtime.jit import kernel
from rpca_app.scene.background.noise import NoiseModel
from rpca_app.scene.background.residual import Residual, chroma_size
from rpca_app.scene.geometry.boxes import Region
from rpca_app.scene.geometry.reduced import halved

f32 = np.float32
LAGS = (1, 4)  # frames back to the earlier residuals: the last, and one from which slow things have moved
SWAY = 5  # pixels across, within which a leaf or a misregistered edge finds its own value in the background
DARK = 8.0  # grey levels added to a brightness, so that ratios in the dark are not all noise
# The units, in which an input of 1 is about where a change starts to show.
LEVELS, SHARE, NOISES = 8.0, 0.08, 2.0


class Evidence(NamedTuple):
    """It holds all that is known of one frame when its mask is made."""

    residual: Residual
    noise: NoiseModel
    earlier: tuple[np.ndarray, ...] = ()  # the halved residuals at LAGS; none at first, or among photographs
    movers: np.ndarray | None = None  # of a moving camera, halved: 1 where the optical flow departs from the camera's


def features(evidence: Evidence, cells: Region) -> np.ndarray:
    """Return the network's input for a region of the halved picture: 48 planes of its size, between -4 and 4."""
    pixels = pixels_of(cells)
    picture = evidence.residual.picture[(..., *pixels)]
    background = evidence.residual.background[(..., *pixels)]
    noise = evidence.noise.mapped(lambda plane: plane[cells])
    scene = _in_colour(halved(background))
    change = _in_colour(evidence.residual.halved[(..., *cells)])
    planes = [
        *_of_single_pixels(picture, background, noise),
        *_of_change(change, evidence.residual.coarse[(..., *cells)], scene, noise),
        *_of_detail(picture[0], background[0]),
        *_of_time(change[0], [residual[(..., *cells)] for residual in evidence.earlier], noise),
        *_of_scene(scene, noise),
        np.zeros_like(scene[0]) if evidence.movers is None else 2 * evidence.movers[cells].astype(f32) - 1,
    ]
    stacked = np.stack(planes)
    _saturate(stacked.reshape(-1))
    return stacked


def pixels_of(cells: Region) -> Region:
    """Return the region of the picture that a region of the halved picture covers."""
    rows, columns = cells
    return np.s_[2 * rows.start : 2 * rows.stop, 2 * columns.start : 2 * columns.stop]


def _of_single_pixels(picture: np.ndarray, background: np.ndarray, noise: NoiseModel) -> list[np.ndarray]:
    """Return six measures, each as four planes: one for each pixel of a 2x2 block."""
    luma, scene = picture[0], background[0]
    change, reach = picture - background, np.ones((SWAY, SWAY), np.uint8)
    beyond = luma - cv2.max(cv2.min(luma, cv2.dilate(scene, reach)), cv2.erode(scene, reach))
    ratio = change[0] / (np.abs(luma) + np.abs(scene) + f32(2 * DARK))
    measures = (
        (change[0], f32(1 / LEVELS)),
        (change[0], 1 / (NOISES * noise.fine)),
        (chroma_size(change), 1 / (NOISES**2 * noise.chroma)),
        (beyond, f32(1 / LEVELS)),
        (ratio, f32(1 / SHARE)),
        (luma - cv2.blur(luma, (SWAY, SWAY)), f32(1 / LEVELS)),
    )
    return [plane[row::2, column::2] * scale for plane, scale in measures for row in (0, 1) for column in (0, 1)]


def _of_change(change: np.ndarray, coarse: np.ndarray, scene: np.ndarray, noise: NoiseModel) -> list[np.ndarray]:
    # A change of light scales the chroma with the luma. What is left is a change of hue.
    hue = change - scene * (change[0] / (np.abs(scene[0]) + f32(DARK)))
    return [
        *(change[1:] * f32(2 / LEVELS)),
        chroma_size(hue) / (NOISES**2 * noise.chroma),
        chroma_size(coarse) / (NOISES * noise.chroma),
        coarse[0] / (NOISES * noise.coarse),
        coarse[0] / (NOISES * np.where(coarse[0] > 0, noise.brighter, noise.darker)),
    ]


def _of_detail(luma: np.ndarray, scene: np.ndarray) -> np.ndarray:
    """Return how much fine detail each has, and how much it differs. The scene's shows through a shadow."""

    def detail(plane: np.ndarray) -> np.ndarray:
        around = cv2.blur(plane, (3, 3))
        return (plane - around) / (np.abs(around) + f32(DARK))

    ours, theirs = detail(luma), detail(scene)
    return halved(np.abs([ours, theirs, ours - theirs])) * f32(4 / SHARE)


def _of_time(luma: np.ndarray, earlier: list[np.ndarray], noise: NoiseModel) -> list[np.ndarray]:
    """Return what was there before. An object lasts and moves, a flake does not last, and a ghost does not move."""
    if not earlier:
        return [np.zeros_like(luma)] * (2 * len(LAGS) + 1)
    scale = 1 / (NOISES * noise.fine)
    return [
        *(residual[0] * scale for residual in earlier),
        *(np.abs(luma - residual[0]) * scale for residual in earlier),
        chroma_size(earlier[0]) / (NOISES**2 * noise.chroma),
    ]


def _of_scene(scene: np.ndarray, noise: NoiseModel) -> list[np.ndarray]:
    return [
        (scene[0] - f32(128)) * f32(1 / 64),
        *(scene[1:] * f32(1 / LEVELS)),
        *(noise.fine, noise.coarse, noise.chroma, noise.brighter, noise.darker),
        np.full_like(scene[0], noise.contrast),
    ]


def _in_colour(planes: np.ndarray) -> np.ndarray:
    return planes if len(planes) == 3 else np.concatenate([planes, np.zeros((2, *planes.shape[1:]), f32)])


@kernel
def _saturate(values: np.ndarray) -> None:
    """Squeeze values in place, so that small ones stay much as they are and none reaches 4."""
    for index in range(values.size):
        values[index] *= f32(4) / (f32(3) + abs(values[index]))
