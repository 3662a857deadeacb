"""What can be set about the separation of a scene."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

MOST_RANK = 16


@dataclass(frozen=True)
class SceneSettings:
    window: int
    key_frames: int
    most_rank: int = MOST_RANK
    most_sweeps: int = 12  # of the lift
    exact: bool = False
    photos: bool = False
    sensitivity: float = 1.0
    min_area: int = 0  # pixels
    watched: np.ndarray | None = None  # of the frame's size: 0 where nothing is to be found
    camera: str = "auto"  # or fixed, or moving
    per_frame: bool = False  # with no tracks
    interval: float = 0.04  # the usual seconds from frame to frame
    # Keyword arguments of `decompose`. Weight, δ and β refer to a window's whole matrix.
    solver: dict[str, Any] = field(default_factory=dict)


def most_rank_for(key_frames: int) -> int:
    """The components that a sampled fit keeps."""
    return min(MOST_RANK, max(2, key_frames // 4))
