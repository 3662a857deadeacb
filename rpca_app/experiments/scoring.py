"""Scoring masks against labels in the CDnet convention."""

from dataclasses import dataclass

import numpy as np

# The grey levels of CDnet's labels.
FOREGROUND = 255
SHADOW = 50
OUTSIDE = 85
UNKNOWN = 170

# By what a pixel is: background, missed, false, found; then not scored.
ERROR_COLOURS = np.array([(0, 0, 0), (60, 130, 255), (255, 70, 50), (255, 255, 255), (70, 70, 70)], np.uint8)


def looks_like_labels(picture: np.ndarray) -> bool:
    """Judge by the values. Lossy files blur the labels' edges, but a photograph misses them nearly everywhere."""
    misses = np.abs(picture[::4, ::4, None] - np.array([0, SHADOW, OUTSIDE, UNKNOWN, FOREGROUND])).min(axis=2)
    return bool(np.mean(misses > 4) < 0.4)


def outcomes(mask: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return each pixel's index into ERROR_COLOURS. A value between two labels goes to the nearer."""
    truth = labels > (UNKNOWN + FOREGROUND) // 2
    found = 2 * mask.astype(np.uint8) + truth
    found[~truth & (labels > (SHADOW + OUTSIDE) // 2)] = 4
    return found


@dataclass
class Score:
    frames: int = 0
    tn: int = 0
    fn: int = 0
    fp: int = 0
    tp: int = 0

    def add(self, pixels: np.ndarray) -> int:
        """Count one frame's outcomes, and return how many of its pixels are wrong."""
        tn, fn, fp, tp = (int(np.count_nonzero(pixels == kind)) for kind in range(4))
        self.frames += 1
        self.tn = self.tn + tn
        self.fn = self.fn + fn
        self.fp = self.fp + fp
        self.tp = self.tp + tp
        return fn + fp

    def _ratio(self, right: int, wrong: int) -> float:
        """Divide. With nothing to find and nothing found, the masks are perfect."""
        return right / (right + wrong) if right + wrong else float(self.fp + self.fn == 0)

    @property
    def precision(self) -> float:
        return self._ratio(self.tp, self.fp)

    @property
    def recall(self) -> float:
        return self._ratio(self.tp, self.fn)

    @property
    def f_measure(self) -> float:
        return self._ratio(2 * self.tp, self.fp + self.fn)
