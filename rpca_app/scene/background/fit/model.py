"""The background of any frame: its gain × the centre, plus its coefficients × the basis, plus its offset."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rpca_app.media.frames.layout import Layout
from rpca_app.runtime.threads import each, tiles
from rpca_app.scene.background.fit import lift
from rpca_app.scene.background.fit.centre import SHORTEST_RUN
from rpca_app.scene.background.fit.record import SolveRecord

f32 = np.float32
PROBE_STEP = 16  # frames are compared at every nth row
LARGEST_DIFFERENCE = 40  # grey levels; a larger one counts no more
HOLE_WEIGHT = 1e-4  # not 0, so that a frame with no known pixel still has a background
OFFSET_RIDGE = 1e-5  # for each row: in a scene of one shade, a change is then put down to the gain
MOST_RUNS = 48  # of a frame, which share out evenly among most numbers of threads


@dataclass
class Background:
    """A model of any frame's background, in grey levels above black.

    A row of coefficients holds the gain, one for each picture of the basis, and the offset of the brightness.
    """

    layout: Layout
    centre: np.ndarray
    basis: np.ndarray  # rank x samples, in steps of lift.BASIS_STEP
    sample_coefficients: np.ndarray  # sample frames x (rank + 2)
    rows: np.ndarray  # the samples that other frames are regressed on
    ridge: np.ndarray
    level: float
    solve: SolveRecord
    solved_frames: range = range(0)  # the frames that the sample coefficients cover one for one, if any

    @cached_property
    def design(self) -> np.ndarray:
        """What other frames are regressed on, at `rows`."""
        takes_offset = self.rows < _brightness_samples(self.layout)
        return np.vstack([self.centre[self.rows], self.basis[:, self.rows] * f32(lift.BASIS_STEP), takes_offset])

    def coefficients(
        self, frames: list[np.ndarray], first_index: int = -1, missing: Sequence[np.ndarray | None] = ()
    ) -> np.ndarray:
        """Return the coefficients that best explain each frame, leaving out its `missing` pixels."""
        if first_index in self.solved_frames and first_index + len(frames) - 1 in self.solved_frames:
            return self.sample_coefficients[first_index - self.solved_frames.start :][: len(frames)]
        targets = in_grey_levels(np.stack([frame[self.rows] for frame in frames]), self.layout, self.rows)
        holes = np.zeros(targets.shape, bool)
        for row, each_missing in enumerate(missing):
            holes[row] = each_missing is not None and each_missing.take(self.rows, mode="wrap")
        # Start from the sample frame that looks most alike, so that a large object cannot lead the fit astray.
        nearest = list(map(self._most_alike, targets[:, ::PROBE_STEP], holes[:, ::PROBE_STEP]))
        start = self.sample_coefficients[nearest]
        ridge = np.r_[0, self.ridge, OFFSET_RIDGE * len(self.rows)]
        if not holes.any():
            return lift.regress(self.design, targets, start, ridge, self.level)
        targets = np.where(holes, start @ self.design, targets)
        return lift.regress(self.design, targets, start, ridge, self.level, np.where(holes, f32(HOLE_WEIGHT), f32(1)))

    def _most_alike(self, probe: np.ndarray, holes: np.ndarray) -> int:
        distances = np.minimum(np.abs(self._sample_probes - probe), LARGEST_DIFFERENCE)
        return int((np.log(1 + distances) @ (~holes).astype(f32)).argmin())

    @cached_property
    def _sample_probes(self) -> np.ndarray:
        return (self.sample_coefficients @ self.design[:, ::PROBE_STEP]).astype(f32)

    def plate(self) -> np.ndarray:
        """Return the empty scene, in the light of its most typical sample frame."""
        return self.render(self.typical_coefficients()[None])[0]

    def typical_coefficients(self) -> np.ndarray:
        distances = np.abs(self.sample_coefficients - np.median(self.sample_coefficients, axis=0)).sum(axis=1)
        return self.sample_coefficients[distances.argmin()]

    def render(self, coefficients: np.ndarray) -> np.ndarray:
        layout = self.layout
        out = np.empty((len(coefficients), layout.size), layout.dtype)
        scaled = np.ascontiguousarray(coefficients * layout.grey_level, f32)
        for_colour = scaled.copy()
        for_colour[:, -1] = 0
        # Storing to a whole type truncates, so a half is added to round.
        half, low, high = (0.5, 0, np.iinfo(layout.dtype).max) if layout.dtype.kind == "u" else (0, -3e38, 3e38)

        def render_run(run: lift.Run) -> None:
            limits = lift.Limits(offset=f32(run.black + half), low=f32(low), high=f32(high))
            amounts = scaled if run.start < _brightness_samples(layout) else for_colour
            lift.compose(self.centre, self.basis, amounts, run, limits, out)

        each(render_run, sample_runs(layout))
        return out


def _brightness_samples(layout: Layout) -> int:
    """Return how many samples at the start of a frame rise with its brightness."""
    return layout.width * layout.height if layout.colour == "yuv" else layout.size


def in_grey_levels(values: np.ndarray, layout: Layout, rows: np.ndarray) -> np.ndarray:
    blacks = np.where(rows < layout.width * layout.height, layout.blacks[0], layout.blacks[-1]).astype(f32)
    return np.ascontiguousarray((values - blacks) / f32(layout.grey_level), f32)


def sample_runs(layout: Layout) -> list[lift.Run]:
    """Return runs of samples that each lie within a plane, all of one length."""
    runs = []
    start = 0
    scale = f32(1 / layout.grey_level)
    for (height, width), black in zip(layout.shapes, layout.blacks, strict=True):
        for tile in tiles(height * width, max(SHORTEST_RUN, layout.size // MOST_RUNS)):
            runs.append(lift.Run(start + tile.start, start + tile.stop, f32(black), scale))
        start += height * width
    return runs
