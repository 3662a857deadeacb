"""How close a background is to the true one."""

import math
from dataclasses import dataclass

import numpy as np
from skimage.metrics import mean_squared_error, structural_similarity

SSIM_WINDOW = 7
HIGHEST_PSNR = 100.0  # for equal pictures, since JSON has no infinity


@dataclass
class Similarity:
    """The likeness of pictures in grey levels from 0 to 255, grey or RGB."""

    frames: int = 0
    _absolute: float = 0.0
    _squared: float = 0.0
    _structural: float = 0.0

    def add(self, found: np.ndarray, truth: np.ndarray) -> None:
        self.frames += 1
        self._absolute += float(np.abs(found - truth).mean())
        self._squared += float(mean_squared_error(truth, found))
        channels = 2 if found.ndim == 3 else None
        self._structural += float(
            structural_similarity(truth, found, win_size=SSIM_WINDOW, data_range=255, channel_axis=channels)
        )

    def record(self) -> dict[str, float]:
        squared = self._squared / self.frames
        return {
            "mae": self._absolute / self.frames,
            "psnr": min(HIGHEST_PSNR, 10 * math.log10(255**2 / squared)) if squared else HIGHEST_PSNR,
            "ssim": self._structural / self.frames,
            "frames": self.frames,
        }
