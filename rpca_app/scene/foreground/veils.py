"""Rejecting veils: foam, spray and glare, which are white, weak and have no crisp outline.

They are judged apart from what is darker than the scene, so that a bird in the surf is not lost with its wave.
"""

import cv2
import numpy as np

from rpca_app.jit import kernel
from rpca_app.scene.foreground.evidence import Evidence, squared_slopes
from rpca_app.scene.morphology import local_maximum

# The steepest slope near the outline, over two pixels, as a share of the contrast inside: what a ragged blob needs,
# and a round one.
CRISP, CRISP_IF_ROUND = 1.25, 0.75
STRONG = 8.0  # deviations; a stronger blob needs less of an outline
COLOURED = 0.15  # chroma as a share of the squared contrast, from which a blob is no veil
SHORTEST_OUTLINE = 20  # pixels


def without_veils(mask: np.ndarray, evidence: Evidence) -> np.ndarray:
    count, labels = cv2.connectedComponents(mask & (evidence.residual[0] > 0).view(np.uint8))
    if count > 1:
        _erase_veils(labels, count, evidence, local_maximum(squared_slopes(evidence.residual[0]), 5), mask)
    return mask


@kernel
def _erase_veils(labels: np.ndarray, count: int, evidence: Evidence, slopes: np.ndarray, mask: np.ndarray) -> None:
    height, width = labels.shape
    pixels, score, luma, contrast = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count)
    outline, slope = np.zeros(count), np.zeros(count)
    for y in range(1, height - 1):
        for x in range(1, width - 1):
            label = labels[y, x]
            if label:
                pixels[label] += 1
                score[label] += evidence.score[y, x]
                luma[label] += evidence.residual[0, y, x] ** 2
                contrast[label] += evidence.contrast[y, x] ** 2
                if min(mask[y - 1, x], mask[y + 1, x], mask[y, x - 1], mask[y, x + 1]) == 0:
                    outline[label] += 1
                    slope[label] += np.sqrt(slopes[y, x])
    is_veil = np.zeros(count, np.bool_)
    for label in range(1, count):
        if outline[label] > SHORTEST_OUTLINE and luma[label] > (1 - COLOURED) * contrast[label]:
            roundness = min(1.0, 4 * np.pi * pixels[label] / outline[label] ** 2)
            crisp = CRISP + roundness * (CRISP_IF_ROUND - CRISP)
            needed = crisp * min(1.0, STRONG * pixels[label] / score[label]) * np.sqrt(luma[label] / pixels[label])
            is_veil[label] = slope[label] < needed * outline[label]
    for y in range(height):
        for x in range(width):
            if is_veil[labels[y, x]]:
                mask[y, x] = 0
