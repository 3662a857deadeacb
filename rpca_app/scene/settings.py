"""What can be set about the separation of a scene."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Stages:
    """Switches for the ablation in scripts/. Users get every stage."""

    low_rank: bool = True
    gain: bool = True
    refit: bool = True
    ghosts: bool = True
    registration: bool = True
    noise_map: bool = True
    shadows: bool = True
    cleaning: bool = True


@dataclass(frozen=True)
class SceneSettings:
    window: int
    key_frames: int
    most_rank: int
    exact: bool = False
    photos: bool = False
    sensitivity: float = 1.0
    # Keyword arguments of `decompose`. Weight, δ and β refer to a window's whole matrix.
    solver: dict[str, Any] = field(default_factory=dict)
    stages: Stages = Stages()
