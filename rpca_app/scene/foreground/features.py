"""What the mask network reads. A change here needs a new training: see docs/network.md.

Every input is in a natural unit: grey levels, a share of the brightness, or the noise at that pixel. How much each
matters is learned.
"""

from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.runtime.jit import helper, kernel
from rpca_app.scene.background.noise import NoiseModel
from rpca_app.scene.background.rendering import Prior
from rpca_app.scene.background.residual import Residual
from rpca_app.scene.foreground.strength import strength_of
from rpca_app.scene.geometry.boxes import Region
from rpca_app.scene.geometry.reduced import doubled, halved

f32 = np.float32
LAGS = (1, 4)  # frames back to the earlier residuals: the last, and one from which slow things have moved
SWAY = 5  # pixels across, within which a leaf or a misregistered edge finds its own value in the background
DARK = f32(8)  # grey levels added to a brightness, so that ratios in the dark are not all noise
# The units, in which an input of 1 is about where a change starts to show.
LEVELS = f32(8)  # grey levels
SHARE = f32(0.08)  # of the brightness
NOISES = f32(2)  # times the noise

SHOWING = 2.5  # times the noise, from which a cell shows anything
WHITE = f32(255)  # in a negative, as some thermal cameras give, ratios are taken from here
# The first plane of each group. Single pixels come before these.
OF_CHANGE = 24
OF_DETAIL = 32
OF_TIME = 37
OF_SCENE = 42
OF_PRIOR = 51
OF_INPUT = 56
PLANES = 58  # in all


class Evidence(NamedTuple):
    """The evidence for one frame's mask: all that is known when it is made."""

    residual: Residual
    noise: NoiseModel
    earlier: tuple[np.ndarray, ...] = ()  # the halved residuals at LAGS; none at first, or among photographs
    prior: Prior | None = None  # if the camera moves
    is_alone: bool = False  # each frame is judged on its own, so that rain and clocks count
    is_instrument: bool = False  # grey and deep, so that a soft flash is the signal and no change of light

    def strength(self) -> np.ndarray:
        """Return how far each cell is from the background, in times its noise."""
        return strength_of(self.residual.halved[0], self.residual.coarse, self.noise)

    def showing(self) -> np.ndarray:
        """Return 1 on the pixels of the picture that differ from the background by more than noise."""
        return doubled((self.strength() > SHOWING).view(np.uint8))


class _Pixels(NamedTuple):
    """A region of the picture, and what is near each of its pixels."""

    picture: np.ndarray  # luma and two chromas
    background: np.ndarray
    lowest: np.ndarray  # of the background's luma, within SWAY
    highest: np.ndarray
    around: np.ndarray  # the mean of the picture's luma, within SWAY
    near_picture: np.ndarray  # the mean of the luma in 3x3 pixels
    near_background: np.ndarray


class _Cells(NamedTuple):
    """The same region of the halved picture, as planes x height x width."""

    change: np.ndarray
    coarse: np.ndarray
    scene: np.ndarray
    last: np.ndarray  # the change at the first of LAGS
    older: np.ndarray  # and at the second


def features(evidence: Evidence, cells: Region) -> np.ndarray:
    """Return the network's input for a region of the halved picture: planes of its size, between -4 and 4."""
    residual = evidence.residual
    noise = evidence.noise.mapped(lambda plane: plane[cells].copy())
    pixels = _pixels(_cut(residual.picture, pixels_of(cells)), _cut(residual.background, pixels_of(cells)))
    last, older = (_cut(planes, cells) for planes in evidence.earlier or (residual.halved,) * len(LAGS))
    halves = _Cells(_cut(residual.halved, cells), _cut(residual.coarse, cells), halved(pixels.background), last, older)
    planes = np.empty((PLANES, *noise.fine.shape), f32)
    _measure(pixels, halves, noise, planes[:OF_PRIOR])
    if not evidence.earlier:
        planes[OF_TIME:OF_SCENE] = 0
    planes[OF_PRIOR:OF_INPUT] = 0 if evidence.prior is None else _of_prior(evidence.prior, cells)
    planes[OF_INPUT] = evidence.is_alone
    planes[OF_INPUT + 1] = evidence.is_instrument
    return planes


def _of_prior(prior: Prior, cells: Region) -> list[np.ndarray]:
    """Return five planes. The first is never 0, which tells a moving camera from a fixed one."""
    own, before, after, shadows = (plane[cells] * f32(3 / 255) for plane in prior[:4])
    return [own + 1, np.minimum(before, after), np.maximum(before, after), shadows, 2 * prior.is_unseen[cells]]


def pixels_of(cells: Region) -> Region:
    """Return the region of the picture that a region of the halved picture covers."""
    rows, columns = cells
    return np.s_[2 * rows.start : 2 * rows.stop, 2 * columns.start : 2 * columns.stop]


def _cut(planes: np.ndarray, region: Region) -> np.ndarray:
    """Return a copy of a region, in colour even if the picture is grey."""
    part = planes[(..., *region)]
    return part.copy() if len(part) == 3 else np.concatenate([part, np.zeros((2, *part.shape[1:]), f32)])


def _pixels(picture: np.ndarray, background: np.ndarray) -> _Pixels:
    luma = picture[0]
    scene = background[0]
    reach = np.ones((SWAY, SWAY), np.uint8)
    return _Pixels(
        picture,
        background,
        lowest=cv2.erode(scene, reach),
        highest=cv2.dilate(scene, reach),
        around=cv2.blur(luma, (SWAY, SWAY)),
        near_picture=cv2.blur(luma, (3, 3)),
        near_background=cv2.blur(scene, (3, 3)),
    )


@kernel
def _measure(pixels: _Pixels, cells: _Cells, noise: NoiseModel, planes: np.ndarray) -> None:
    """Fill the planes a row at a time, squeezed so that small values stay much as they are and none reaches 4."""
    count, height, width = planes.shape
    row = np.zeros((count, width), f32)
    for y in range(height):
        _of_pixels(pixels, noise, y, row)
        _of_cells(cells, noise, y, row)
        for plane in range(count):
            for x in range(width):
                planes[plane, y, x] = f32(4) * row[plane, x] / (f32(3) + abs(row[plane, x]))


@helper
def _of_pixels(pixels: _Pixels, noise: NoiseModel, y: int, row: np.ndarray) -> None:
    """Write six measures, each as four planes, one for each pixel of a cell; and five of the cell's fine detail."""
    picture, background, lowest, highest, around, near_picture, near_background = pixels
    fine = noise.fine
    chroma = noise.chroma
    for x in range(row.shape[1]):
        own_detail = scene_detail = other_detail = negative_detail = shared = energy = f32(0)
        for corner in range(4):
            v = 2 * y + corner // 2
            u = 2 * x + corner % 2
            luma = picture[0, v, u]
            scene = background[0, v, u]
            colour = _length(picture[1, v, u] - background[1, v, u], picture[2, v, u] - background[2, v, u])
            row[corner, x] = (luma - scene) / LEVELS
            row[corner + 4, x] = (luma - scene) / (NOISES * fine[y, x])
            row[corner + 8, x] = colour / (NOISES * NOISES * chroma[y, x])
            row[corner + 12, x] = (luma - max(min(luma, highest[v, u]), lowest[v, u])) / LEVELS
            row[corner + 16, x] = (luma - scene) / (abs(luma) + abs(scene) + DARK + DARK) / SHARE
            row[corner + 20, x] = (luma - around[v, u]) / LEVELS
            # The scene's detail shows through a shadow.
            own_step = luma - near_picture[v, u]
            scene_step = scene - near_background[v, u]
            shared += own_step * scene_step
            energy += own_step * own_step + scene_step * scene_step
            ours = own_step / (abs(WHITE - near_picture[v, u]) + DARK)
            theirs = scene_step / (abs(WHITE - near_background[v, u]) + DARK)
            negative_detail += abs(ours - theirs)
            ours = own_step / (abs(near_picture[v, u]) + DARK)
            theirs = scene_step / (abs(near_background[v, u]) + DARK)
            own_detail += abs(ours)
            scene_detail += abs(theirs)
            other_detail += abs(ours - theirs)
        row[OF_DETAIL, x] = own_detail / SHARE
        row[OF_DETAIL + 1, x] = scene_detail / SHARE
        row[OF_DETAIL + 2, x] = other_detail / SHARE
        row[OF_DETAIL + 3, x] = negative_detail / SHARE
        row[OF_DETAIL + 4, x] = f32(6) * shared / (energy + LEVELS)


@helper
def _of_cells(cells: _Cells, noise: NoiseModel, y: int, row: np.ndarray) -> None:
    change, coarse, scene, last, older = cells
    fine, blurred, chroma, brighter, darker, contrast = noise
    for x in range(row.shape[1]):
        luma, blue, red = change[0, y, x], change[1, y, x], change[2, y, x]
        per_luma = f32(1) / (NOISES * fine[y, x])
        per_chroma = f32(1) / (NOISES * chroma[y, x])
        # A change of light scales the chroma with the luma. What is left is a change of hue.
        gain = luma / (abs(scene[0, y, x]) + DARK)
        row[OF_CHANGE, x] = (blue + blue) / LEVELS
        row[OF_CHANGE + 1, x] = (red + red) / LEVELS
        row[OF_CHANGE + 2, x] = _length(blue - gain * scene[1, y, x], red - gain * scene[2, y, x]) * per_chroma / NOISES
        row[OF_CHANGE + 3, x] = _length(coarse[1, y, x], coarse[2, y, x]) * per_chroma
        row[OF_CHANGE + 4, x] = coarse[0, y, x] / (NOISES * blurred[y, x])
        row[OF_CHANGE + 5, x] = coarse[0, y, x] / (NOISES * (brighter[y, x] if coarse[0, y, x] > 0 else darker[y, x]))
        gain = luma / (abs(WHITE - scene[0, y, x]) + DARK)
        row[OF_CHANGE + 6, x] = gain / (SHARE + SHARE)
        row[OF_CHANGE + 7, x] = _length(blue + gain * scene[1, y, x], red + gain * scene[2, y, x]) * per_chroma / NOISES
        # An object lasts and moves, a flake does not last, and a ghost does not move.
        row[OF_TIME, x] = last[0, y, x] * per_luma
        row[OF_TIME + 1, x] = older[0, y, x] * per_luma
        row[OF_TIME + 2, x] = abs(luma - last[0, y, x]) * per_luma
        row[OF_TIME + 3, x] = abs(luma - older[0, y, x]) * per_luma
        row[OF_TIME + 4, x] = _length(last[1, y, x], last[2, y, x]) * per_chroma / NOISES
        row[OF_SCENE, x] = (scene[0, y, x] - f32(128)) / f32(64)
        row[OF_SCENE + 1, x] = scene[1, y, x] / LEVELS
        row[OF_SCENE + 2, x] = scene[2, y, x] / LEVELS
        row[OF_SCENE + 3, x] = fine[y, x]
        row[OF_SCENE + 4, x] = blurred[y, x]
        row[OF_SCENE + 5, x] = chroma[y, x]
        row[OF_SCENE + 6, x] = brighter[y, x]
        row[OF_SCENE + 7, x] = darker[y, x]
        row[OF_SCENE + 8, x] = contrast


@helper
def _length(blue: f32, red: f32) -> f32:
    return np.sqrt(blue * blue + red * red)
