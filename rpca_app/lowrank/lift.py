"""From a solve on sampled pixels to every pixel, and from the key frames to every frame.

At the optimum of the model, with A = U·diag(s)·Vᵀ and h = max|Z|, row i of A is c·Vᵀ, where c minimises

    Σ_j huber_h(C_ij − c·V_j) + ½ Σ_k (h/w)/s_k · c_k²

So V, s and h from a sample of the rows give all other rows, one small regression each (`lift_pixels`).
By symmetry U gives any other column (`regress`).
"""

import numpy as np

from rpca_app.jit import kernel

TILE = 128  # pixels: a tile of all key frames stays in cache
SEEN = 255  # the weight of a known entry; any other counts as missing, except in the centre
BISECTIONS = 9
MOST_SWEEPS = 12
# The basis is stored in 16 bits, in steps of this many grey levels.
BASIS_STEP = 1 / 64
# A frame this much darker than the others says too little about the scene.
DARKEST_GAIN = 0.15

f32 = np.float32


@kernel
def _centre(values: np.ndarray, weights: np.ndarray, gains: np.ndarray, band: f32, out: np.ndarray) -> None:
    """Each pixel's weighted median of value/gain, refined to the mean of the values near it.

    Near means within `band`, or within 3.5 mean deviations where the pixel is restless.
    Bisection on the value vectorises across pixels, which selection does not.
    """
    frames, width = values.shape
    low, high = np.full(width, f32(1e30)), np.full(width, f32(-1e30))
    half, below, reach = np.zeros(width, f32), np.empty(width, f32), np.empty(width, f32)
    usable = [j for j in range(frames) if gains[j] >= DARKEST_GAIN]
    for j in usable:
        row, weight, inverse = values[j], weights[j], f32(1) / gains[j]
        for i in range(width):
            low[i], high[i] = min(low[i], row[i] * inverse), max(high[i], row[i] * inverse)
            half[i] += f32(0.5) * weight[i]
    for _ in range(BISECTIONS):
        for i in range(width):
            out[i], below[i] = f32(0.5) * (low[i] + high[i]), 0
        for j in usable:
            row, weight, gain = values[j], weights[j], gains[j]
            for i in range(width):
                below[i] += weight[i] if row[i] <= gain * out[i] else f32(0)
        for i in range(width):
            reached = below[i] >= half[i]
            high[i], low[i] = (out[i] if reached else high[i]), (low[i] if reached else out[i])
    for i in range(width):
        out[i], reach[i] = f32(0.5) * (low[i] + high[i]), 0
    for j in usable:
        row, weight, gain = values[j], weights[j], gains[j]
        for i in range(width):
            reach[i] += weight[i] * min(abs(row[i] - gain * out[i]), f32(3) * band)
    for i in range(width):
        reach[i], below[i], half[i] = max(band, f32(1.75) * reach[i] / (half[i] + f32(1e-6))), 0, 1e-6
    for j in usable:
        row, weight, gain = values[j], weights[j], gains[j]
        for i in range(width):
            miss = row[i] - gain * out[i]
            share = gain * weight[i] if abs(miss) <= reach[i] else f32(0)
            below[i] += share * miss
            half[i] += share * gain
    for i in range(width):
        out[i] += below[i] / half[i]


@kernel
def _huber_ridge(
    residual: np.ndarray,
    seen: np.ndarray,
    courses: np.ndarray,
    ridge: np.ndarray,
    level: f32,
    out: np.ndarray,
) -> None:
    """Reweighted least squares, a coordinate at a time, so that every step descends."""
    frames, width = residual.shape
    weights = np.empty((frames, width), f32)
    slope, curve = np.empty(width, f32), np.empty(width, f32)
    for sweep in range(MOST_SWEEPS):
        # A wider level at first gets across a large change of light in few sweeps.
        wide = level * f32(4 if sweep == 0 else 1)
        for j in range(frames):
            row, weight, known = residual[j], weights[j], seen[j]
            for i in range(width):
                weight[i] = known[i] * wide / max(abs(row[i]), wide)
        moved = f32(0)
        for k in range(len(courses)):
            value = out[k]
            for i in range(width):
                slope[i], curve[i] = -ridge[k] * value[i], ridge[k]
            for j in range(frames):
                row, weight, course = residual[j], weights[j], courses[k, j]
                for i in range(width):
                    pull = weight[i] * course
                    slope[i] += pull * row[i]
                    curve[i] += pull * course
            for i in range(width):
                slope[i] /= curve[i]
                value[i] += slope[i]
                moved += slope[i] * slope[i]
            for j in range(frames):
                row, course = residual[j], courses[k, j]
                for i in range(width):
                    row[i] -= course * slope[i]
        if moved < f32(0.004) * level * level * width:
            break


@kernel
def lift_pixels(
    keys: np.ndarray,
    start: int,
    stop: int,
    black: f32,
    scale: f32,
    seen: np.ndarray,
    cells: np.ndarray,
    gains: np.ndarray,
    courses: np.ndarray,
    ridge: np.ndarray,
    level: f32,
    centre: np.ndarray,
    basis: np.ndarray,
) -> None:
    """Fill `centre` and `basis` for samples start to stop of `keys`, in units of (value − black)·scale.

    Sample i has the weights seen[:, cells[i]]. `courses` is Vᵀ, scaled to a mean square of 1.
    With the gains as one more course the centre is refitted too: a median of two lights falls on either.
    """
    frames, rank = len(keys), len(courses)
    for first in range(start, stop, TILE):
        width = min(TILE, stop - first)
        values, weights = np.empty((frames, width), f32), np.empty((frames, width), f32)
        places, middle = cells[first : first + width], centre[first : first + width]
        lowest, highest = np.int64(1 << 30), np.int64(0)
        for i in range(width):
            lowest, highest = min(lowest, places[i]), max(highest, places[i])
        for j in range(frames):
            source, row, weight, known = keys[j, first : first + width], values[j], weights[j], seen[j]
            for i in range(width):
                row[i] = (f32(source[i]) - black) * scale
            # A gather does not vectorise, and most tiles lie in a few neighbouring cells that are all seen.
            clear = highest - lowest < TILE
            if clear:
                nearby = known[lowest : highest + 1]
                for cell in range(len(nearby)):
                    clear &= nearby[cell] == SEEN
            if clear:
                for i in range(width):
                    weight[i] = SEEN
            else:
                for i in range(width):
                    weight[i] = known[places[i]]
        _centre(values, weights, gains, f32(2) * level, middle)
        if rank:
            for j in range(frames):
                row, weight, gain = values[j], weights[j], gains[j]
                for i in range(width):
                    row[i] -= gain * middle[i]
                    weight[i] = f32(1) if weight[i] == f32(SEEN) else f32(0)
            found = np.zeros((rank, width), f32)
            _huber_ridge(values, weights, courses, ridge, level, found)
            if rank > len(basis):
                for i in range(width):
                    middle[i] += found[rank - 1, i]
            for k in range(len(basis)):
                for i in range(width):
                    basis[k, first + i] = np.rint(min(max(found[k, i] * f32(1 / BASIS_STEP), f32(-32767)), f32(32767)))


@kernel
def compose(
    centre: np.ndarray,
    basis: np.ndarray,
    mixes: np.ndarray,
    start: int,
    stop: int,
    limits: np.ndarray,
    out: np.ndarray,
) -> None:
    """out[j] = offset + mixes[j] · (centre, basis), clipped; `limits` holds the offset, low and high."""
    offset, low, high = limits[0], limits[1], limits[2]
    total = np.empty(16 * TILE, f32)
    for first in range(start, stop, 16 * TILE):
        last = min(first + 16 * TILE, stop)
        middle = centre[first:last]
        for j in range(len(mixes)):
            gain, target = mixes[j, 0], out[j, first:last]
            for i in range(last - first):
                total[i] = offset + gain * middle[i]
            for k in range(len(basis)):
                image, amount = basis[k, first:last], mixes[j, k + 1] * f32(BASIS_STEP)
                for i in range(last - first):
                    total[i] += amount * f32(image[i])
            for i in range(last - first):
                target[i] = min(max(total[i], low), high)


def regress(design: np.ndarray, targets: np.ndarray, start: np.ndarray, ridge: np.ndarray, level: float) -> np.ndarray:
    """Robust coefficients for each row of `targets` on the rows of `design`, from `start`.

    Huber's weights first; then weights that fall to zero, as if the outliers were missing.
    """
    terms = len(design)
    upper = np.triu_indices(terms)
    products = design[upper[0]] * design[upper[1]]
    found, normal = start.astype(f32), np.empty((len(targets), terms, terms))
    for sweep in range(6):
        residual = targets - found @ design
        size = np.abs(residual)
        weights = f32(level) / np.maximum(size, f32(level))
        if sweep >= 4:
            reach = np.maximum(4 * level, 4 * np.median(size[:, ::16], axis=1, keepdims=True))
            weights *= size < reach
        normal[:, upper[0], upper[1]] = normal[:, upper[1], upper[0]] = weights @ products.T
        slope = (weights * residual) @ design.T - ridge * found
        found += np.linalg.solve(normal + np.diag(ridge + 1e-3), slope[..., None])[..., 0]
    return found
