"""What can be set about the separation of a scene. It is light to import."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np

SAMPLE_FRAMES = 100  # of a window, where memory allows
MOST_RANK = 16
SEEN = 255  # the weight of a known entry in a fit; any other counts as missing, except in the centre
LONGEST_REST = 30  # seconds for which an object may stand still within one event


@dataclass(frozen=True)
class SceneSettings:
    window: int  # frames that share a background
    sample_frames: int  # of those, that it is fitted on
    most_rank: int = MOST_RANK
    most_sweeps: int = 12  # of the lift
    exact: bool = False
    photos: bool = False
    refit: bool = False
    is_measured: bool = False  # a grey or deep stack, rather than footage
    parts_add_up: bool = False  # so the background is the model's everywhere, and nothing is made up
    sensitivity: float = 1.0
    min_area: int = 0  # pixels
    watched: "np.ndarray | None" = None  # of the frame's size: 0 where nothing is to be found
    camera: str = "auto"  # or fixed, or moving
    holds_frames: bool = False  # all the frames are held in memory, so that they are decoded only once
    is_burst: bool = False  # a few photographs in no order, which may have been shot by hand
    per_frame: bool = False  # with no tracks
    interval: float = 0.04  # the usual seconds from frame to frame
    min_duration: float = 0.2  # seconds of activity that make an event
    merge_gap: float = 1.0  # the longest pause within one, in seconds
    finds_outages: bool = False  # not in a stack of measurements, which may well be dark or plain
    # Keyword arguments of `decompose`. Weight, δ and β refer to a window's whole matrix.
    solver: dict[str, Any] = field(default_factory=dict)


def most_rank_for(sample_frames: int) -> int:
    """Return how many components a fit keeps: four frames for each, so that none is one frame's alone."""
    return min(MOST_RANK, max(2, sample_frames // 4))
