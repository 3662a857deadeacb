"""The background of any frame: its gain × the centre, plus its coefficients × the basis."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rpca_app.lowrank import lift
from rpca_app.media.layout import Layout
from rpca_app.runtime.threads import each, tiles

f32 = np.float32
UNSEEN_CHANGE = 0.5  # grey levels, which 8 bits round away


@dataclass
class Background:
    """Values are in grey levels above black. A row of coefficients starts with the gain."""

    layout: Layout
    centre: np.ndarray
    basis: np.ndarray  # rank x samples, in steps of lift.BASIS_STEP
    key_coefficients: np.ndarray  # key frames x (1 + rank)
    rows: np.ndarray  # the samples that other frames are regressed on
    ridge: np.ndarray
    level: float
    solve: dict[str, Any]
    solved_places: range = range(0)  # the frames that the key coefficients cover one for one, if any

    @cached_property
    def design(self) -> np.ndarray:
        """The centre and the basis, at `rows`."""
        return np.vstack([self.centre[self.rows], self.basis[:, self.rows] * f32(lift.BASIS_STEP)])

    def coefficients(self, frames: list[np.ndarray], first_place: int = -1) -> np.ndarray:
        """Those that best explain each frame."""
        if first_place in self.solved_places and first_place + len(frames) - 1 in self.solved_places:
            return self.key_coefficients[first_place - self.solved_places.start :][: len(frames)]
        targets = in_grey_levels(np.stack([frame[self.rows] for frame in frames]), self.layout, self.rows)
        design = self.design
        # Start from the key frame that looks most alike, so that a large object cannot lead the fit astray.
        known = self.key_coefficients @ design[:, ::16]
        nearest = [np.log1p(np.minimum(np.abs(known - row[::16]), 40)).sum(1).argmin() for row in targets]
        return lift.regress(design, targets, self.key_coefficients[nearest], np.r_[0, self.ridge], self.level)

    def plate(self) -> np.ndarray:
        """The empty scene, in the light of its most typical key frame."""
        distances = np.abs(self.key_coefficients - np.median(self.key_coefficients, axis=0)).sum(axis=1)
        return self.render(self.key_coefficients[[distances.argmin()]])[0]

    def render(self, coefficients: np.ndarray) -> np.ndarray:
        layout = self.layout
        out = np.empty((len(coefficients), layout.size), layout.dtype)
        scaled = np.ascontiguousarray(coefficients * layout.grey_level, f32)
        # Storing to a whole type truncates, so a half is added to round.
        half, low, high = (0.5, 0, np.iinfo(layout.dtype).max) if layout.dtype.kind == "u" else (0, -3e38, 3e38)

        def render_run(run: lift.Run) -> None:
            limits = lift.Limits(offset=f32(run.black + half), low=f32(low), high=f32(high))
            lift.compose(self.centre, self.basis, scaled, run, limits, out)

        each(render_run, sample_runs(layout))
        return out


class Painter:
    """Renders one frame after another. A picture serves again, as the same array, until a change would show in it."""

    def __init__(self, model: Background) -> None:
        self.model = model
        self._tolerance = UNSEEN_CHANGE if model.layout.dtype == np.uint8 and not model.solved_places else 0
        self._sampled: np.ndarray | None = None
        self._pictures: list[np.ndarray] = []

    def paint(self, coefficients: np.ndarray) -> list[np.ndarray]:
        is_new = np.ones(len(coefficients), bool)
        for index, sampled in enumerate(coefficients @ self.model.design):
            is_new[index] = self._sampled is None or np.abs(sampled - self._sampled).max() >= self._tolerance
            self._sampled = sampled if is_new[index] else self._sampled
        pictures = [*self._pictures[-1:], *(self.model.render(coefficients[is_new]) if is_new.any() else ())]
        self._pictures = [pictures[place - (not self._pictures)] for place in np.cumsum(is_new)]
        return self._pictures


def in_grey_levels(values: np.ndarray, layout: Layout, rows: np.ndarray) -> np.ndarray:
    blacks = np.where(rows < layout.width * layout.height, layout.blacks[0], layout.blacks[-1]).astype(f32)
    return np.ascontiguousarray((values - blacks) / f32(layout.grey_level), f32)


def sample_runs(layout: Layout) -> list[lift.Run]:
    """Runs of samples that each lie within a plane. Of one length, so that threads get equal shares."""
    runs, start, scale = [], 0, f32(1 / layout.grey_level)
    for (height, width), black in zip(layout.shapes, layout.blacks, strict=True):
        for tile in tiles(height * width, max(8192, layout.size // 48)):
            runs.append(lift.Run(start + tile.start, start + tile.stop, f32(black), scale))
        start += height * width
    return runs
