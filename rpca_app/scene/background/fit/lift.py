"""From a solve on sampled pixels to every pixel, and from the sample frames to every frame.

At the optimum of the model, with A = U·diag(s)·Vᵀ and h = max|Z|, row i of A is c·Vᵀ, where c minimises

    Σ_j huber_h(C_ij − c·V_j) + ½ Σ_k (h/w)/s_k · c_k²

So V, s and h from a sample of the rows give all other rows, one small regression each (`lift_pixels`).
By symmetry U gives any other column (`regress`).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rpca_app.runtime.jit import helper, kernel
from rpca_app.scene.settings import SEEN

TILE = 256  # pixels: a tile of all sample frames stays in cache
CONVERTED = 16 * TILE  # pixels that are made float32 at a time, so that one compiled lift serves every type
BISECTIONS = 9
# The basis is stored in 16 bits, in steps of this many grey levels.
BASIS_STEP = 1 / 64
# A frame this much darker than the others says too little about the scene.
DARKEST_GAIN = 0.15
CLEARLY_CLOSER = 1.1  # times as many inliers make another fit the better one
MOSTLY_EXPLAINED = 0.6  # the share of inliers above which no other fit is tried
SETTLED = 0.1  # of the clip level: the largest change in any sample after which a regression stops

f32 = np.float32


class Run(NamedTuple):
    """The samples `start` to `stop` of every frame, in units of (value − black)·scale."""

    start: int
    stop: int
    black: f32
    scale: f32


class Weights(NamedTuple):
    """The samples' weights.

    In sample frame j, sample i has the weight seen[j, cells[i % len(cells)]]. No run may wrap around.
    """

    seen: np.ndarray
    cells: np.ndarray
    gains: np.ndarray  # of each sample frame


class Regression(NamedTuple):
    coefficients: np.ndarray  # Vᵀ, scaled to a mean square of 1
    ridge: np.ndarray  # for each of its rows
    level: f32  # h
    most_sweeps: int


class Limits(NamedTuple):
    offset: f32
    low: f32
    high: f32


@helper
def _centre(values: np.ndarray, weights: np.ndarray, gains: np.ndarray, band: f32, out: np.ndarray) -> None:
    """Work out each pixel's weighted median of value/gain, refined to the mean of the values near it.

    Near means within `band`, or within 3.5 mean deviations where the pixel is restless.
    Bisection on the value vectorises across pixels, which selection does not.
    """
    frames, width = values.shape
    low = np.empty(width, f32)
    high = np.empty(width, f32)
    half = np.empty(width, f32)
    below = np.empty(width, f32)
    reach = np.empty(width, f32)
    for i in range(width):
        low[i] = 1e30
        high[i] = -1e30
        half[i] = 0
    usable = np.empty(frames, np.int64)
    count = 0
    for frame in range(frames):  # a list or a mask would take much longer to compile
        usable[count] = frame
        count += gains[frame] >= DARKEST_GAIN
    usable = usable[:count]
    for j in usable:
        row = values[j]
        weight = weights[j]
        inverse = f32(1) / gains[j]
        for i in range(width):
            low[i] = min(low[i], row[i] * inverse)
            high[i] = max(high[i], row[i] * inverse)
            half[i] += f32(0.5) * weight[i]
    for _ in range(BISECTIONS):
        for i in range(width):
            out[i] = f32(0.5) * (low[i] + high[i])
            below[i] = 0
        for j in usable:
            gain = gains[j]
            for i in range(width):
                weight = weights[j, i]  # read in any case, since a masked load is slow
                below[i] += weight if values[j, i] <= gain * out[i] else f32(0)
        for i in range(width):
            reached = below[i] >= half[i]
            high[i] = out[i] if reached else high[i]
            low[i] = low[i] if reached else out[i]
    for i in range(width):
        out[i] = f32(0.5) * (low[i] + high[i])
        reach[i] = 0
    for j in usable:
        row = values[j]
        weight = weights[j]
        gain = gains[j]
        for i in range(width):
            reach[i] += weight[i] * min(abs(row[i] - gain * out[i]), f32(3) * band)
    for i in range(width):
        reach[i] = max(band, f32(1.75) * reach[i] / (half[i] + f32(1e-6)))
        below[i] = 0
        half[i] = 1e-6
    for j in usable:
        row = values[j]
        weight = weights[j]
        gain = gains[j]
        for i in range(width):
            miss = row[i] - gain * out[i]
            share = gain * weight[i] if abs(miss) <= reach[i] else f32(0)
            below[i] += share * miss
            half[i] += share * gain
    for i in range(width):
        out[i] += below[i] / half[i]


@helper
def _huber_ridge(residual: np.ndarray, seen: np.ndarray, regression: Regression, out: np.ndarray) -> None:
    """Solve by reweighted least squares, a coordinate at a time, so that every step descends."""
    coefficients, ridge, level, most_sweeps = regression
    frames, width = residual.shape
    weights = np.empty((frames, width), f32)
    slope = np.empty(width, f32)
    curve = np.empty(width, f32)
    for sweep in range(most_sweeps):
        # A wider level at first gets across a large change of light in few sweeps.
        wide = level * f32(4 if sweep == 0 else 1)
        for j in range(frames):
            row = residual[j]
            weight = weights[j]
            known = seen[j]
            for i in range(width):
                weight[i] = known[i] * wide / max(abs(row[i]), wide)
        moved = f32(0)
        for k in range(len(coefficients)):
            value = out[k]
            for i in range(width):
                slope[i] = -ridge[k] * value[i]
                curve[i] = ridge[k]
            for j in range(frames):
                row = residual[j]
                weight = weights[j]
                amount = coefficients[k, j]
                for i in range(width):
                    pull = weight[i] * amount
                    slope[i] += pull * row[i]
                    curve[i] += pull * amount
            for i in range(width):
                slope[i] /= curve[i]
                value[i] += slope[i]
                moved += slope[i] * slope[i]
            for j in range(frames):
                row = residual[j]
                amount = coefficients[k, j]
                for i in range(width):
                    row[i] -= amount * slope[i]
        if moved < f32(0.004) * level * level * width:
            break


@helper
def _load_tile(sampled: np.ndarray, run: Run, first: int, weights: Weights) -> tuple[np.ndarray, np.ndarray]:
    """Load the values of a tile of all sample frames, and their weights."""
    frames = len(sampled)
    width = min(TILE, run.stop - first)
    values = np.empty((frames, width), f32)
    shares = np.empty((frames, width), f32)
    start = first % len(weights.cells)
    places = weights.cells[start : start + width]
    black = run.black
    scale = run.scale
    lowest = np.int64(1 << 30)
    highest = np.int64(0)
    for i in range(width):
        lowest = min(lowest, places[i])
        highest = max(highest, places[i])
    for j in range(frames):
        source = sampled[j, first - run.start :]
        row = values[j]
        share = shares[j]
        known = weights.seen[j]
        for i in range(width):
            row[i] = (source[i] - black) * scale
        # A gather does not vectorise, and most tiles lie in a few neighbouring cells that are all seen.
        clear = highest - lowest < TILE
        if clear:
            nearby = known[lowest : highest + 1]
            for cell in range(len(nearby)):
                clear &= nearby[cell] == SEEN
        if clear:
            for i in range(width):
                share[i] = SEEN
        else:
            for i in range(width):
                share[i] = known[places[i]]
    return values, shares


def lift_pixels(
    sampled: np.ndarray, run: Run, weights: Weights, regression: Regression, centre: np.ndarray, basis: np.ndarray
) -> None:
    """Fill `centre` and `basis` for a run of the samples of `sampled`.

    With the gains as one more row of coefficients the centre is refitted too: a median of two lights falls on either.
    """
    for start in range(run.start, run.stop, CONVERTED):
        piece = run._replace(start=start, stop=min(start + CONVERTED, run.stop))
        values = np.ascontiguousarray(sampled[:, piece.start : piece.stop], f32)
        _lift_piece(values, piece, weights, regression, centre, basis)


@kernel
def _lift_piece(
    sampled: np.ndarray, run: Run, weights: Weights, regression: Regression, centre: np.ndarray, basis: np.ndarray
) -> None:
    """Lift a run, of which `sampled` holds only its own samples."""
    rank = len(regression.coefficients)
    for first in range(run.start, run.stop, TILE):
        values, shares = _load_tile(sampled, run, first, weights)
        frames, width = values.shape
        middle = centre[first : first + width]
        _centre(values, shares, weights.gains, f32(2) * regression.level, middle)
        if rank == 0:
            continue
        for j in range(frames):
            row = values[j]
            share = shares[j]
            gain = weights.gains[j]
            for i in range(width):
                row[i] -= gain * middle[i]
                share[i] = f32(1) if share[i] == f32(SEEN) else f32(0)
        found = np.zeros((rank, width), f32)
        _huber_ridge(values, shares, regression, found)
        if rank > len(basis):
            for i in range(width):
                middle[i] += found[rank - 1, i]
        for k in range(len(basis)):
            for i in range(width):
                basis[k, first + i] = np.rint(min(max(found[k, i] * f32(1 / BASIS_STEP), f32(-32767)), f32(32767)))


@kernel
def compose(
    centre: np.ndarray, basis: np.ndarray, coefficients: np.ndarray, run: Run, limits: Limits, out: np.ndarray
) -> None:
    """Set out[j] to offset + coefficients[j] · (centre, basis, 1), clipped, for a run of samples."""
    offset, low, high = limits
    total = np.empty(16 * TILE, f32)
    for first in range(run.start, run.stop, 16 * TILE):
        last = min(first + 16 * TILE, run.stop)
        middle = centre[first:last]
        for j in range(len(coefficients)):
            gain = coefficients[j, 0]
            target = out[j, first:last]
            constant = offset + coefficients[j, len(basis) + 1]
            for i in range(last - first):
                total[i] = constant + gain * middle[i]
            for k in range(len(basis)):
                image = basis[k, first:last]
                amount = coefficients[j, k + 1] * f32(BASIS_STEP)
                for i in range(last - first):
                    total[i] += amount * f32(image[i])
            for i in range(last - first):
                target[i] = min(max(total[i], low), high)


def regress(
    design: np.ndarray,
    targets: np.ndarray,
    start: np.ndarray,
    ridge: np.ndarray,
    level: float,
    trust: np.ndarray | float = 1.0,
) -> np.ndarray:
    """Return robust coefficients for each row of `targets` on the rows of `design`, from `start`.

    Huber's weights first; then weights that fall to zero, as if the outliers were missing. Outliers that are
    the majority lead Huber's astray, so `start` is also refined without them, and the closer fit is taken.
    """
    damping = np.diag(ridge + 1e-3)

    def refined(found: np.ndarray, sweeps: int, reach: Callable[[np.ndarray], Any]) -> np.ndarray:
        residual = targets - found @ design
        for _ in range(sweeps):
            size = np.abs(residual)
            weights = f32(level) / np.maximum(size, f32(level)) * (size < reach(size)) * trust
            normal = np.array([(design * row) @ design.T for row in weights])
            slope = (weights * residual) @ design.T - ridge * found
            step = np.linalg.solve(normal + damping, slope[..., None])[..., 0].astype(f32)
            found = found + step
            change = step @ design
            if np.abs(change).max() < SETTLED * level:
                break
            residual -= change
        return found

    def inliers(found: np.ndarray) -> np.ndarray:
        return (np.maximum(0, 1 - np.abs(targets - found @ design) / f32(3 * level)) * trust).mean(axis=1)

    far = refined(start.astype(f32), 4, lambda size: np.inf)
    far = refined(far, 2, lambda size: 4 * np.maximum(level, np.median(size[:, ::16], axis=1, keepdims=True)))
    closeness = inliers(far)
    if closeness.min() > MOSTLY_EXPLAINED * np.mean(trust):
        return far
    near = refined(start.astype(f32), 2, lambda size: 4 * level)
    return np.where((inliers(near) > CLEARLY_CLOSER * closeness)[:, None], near, far)
