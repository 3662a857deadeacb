"""What a report says of one solve. docs/files.md says what each key means. Light to import."""

from typing import TypedDict


class SolveRecord(TypedDict, total=False):
    """An entry of a report's `solves`. Each stage that it passes adds the keys that it knows."""

    # From the solver.
    rank: int
    iterations: int
    converged: bool
    gap: float  # None for a refit
    objective: float
    weight: float
    delta: float
    noise_level: float
    # From the fit.
    method: str
    svd: list[str]
    rows: int
    columns: int
    rank_used: int
    structure_left: float
    # From the clip.
    first_frame: int
    last_frame: int
    camera: str
    stabilised: bool
    canvases: int
