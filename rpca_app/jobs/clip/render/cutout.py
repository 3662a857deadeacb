"""The `cutout` output: the objects with a soft alpha, and with the old background taken out of their edges.

A pixel is I = αF + (1 − α)B. The background B is known, and F is taken from the nearest pixel well inside the mask.
"""

from dataclasses import replace

import cv2
import numpy as np

from rpca_app.media.frames.convert import opaque, picture_layout, to_picture
from rpca_app.media.frames.layout import Layout, cast
from rpca_app.scene.foreground.belief import CERTAIN
from rpca_app.scene.foreground.blobs import FAINTEST
from rpca_app.scene.foreground.separated import Separated
from rpca_app.scene.geometry.boxes import Box

f32 = np.float32
RIM_SHARE = 0.02  # of the longer side: how far from the mask's edge alpha may be soft
LEAST_RIM = 5  # pixels
LEAST_CONTRAST = 15  # grey levels between F and B, under which the formula gives mostly noise
MISFIT = 0.25  # of that contrast; a pixel so far from every mixture of F and B is a third colour, and the mask decides
NOISE = 0.06  # of alpha, at each end


def cutout_layout(layout: Layout) -> Layout:
    return replace(picture_layout(layout), colour="rgba", origin=0)


def cutout(part: Separated, layout: Layout) -> np.ndarray:
    shown = cutout_layout(layout)
    mask = part.mask()
    result = np.zeros((*mask.shape, 4), shown.dtype)
    if part.belief is None or not part.patches:
        return shown.pack_picture(result)
    rim = max(LEAST_RIM, round(RIM_SHARE * max(mask.shape)))
    near = cv2.dilate(mask, np.ones((2 * rim + 1, 2 * rim + 1), np.uint8))
    likely = cv2.inRange(cv2.resize(part.belief.objects, mask.shape[::-1]), round(FAINTEST * CERTAIN), CERTAIN)
    pictures = [np.atleast_3d(to_picture(samples, layout)) for samples in (part.frame.samples, part.background)]
    for outline in cv2.findContours(near, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        left, top, width, height = cv2.boundingRect(outline)
        region = Box(left, top, left + width, top + height).region
        picture, scene = (each[region] / f32(shown.grey_level) for each in pictures)
        # The mask has slits where a part has the background's colour, and the matte would widen them.
        closed = cv2.morphologyEx(mask[region], cv2.MORPH_CLOSE, np.ones((rim | 1, rim | 1), np.uint8))
        filled = mask[region] | cv2.bitwise_and(closed, likely[region])
        colour, alpha = _matte(picture, scene, filled, rim)
        result[(*region, slice(3))] = cast(colour * f32(shown.grey_level) * (alpha > 0)[..., None], shown.dtype)
        result[(*region, 3)] = cast(alpha * opaque(shown), shown.dtype)
    return shown.pack_picture(result)


def _matte(picture: np.ndarray, scene: np.ndarray, mask: np.ndarray, rim: int) -> tuple[np.ndarray, np.ndarray]:
    """Return F and α."""
    depth = np.minimum(cv2.distanceTransform(mask, cv2.DIST_L2, 3), rim)
    # A thin limb has no pixel so deep inside, so its middle serves.
    is_inside = (mask > 0) & (depth >= 0.8 * cv2.dilate(depth, np.ones((rim | 1, rim | 1), np.uint8)))
    outside = (~is_inside).view(np.uint8)
    _, nearest = cv2.distanceTransformWithLabels(outside, cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL)
    inner = picture[is_inside][nearest.astype(np.intp) - 1]
    way = inner - scene
    change = picture - scene
    contrast = np.square(way).mean(axis=2)
    share = np.clip((change * way).mean(axis=2) / (contrast + f32(1e-6)), 0, 1)
    misfit = np.square(change - share[..., None] * way).mean(axis=2) / (MISFIT**2 * contrast + LEAST_CONTRAST)
    trust = contrast**2 / (contrast**2 + LEAST_CONTRAST**4) / (1 + misfit**2)
    masked = cv2.GaussianBlur(mask / f32(255), (3, 3), 0)
    reach = np.clip(2 - 2 * cv2.distanceTransform(~mask, cv2.DIST_L2, 3) / rim, 0, 1)
    alpha = np.where(is_inside, 1, reach * (trust * share + (1 - trust) * masked))
    # Where little of the object shows, dividing by α would amplify the noise, and the inner colour is the better guess.
    colour = inner + (change - alpha[..., None] * way) * (alpha / (alpha**2 + NOISE * (1 - alpha)))[..., None]
    return colour, np.clip((alpha - NOISE) / (1 - 2 * NOISE), 0, 1)
