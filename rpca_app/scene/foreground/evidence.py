"""How far each pixel of a reduced picture is from its background. Pictures are planes x height x width."""

from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.jit import kernel

f32 = np.float32
BLUR = 0.6  # pixels
EDGE_SHARE = 0.12  # of a scene's slope, which adds to its noise
CHROMA_WEIGHT = 1.5  # in the contrast
RATIO_PEDESTAL = 4.0  # keeps the ratio of two dark pixels from being noise


class Evidence(NamedTuple):
    residual: np.ndarray
    scene: np.ndarray
    chroma_variance: np.ndarray
    luma_variance: np.ndarray  # with the scene's edges
    score: np.ndarray  # the residual, in deviations
    contrast: np.ndarray  # the residual, in grey levels
    ratio: np.ndarray  # of the picture's brightness to the scene's

    def within(self, region: tuple[slice, slice]) -> "Evidence":
        return Evidence(*(np.ascontiguousarray(planes[(..., *region)]) for planes in self))


def blurred(planes: np.ndarray) -> np.ndarray:
    out = np.empty_like(planes)
    for plane, target in zip(planes, out, strict=True):
        cv2.GaussianBlur(plane, (5, 5), BLUR, target)
    return out


class Backdrop(NamedTuple):
    """A reduced background, with what every frame in front of it needs."""

    planes: np.ndarray
    blurred: np.ndarray
    slopes: np.ndarray  # squared

    @classmethod
    def of(cls, scene: np.ndarray) -> "Backdrop":
        soft = blurred(scene)
        return cls(scene, soft, squared_slopes(soft[0]))


def gather_evidence(picture: np.ndarray, scene: Backdrop, noise: np.ndarray) -> Evidence:
    measured = np.empty((4, *picture.shape[1:]), f32)
    evidence = Evidence(blurred(picture - scene.planes), scene.blurred, noise[1], *measured)
    _measure(noise[0], scene.slopes, evidence)
    return evidence


@kernel
def squared_slopes(plane: np.ndarray) -> np.ndarray:
    """Of central differences."""
    height, width = plane.shape
    slopes = np.empty((height, width), f32)
    for y in range(height):
        above, row, below, out = plane[max(y - 1, 0)], plane[y], plane[min(y + 1, height - 1)], slopes[y]
        for x in range(width):
            out[x] = (below[x] - above[x]) ** 2
        left, right, inner = row[:-2], row[2:], out[1:-1]
        for x in range(width - 2):
            inner[x] += (right[x] - left[x]) ** 2
    return slopes


@kernel
def _measure(luma_noise: np.ndarray, slopes: np.ndarray, out: Evidence) -> None:
    planes, height, width = out.residual.shape
    chroma = np.zeros(width, f32)
    for y in range(height):
        if planes == 3:
            blue, red = out.residual[1, y], out.residual[2, y]
            for x in range(width):
                chroma[x] = blue[x] * blue[x] + red[x] * red[x]
        change, lit, noise, slope = out.residual[0, y], out.scene[0, y], luma_noise[y], slopes[y]
        variance, chroma_variance = out.luma_variance[y], out.chroma_variance[y]
        score, contrast, ratio = out.score[y], out.contrast[y], out.ratio[y]
        for x in range(width):
            variance[x] = noise[x] + f32(EDGE_SHARE**2) * slope[x]
        for x in range(width):
            score[x] = np.sqrt(change[x] * change[x] / variance[x] + chroma[x] / chroma_variance[x])
        for x in range(width):
            contrast[x] = np.sqrt(change[x] * change[x] + f32(CHROMA_WEIGHT**2) * chroma[x])
            ratio[x] = f32(1) + change[x] / (max(lit[x], f32(0)) + f32(RATIO_PEDESTAL))
