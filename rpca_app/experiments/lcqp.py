"""The linearly constrained quadratic programs of the paper's section 4.1."""

from typing import NamedTuple

import numpy as np

from rpca_app.splitting.problem import Block, Iterate

CONSTRAINTS = 100
# Blocks: the block sizes of figures 1 to 4.
SETTINGS = {3: (50, 60, 70, 80), 6: (40, 50, 60, 70), 10: (20, 30, 40, 50), 20: (8, 10, 20, 30)}


class Lcqp(NamedTuple):
    blocks: list[Block]
    c: np.ndarray
    x: list[np.ndarray]
    multiplier: np.ndarray

    def distance(self, state: Iterate) -> float:
        """Return the largest distance of any block, or of the multiplier, from the solution."""
        pairs = zip([*state.x, state.multiplier], [*self.x, self.multiplier], strict=True)
        return max(float(np.linalg.norm(found - true)) for found, true in pairs)


def generate(blocks: int, size: int, seed: int, constraints: int = CONSTRAINTS) -> Lcqp:
    """Draw the solution first, and choose q and c so that it meets the KKT conditions."""
    rng = np.random.default_rng(seed)
    multiplier = rng.standard_normal(constraints)
    c = np.zeros(constraints)
    made = []
    solution = []
    for _ in range(blocks):
        matrix, root, x = (rng.standard_normal(shape) for shape in ((constraints, size), (size, size), size))
        hessian = root.T @ root
        made.append(Block.quadratic(hessian, matrix.T @ multiplier - hessian @ x, matrix))
        solution.append(x)
        c += matrix @ x
    return Lcqp(made, c, solution, multiplier)
