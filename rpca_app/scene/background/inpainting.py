"""Making up what no frame shows, from patches of the same scene that fit their surroundings."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.media.frames.layout import Layout, cast
from rpca_app.scene.geometry.boxes import Box
from rpca_app.scene.geometry.morphology import disc
from rpca_app.scene.geometry.reduced import covered_cells, reduce, reduced_shape
from rpca_app.scene.geometry.smooth import continued

f32 = np.float32
SEARCHED_PIXELS = 20_000
SMALLEST_PATCH = 6  # pixels across, in the searched picture
LARGEST_PATCH = 24
GRAZED = 0.01  # the share of a cell that a mask may cover without counting
GUESSED = 0.3  # the weight in a match of what is only a smooth guess, beside what is known
TEXTURE_WEIGHT = 2.5  # of the amount of detail, without which the plainest patches would always match best
WEAR = 0.15  # by which a patch's cost rises each time that it is used, so that it does not tile the hole
FEATHER = 0.25  # of a patch's side, over which it fades into those before it


class _Copy(NamedTuple):
    target: Box  # in the searched picture
    across: int  # from there to its source
    down: int


class _Matcher:
    """OpenCV's `matchTemplate` by squared differences with a mask, which would transform the picture at every call."""

    def __init__(self, picture: np.ndarray) -> None:
        self._shape = picture.shape[:2]
        self._padded = [cv2.getOptimalDFTSize(side) for side in self._shape]
        self._mean = picture.mean(axis=(0, 1))  # is taken off, since the sums of squares would lose their last digits
        picture = picture - self._mean
        self._spectra = [self._spectrum(plane) for plane in (np.square(picture).sum(axis=2), *cv2.split(picture))]

    def costs(self, patch: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the sum of squares of the weighted differences, for each top left corner at which a patch fits."""
        patch = patch - self._mean
        squares = np.square(weights)
        factors = [squares, *cv2.split(-2 * squares[..., None] * patch)]
        pairs = zip(self._spectra, map(self._spectrum, factors), strict=True)
        product = np.sum([cv2.mulSpectrums(ours, theirs, 0, conjB=True) for ours, theirs in pairs], axis=0)
        costs = cv2.idft(product, flags=cv2.DFT_SCALE | cv2.DFT_REAL_OUTPUT)
        height, width = np.subtract(self._shape, weights.shape) + 1
        return costs[:height, :width] + np.sum(squares[..., None] * np.square(patch))

    def _spectrum(self, plane: np.ndarray) -> np.ndarray:
        padded = np.zeros(self._padded, f32)
        padded[: len(plane), : plane.shape[1]] = plane
        return cv2.dft(padded, nonzeroRows=len(plane))


def inpainted(samples: np.ndarray, layout: Layout, hole: np.ndarray, is_sure: np.ndarray) -> np.ndarray:
    """Return the picture with its hole filled from where it `is_sure`. The two masks are 0 or 1, and of any size."""
    shape = reduced_shape(layout.shapes[0], SEARCHED_PIXELS)
    is_hole = cv2.dilate(covered_cells(hole, shape, above=GRAZED), disc(3))
    is_source = (1 - covered_cells(1 - is_sure, shape, above=GRAZED)) & (1 - is_hole)
    copies = list(_copies(_appearance(reduce(samples, layout, shape), is_source), is_hole, is_source))
    return layout.pack(_filled(plane, copies, hole, shape) for plane in layout.planes(samples))


def _appearance(planes: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """Return what patches are compared by, as height x width x channels: their colour, and how much detail it has."""
    colours = [continued(plane, is_known) for plane in planes]
    detail = np.abs(colours[0] - cv2.blur(colours[0], (3, 3)))
    detail = TEXTURE_WEIGHT * cv2.blur(continued(detail, cv2.erode(is_known, disc(3))), (5, 5))
    return cv2.merge([*(cv2.GaussianBlur(plane, (0, 0), 0.8) for plane in colours), detail])


def _copies(appearance: np.ndarray, is_hole: np.ndarray, is_source: np.ndarray) -> Iterator[_Copy]:
    """Yield patches that cover the hole, from its rim inwards. Each is matched to what has been placed so far."""
    depth = cv2.distanceTransform(is_hole, cv2.DIST_L2, 3)
    side = int(np.clip(min(2 * depth.max(), 1.2 * math.sqrt(is_hole.sum()) / 2), SMALLEST_PATCH, LARGEST_PATCH))
    while not (is_whole := _whole_patches(is_source, side)).any():
        side = 2 * side // 3
        if side < 3:
            return
    wear = np.where(is_whole, f32(1), f32(np.inf))
    canvas = appearance.copy()
    weights = np.where(is_hole, f32(GUESSED), f32(1))
    matcher = _Matcher(appearance)
    for target in _targets(depth, side):
        costs = matcher.costs(canvas[target.region], weights[target.region])
        top, left = map(int, np.unravel_index(((np.maximum(costs, 0) + side**2) * wear).argmin(), costs.shape))
        source = Box(left, top, left + side, top + side)
        np.copyto(canvas[target.region], appearance[source.region], where=weights[target.region][..., None] < 1)
        weights[target.region] = 1
        wear[max(0, top - side // 4) : top + side // 4 + 1, max(0, left - side // 4) : left + side // 4 + 1] += WEAR
        yield _Copy(target, left - target.left, top - target.top)


def _whole_patches(is_source: np.ndarray, side: int) -> np.ndarray:
    """Return, for the top left corner of each patch, whether all of it may be copied."""
    height, width = is_source.shape
    eroded = cv2.erode(is_source, np.ones((side, side), np.uint8), anchor=(0, 0))
    return eroded[: max(0, height - side + 1), : max(0, width - side + 1)] > 0


def _targets(depth: np.ndarray, side: int) -> list[Box]:
    height, width = depth.shape
    step = max(1, round(0.6 * side))
    tops = {*range(0, height - side, step), height - side}
    lefts = {*range(0, width - side, step), width - side}
    boxes = [Box(left, top, left + side, top + side) for top in sorted(tops) for left in sorted(lefts)]
    return sorted((box for box in boxes if depth[box.region].any()), key=lambda box: depth[box.region].mean())


def _filled(plane: np.ndarray, copies: list[_Copy], hole: np.ndarray, searched: tuple[int, int]) -> np.ndarray:
    """Return a plane with the patches in its hole, shaded so that they meet its rim without a step."""
    hole = covered_cells(hole, plane.shape, above=GRAZED)
    patched, is_patched = _patchwork(plane, copies, searched)
    is_rim = is_patched & (hole == 0)
    if not is_rim.any():
        return cast(continued(plane.astype(f32), 1 - hole), plane.dtype)
    steps, weights = (
        cv2.resize(each, searched[::-1], interpolation=cv2.INTER_AREA)
        for each in ((plane - patched) * is_rim, is_rim.astype(f32))
    )
    shade = continued(cv2.blur(steps, (5, 5)) / (cv2.blur(weights, (5, 5)) + f32(1e-6)), weights)
    return np.where(hole, cast(patched + cv2.resize(shade, plane.shape[::-1]), plane.dtype), plane)


def _patchwork(plane: np.ndarray, copies: list[_Copy], searched: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    height, width = plane.shape
    down, across = height / searched[0], width / searched[1]
    patched = plane.astype(f32)
    is_patched = np.zeros(plane.shape, bool)
    for copy in copies:
        target = copy.target.scaled(across, down)
        left = min(max(0, target.left + round(copy.across * across)), width - target.width)
        top = min(max(0, target.top + round(copy.down * down)), height - target.height)
        source = plane[top : top + target.height, left : left + target.width]
        share = np.where(is_patched[target.region], np.outer(_ramp(target.height), _ramp(target.width)), f32(1))
        patched[target.region] += share * (source - patched[target.region])
        is_patched[target.region] = True
    return patched, is_patched


def _ramp(length: int) -> np.ndarray:
    from_ends = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    return np.minimum(1, from_ends / (FEATHER * length)).astype(f32)
