"""Telling the frames of a film from photographs, in which nothing can be followed from one to the next."""

import numpy as np

FEWEST_FRAMES = 12
COMPARED_FRAMES = 24
STRONG_CHANGE = 30  # grey levels
BUSY_SHARE = 0.003  # of the picture


def are_unordered(lumas: np.ndarray) -> bool:
    """Judge reduced pictures in a row. In a film, neighbours differ less than pictures further apart."""
    if len(lumas) < FEWEST_FRAMES:
        return True

    def changed(step: int) -> float:
        return float(np.mean(np.abs(lumas[step:] - lumas[:-step]) > STRONG_CHANGE))

    return changed(1) > max(BUSY_SHARE, 0.85 * max(map(changed, range(2, 7))))
