"""A frame's border travels with the camera: black bars, and the spoilt outer lines of analogue video."""

import numpy as np

RIM = 3  # pixels
BLACK = 12  # grey levels
WIDEST_BAR = 0.4  # of a side


def picture_area(grey: np.ndarray) -> np.ndarray:
    """Return 1 where the frame shows the world."""
    area = np.zeros(grey.shape, np.uint8)
    area[_lit(grey.max(axis=1)), _lit(grey.max(axis=0))] = 1
    return area


def _lit(brightest: np.ndarray) -> slice:
    before, after = (
        min(int(np.argmax(line > BLACK)), int(WIDEST_BAR * len(line))) for line in (brightest, brightest[::-1])
    )
    return slice(before + RIM, len(brightest) - after - RIM)
