"""The connected parts of the network's belief, each with its place and appearance."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.runtime.jit import kernel
from rpca_app.scene.foreground.belief import CERTAIN
from rpca_app.scene.foreground.features import Evidence
from rpca_app.scene.geometry.boxes import Box, Region

FAINTEST = 0.2  # the least belief that is followed, whatever the sensitivity
# The share of an object that shows in the residual. The network is not taught what to make of less, and may guess.
LEAST_SHOWING = 0.3
AROUND = 2.5  # of a blob's lengths: farther than an animal strays that feeds in one place


class Appearance(NamedTuple):
    belief: float  # the mean, from 0 to 1
    colour: np.ndarray  # mean luma and chromas
    contrast: float  # with the background, in grey levels
    brightening: float  # the share of that which is added luma, from -1 to 1
    scenery: float  # how much its edges are just those of the scene, as in another light: from -1 to 1
    unrest: float  # of the scene in its place, in grey levels
    unrest_around: float  # and far around it


class Blob(NamedTuple):
    cells: Region  # of the reduced picture, with a margin of one
    soft: np.ndarray  # the belief there, without other blobs'
    core: np.ndarray  # 1 where that is at least half its highest
    contrast: np.ndarray  # of each of those cells
    box: Box  # of the core, in the frame's pixels
    area: int
    appearance: Appearance


def blobs_of(belief: np.ndarray, evidence: Evidence, shape: tuple[int, int], watched: np.ndarray | None) -> list[Blob]:
    """Return the blobs of a frame of `shape`. `watched` is 0 at the cells that are to be ignored."""
    down, across = shape[0] / belief.shape[0], shape[1] / belief.shape[1]
    is_believed = belief > int(FAINTEST * CERTAIN)  # against a float, every pixel would first be made one
    if not is_believed.any():
        return []
    count, labels = cv2.connectedComponents(is_believed.view(np.uint8))
    showing = evidence.showing() if evidence.prior is None else None  # motion can show what the residual does not
    blobs = []
    for label, (left, top, right, bottom) in enumerate(_boxes(labels, count).tolist()[1:], 1):
        left, top = max(left - 1, 0), max(top - 1, 0)
        cells = np.s_[top : min(bottom + 1, len(belief)), left : min(right + 1, belief.shape[1])]
        is_own = labels[cells] == label
        soft = belief[cells] * (is_own | (labels[cells] == 0))
        core = (is_own & (soft > soft.max() // 2)).view(np.uint8)
        if watched is not None:
            core &= watched[cells]
        if not (size := cv2.countNonZero(core)):
            continue
        if showing is not None and cv2.mean(showing[cells], core)[0] < LEAST_SHOWING:
            continue
        contrast = evidence.residual.contrast(cells)
        box = Box.around(core).moved(left, top).scaled(across, down)
        appearance = _appearance(evidence, cells, core, soft, contrast)
        blobs.append(Blob(cells, soft, core, contrast, box, round(size * across * down), appearance))
    return blobs


def _appearance(
    evidence: Evidence, cells: Region, core: np.ndarray, soft: np.ndarray, contrast: np.ndarray
) -> Appearance:
    def mean(plane: np.ndarray) -> float:
        return cv2.mean(plane, core)[0]

    residual = evidence.residual
    rows, columns = cells
    box = Box(columns.start, rows.start, columns.stop, rows.stop)
    strength = mean(contrast) + 1e-6
    return Appearance(
        belief=mean(soft) / CERTAIN,
        colour=np.array([mean(plane[cells]) for plane in residual.picture]),
        contrast=strength,
        brightening=mean(residual.change(cells)[0]) / strength,
        scenery=_scenery(residual.picture[0][cells], residual.background[0][cells], core),
        unrest=evidence.noise.unrest_in(box),
        unrest_around=evidence.noise.unrest_in(box.widened(round(AROUND * max(box.width, box.height)))),
    )


def _scenery(luma: np.ndarray, scene: np.ndarray, core: np.ndarray) -> float:
    """Return the correlation of two pictures' gradients, on a blob's core and its rim."""
    is_near = cv2.dilate(core, np.ones((3, 3), np.uint8)).view(bool)

    def gradients(plane: np.ndarray) -> np.ndarray:
        return np.concatenate([cv2.Sobel(plane, -1, 1, 0)[is_near], cv2.Sobel(plane, -1, 0, 1)[is_near]], dtype=float)

    ours = gradients(luma)
    theirs = gradients(scene)
    return float(ours @ theirs / math.sqrt((ours @ ours) * (theirs @ theirs) + 1))


@kernel
def _boxes(labels: np.ndarray, count: int) -> np.ndarray:
    """Return each label's box. OpenCV's own statistics take several times as long as its labelling."""
    boxes = np.zeros((count, 4), np.int64)
    boxes[:, :2] = max(labels.shape)
    for y in range(len(labels)):
        for x in range(labels.shape[1]):
            label = labels[y, x]
            if label:
                boxes[label, 0] = min(boxes[label, 0], x)
                boxes[label, 1] = min(boxes[label, 1], y)
                boxes[label, 2] = max(boxes[label, 2], x + 1)
                boxes[label, 3] = y + 1
    return boxes
