"""A sighting is one blob of one frame's mask, without the tails and cables that would pull its centre."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.scene.foreground.outlines import Patch
from rpca_app.scene.geometry.boxes import Box

MOST_POINTS = 96  # of its pixels that stand for its shape and its colours
THIN = 0.3  # of the body's thickness
CRUMB = 0.04  # of a thing's largest part; a smaller one would only widen its box
COMPACT = 0.6  # of its box: a blob that fills so much has no appendage to speak of
BRIGHTEST = 1000  # grey levels; a hot pixel of deep data may be far beyond white, and would overflow 16 bits


class Sighting(NamedTuple):
    box: Box
    area: int
    centre: complex  # points of the plane are x + iy
    points: np.ndarray  # a sample of its pixels
    colours: np.ndarray  # and their luma and chromas
    scenery: float  # as in its blob's appearance
    parents: tuple[int, ...] = ()  # the places, among the sightings of the frame before, of those that it continues

    @property
    def length(self) -> int:
        return max(self.box.width, self.box.height)


def bodies_of(patch: Patch) -> list[Patch]:
    """Return the bodies in a patch, which may be several that only faint belief joins."""
    count, labels = cv2.connectedComponents(patch.inside)
    if count == 2:
        return [_body(patch)]
    return [_body(_tight(patch.inside * (labels == label), patch.box)) for label in range(1, count)]


def _tight(inside: np.ndarray, box: Box) -> Patch:
    tight = Box.around(inside)
    return Patch(tight.moved(box.left, box.top), inside[tight.region], cv2.countNonZero(inside))


def _body(patch: Patch) -> Patch:
    """Return a patch without what is thin and reaches far from its thick parts. Limbs are short enough to stay."""
    if patch.area >= COMPACT * patch.inside.size:
        return patch
    depth = cv2.distanceTransform(np.pad(patch.inside, 1), cv2.DIST_L2, 3)[1:-1, 1:-1]
    radius = float(depth.max())
    from_core = cv2.distanceTransform((depth <= THIN * radius).view(np.uint8), cv2.DIST_L2, 3)
    return _tight(patch.inside * (from_core <= (1 + THIN) * radius), patch.box)


def sighting_of(body: Patch, scenery: float, picture: np.ndarray, scale: tuple[float, float]) -> Sighting:
    """Return a body's sighting. `scale` takes the frame's x and y to those of the reduced `picture`."""
    pixels = cv2.findNonZero(body.inside).reshape(-1, 2)
    pixels += body.box[:2]
    sample = pixels[_spread_out(len(pixels))]
    columns, rows = ((sample + 0.5) * scale).astype(int).T
    return Sighting(
        box=body.box,
        area=body.area,
        centre=complex(*(pixels.sum(axis=0) / len(pixels))),
        points=(sample[:, 0] + 1j * sample[:, 1]).astype(np.complex64),
        colours=picture[:, rows, columns].T.clip(-BRIGHTEST, BRIGHTEST).astype(np.float16),
        scenery=scenery,
    )


def united(parts: list[Sighting]) -> Sighting:
    """Return one sighting of a thing that has fallen into parts."""
    if len(parts) == 1:
        return parts[0]
    largest = max(part.area for part in parts)
    parents = tuple({parent for part in parts for parent in part.parents})
    parts = [part for part in parts if part.area >= CRUMB * largest]
    area = sum(part.area for part in parts)
    shares = np.cumsum(np.concatenate([np.full(len(part.points), part.area / len(part.points)) for part in parts]))
    count = min(MOST_POINTS, len(shares))
    chosen = np.searchsorted(shares, (np.arange(count) + 0.5) * area / count)
    lefts, tops, rights, bottoms = zip(*(part.box for part in parts), strict=True)
    return Sighting(
        box=Box(min(lefts), min(tops), max(rights), max(bottoms)),
        area=area,
        centre=sum(part.centre * part.area for part in parts) / area,
        points=np.concatenate([part.points for part in parts])[chosen],
        colours=np.concatenate([part.colours for part in parts])[chosen],
        scenery=sum(part.scenery * part.area for part in parts) / area,
        parents=parents,
    )


def _spread_out(count: int) -> np.ndarray:
    """Return indices that are spread evenly, in steps that do not keep time with the rows of a shape."""
    if count <= MOST_POINTS:
        return np.arange(count)
    steps = np.arange(MOST_POINTS)
    return ((steps + steps * math.sqrt(2) % 1) * count / MOST_POINTS).astype(int)
