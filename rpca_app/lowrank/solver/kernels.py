"""SUSLMR's elementwise work, fused. Each kernel takes one tile of every matrix, flattened.

The multiplier is kept as u = λ/β. `z` is None when δ = 0 and `seen` when no entry is missing; Numba
compiles those cases without the dead work. An unseen entry has weight 0, so E absorbs it freely.
Ẽ and Z̃ are never stored: recomputing them costs less than a trip to memory.

`k` holds the scalars in the matrices' own precision, so that float32 stays float32.
"""

from typing import Any

import numpy as np

from rpca_app.runtime.jit import inline, kernel

Tile = np.ndarray
# Places in `k`: β/t, μ, w/t, the ball's scale factor, γα, γ_x, γ_λ, old β over new β, and 0.
PROX, MU, LEVEL, BALL, STEP, GAMMA_X, GAMMA_LAMBDA, RESCALE, ZERO = range(9)


@inline
def _predict(c: Any, a: Any, e: Any, z: Any, u: Any, low: Any, level: Any, prox: Any, mu: Any) -> Any:
    """Return Ẽ, what shrinkage took from it, and the point that is projected to give Z̃, given Ã."""
    y = u - (a + e + z - c) - mu * (low - a)
    point = e + prox * y
    taken = min(max(point, -level), level)
    sparse = point - taken
    return sparse, taken, z + prox * (y - mu * (sparse - e))


@kernel
def measure(c: Tile, a: Tile, e: Tile, z: Any, u: Tile, low: Tile, seen: Any, k: Tile) -> Any:
    """Work out the inner products that the step length, the ball and the stopping rule need."""
    prox = k[PROX]
    mu = k[MU]
    level = k[LEVEL]
    ball = k[BALL]
    zero = k[ZERO]
    moves = total = residual = cross = later = l1 = dual = zero
    pp = p_move = p_total = p_residual = zero
    support = np.int32(0)
    for i in range(c.size):
        old_z = zero if z is None else z[i]
        cut = level if seen is None else level * seen[i]
        sparse, taken, p = _predict(c[i], a[i], e[i], old_z, u[i], low[i], cut, prox, mu)
        noise = zero if z is None else ball * p
        d1 = a[i] - low[i]
        d2 = e[i] - sparse
        d3 = old_z - noise
        d = d1 + d2 + d3
        r = low[i] + sparse + noise - c[i]
        moves += d1 * d1 + d2 * d2 + d3 * d3
        total += d * d
        residual += r * r
        cross += r * d
        later += d2 * d2 + d3 * d3
        l1 += abs(sparse) if seen is None else abs(sparse) * seen[i]
        dual += taken * taken
        support = np.int32(support + np.int32(sparse != zero))
        if z is not None:
            pp += p * p
            p_move += p * d3
            p_total += p * d
            p_residual += p * r
    return moves, total, residual, cross, later, l1, dual, support, pp, p_move, p_total, p_residual


@kernel
def correct(c: Tile, a: Tile, e: Tile, z: Any, u: Tile, low: Tile, seen: Any, k: Tile) -> None:
    """Correct by back substitution, and overwrite Ã with the next matrix to be thresholded."""
    prox = k[PROX]
    mu = k[MU]
    level = k[LEVEL]
    ball = k[BALL]
    zero = k[ZERO]
    step = k[STEP]
    gamma_x = k[GAMMA_X]
    gamma_lambda = k[GAMMA_LAMBDA]
    rescale = k[RESCALE]
    for i in range(c.size):
        old_z = zero if z is None else z[i]
        cut = level if seen is None else level * seen[i]
        sparse, _, p = _predict(c[i], a[i], e[i], old_z, u[i], low[i], cut, prox, mu)
        noise = zero if z is None else ball * p
        t3 = old_z - noise
        t2 = e[i] - sparse - gamma_x * t3
        t1 = a[i] - low[i] - gamma_x * (t2 + t3)
        new_a = a[i] - step * t1
        new_e = e[i] - step * t2
        new_z = old_z - step * t3
        new_u = rescale * (u[i] - step * gamma_lambda * (low[i] + sparse + noise - c[i]))
        low[i] = new_a + prox * (new_u - (new_a + new_e + new_z - c[i]))
        a[i] = new_a
        e[i] = new_e
        u[i] = new_u
        if z is not None:
            z[i] = new_z


@kernel
def unpack(c: Tile, a: Tile, e: Tile, z: Any, u: Tile, low: Tile, seen: Any, k: Tile, out: Tile) -> Any:
    """Write Ẽ, Z̃ and E's subgradient over t to the rows of `out`.

    Returns ‖C − Ã − Z̃‖_1 over the seen entries, and the subgradient's ⟨·, C⟩ and ‖·‖².
    """
    prox = k[PROX]
    mu = k[MU]
    level = k[LEVEL]
    ball = k[BALL]
    zero = k[ZERO]
    l1 = product = square = 0.0
    sparse_out = out[0]
    noise_out = out[1]
    dual_out = out[2]
    for i in range(c.size):
        old_z = zero if z is None else z[i]
        cut = level if seen is None else level * seen[i]
        sparse, taken, p = _predict(c[i], a[i], e[i], old_z, u[i], low[i], cut, prox, mu)
        noise = zero if z is None else ball * p
        if seen is not None:
            sparse = sparse * seen[i]
            noise = noise * seen[i]
        left = abs(c[i] - low[i] - noise)
        l1 += left if seen is None else left * seen[i]
        product += taken * c[i]
        square += taken * taken
        sparse_out[i] = sparse
        noise_out[i] = noise
        dual_out[i] = taken
    return l1, product, square
