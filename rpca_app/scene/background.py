"""A window's background: gain × centre + a low-rank part, fitted to its key frames."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rpca_app.lowrank import lift
from rpca_app.lowrank.decompose import decompose
from rpca_app.lowrank.defaults import textbook_weight
from rpca_app.media.layout import Layout
from rpca_app.scene.analysis import cell_of_each_sample
from rpca_app.scene.settings import SceneSettings
from rpca_app.threads import each, tiles

SAMPLED_ROWS = 4096
# A pattern joins the background when it covers more than this share of the window's pixels × frames:
# its signs then have a spectral norm above 1/w, with w = 1/√(share·m·n).
SMALLEST_PATTERN = 0.02
# Compressed video repeats pixels exactly, which would make the noise look like zero.
NOISE_FLOOR = 1.0
# σ is known no better than this. Just outside the ball the optimum is nearly 0, and its relative gap never closes.
NOISE_MARGIN = 1.05
GAIN_CLIP = 40
# A pattern this large beside the clip level is a real change of light. The model's ridge would hold back
# the pixels that it changes most, so the lift takes only a share of it, and refits the centre as well.
STRONG_PATTERN, STRONG_RIDGE = 0.6, 0.3
VIDEO_TOL = 1e-3

f32 = np.float32


class Sighting(NamedTuple):
    """What is known of the key frames before the fit."""

    seen: np.ndarray  # keys x small height x small width, uint8: lift.SEEN where no foreground hides the scene
    gains: np.ndarray  # each key frame's brightness against the centre
    scouts: np.ndarray  # the key frames that the centre is taken from


@dataclass
class Background:
    """Values are in grey levels above black."""

    layout: Layout
    centre: np.ndarray
    basis: np.ndarray  # rank x samples, in steps of lift.BASIS_STEP
    key_mixes: np.ndarray  # keys x (1 + rank): the gain, then the amount of each basis image
    rows: np.ndarray  # the samples that other frames are regressed on
    ridge: np.ndarray
    level: float
    free_gain: bool
    solve: dict[str, Any]

    def mixes(self, frames: list[np.ndarray]) -> np.ndarray:
        """The gain and amounts that best explain each frame."""
        targets = in_grey_levels(np.stack([frame[self.rows] for frame in frames]), self.layout, self.rows)
        design = np.vstack([self.centre[self.rows], self.basis[:, self.rows] * f32(lift.BASIS_STEP)])
        # Start from the key frame that looks most alike, so that a large object cannot lead the fit astray.
        known = self.key_mixes @ design[:, ::16]
        start = self.key_mixes[[np.minimum(np.abs(known - row[::16]), 40).sum(1).argmin() for row in targets]]
        if self.free_gain:
            return lift.regress(design, targets, start, np.r_[0, self.ridge], self.level)
        start[:, 1:] = lift.regress(design[1:], targets - design[0], start[:, 1:], self.ridge, self.level)
        return start

    def render(self, mixes: np.ndarray) -> np.ndarray:
        layout = self.layout
        out = np.empty((len(mixes), layout.size), layout.dtype)
        scaled = np.ascontiguousarray(mixes * layout.grey_level, f32)
        # Storing to a whole type truncates, so a half is added to round.
        half, low, high = (0.5, 0, np.iinfo(layout.dtype).max) if layout.dtype.kind == "u" else (0, -3e38, 3e38)

        def render_span(span: tuple[slice, float]) -> None:
            limits = np.array([span[1] + half, low, high], f32)
            lift.compose(self.centre, self.basis, scaled, span[0].start, span[0].stop, limits, out)

        each(render_span, _spans(layout))
        return out


def in_grey_levels(values: np.ndarray, layout: Layout, rows: np.ndarray) -> np.ndarray:
    blacks = np.where(rows < layout.width * layout.height, layout.blacks[0], layout.blacks[-1]).astype(f32)
    return np.ascontiguousarray((values - blacks) / f32(layout.grey_level), f32)


def centre_of(values: np.ndarray, gains: np.ndarray, seen: np.ndarray, cells: np.ndarray, level: float) -> np.ndarray:
    """The robust centre of each column of float32 `values`, weighted by seen[:, cells]."""
    centre, no_basis = np.empty(values.shape[1], f32), np.empty((0, 0), np.int16)
    no_courses = (np.empty((0, 0), f32), np.empty(0, f32))

    def centre_span(span: slice) -> None:
        lift.lift_pixels(
            values,
            span.start,
            span.stop,
            f32(0),
            f32(1),
            seen,
            cells,
            gains,
            *no_courses,
            f32(level),
            centre,
            no_basis,
        )

    each(centre_span, tiles(len(centre), 8192))
    return centre


def fit_background(
    keys: np.ndarray, layout: Layout, sighting: Sighting, frame_count: int, settings: SceneSettings
) -> Background:
    """`keys` holds one key frame a row, drawn from a window of `frame_count` frames."""
    count = len(keys)
    sampled = np.arange(layout.size)
    if layout.size > SAMPLED_ROWS:
        sampled = np.sort(np.random.default_rng(0).choice(layout.size, SAMPLED_ROWS, replace=False))
    rows = np.arange(layout.size) if settings.exact else sampled
    cells = cell_of_each_sample(layout, sighting.seen.shape[1:])
    seen, gains = sighting.seen.reshape(count, -1), sighting.gains

    values = in_grey_levels(keys if settings.exact else keys[:, rows], layout, rows)
    known = seen[:, cells[rows]] == lift.SEEN
    probe = np.searchsorted(rows, sampled)
    sigma = _noise(values[:, probe], known[:, probe], gains)
    level = 1.5 * sigma
    votes = np.zeros_like(seen)
    votes[sighting.scouts] = seen[sighting.scouts]
    centre = np.zeros(len(rows), f32) if settings.photos else centre_of(values, gains, votes, cells[rows], level)
    if settings.stages.gain and not settings.photos:
        gains = _refined_gains(values[:, probe], known[:, probe], centre[probe], gains)
        centre = centre_of(values, gains, votes, cells[rows], level)
    for row, gain in zip(values, gains, strict=True):
        row -= gain * centre

    whole = (layout.size, frame_count)
    if settings.stages.low_rank:
        low_rank, level, weight, solve = _solve(values, known, whole, sigma, layout.grey_level, settings)
    else:
        low_rank, weight, solve = np.zeros_like(values), 1.0, {"rank": 0, "converged": True}
    del values, known
    rank = solve["rank"] if settings.exact else min(solve["rank"], settings.most_rank)
    courses, strengths = _time_courses(low_rank, rank)
    ridge = level / weight / strengths

    if settings.exact:
        basis = np.clip(np.rint(courses @ low_rank / f32(count * lift.BASIS_STEP)), -32767, 32767).astype(np.int16)
    else:
        strong = strengths > STRONG_PATTERN * level * math.sqrt(low_rank.size)
        refit = [gains] if strong.any() else []
        if refit:  # which goes fastest if no course has a part along the gains
            courses -= np.outer(courses @ gains / (gains @ gains), gains)
        pixel_ridge = np.r_[np.where(strong, STRONG_RIDGE, 1) * ridge * count, 0.01].astype(f32)
        centre, basis = np.empty(layout.size, f32), np.empty((len(courses), layout.size), np.int16)
        problem = (seen, cells, gains, np.vstack([courses, *refit]), pixel_ridge, f32(level), centre, basis)

        def lift_span(span: tuple[slice, float]) -> None:
            lift.lift_pixels(keys, span[0].start, span[0].stop, f32(span[1]), f32(1 / layout.grey_level), *problem)

        each(lift_span, _spans(layout))
    frame_ridge = ridge * strengths**2 / count * len(sampled) / len(rows)
    solve["method"] = "exact" if (len(rows), count) == whole else "sampled"
    solve |= {"rows": len(rows), "columns": count, "rank_used": len(courses)}
    mixes = np.column_stack([gains, courses.T])
    return Background(layout, centre, basis, mixes, sampled, frame_ridge, level, settings.stages.gain, solve)


def _solve(
    values: np.ndarray,
    known: np.ndarray,
    whole: tuple[int, int],
    sigma: float,
    grey: float,
    settings: SceneSettings,
) -> tuple[np.ndarray, float, float, dict[str, Any]]:
    """The low-rank part (keys x rows), the clip level h, the weight used, and a record of the solve.

    The record's weight and δ are those of the whole matrix in the input's units, as the user gives them.
    """
    options = dict(settings.solver)
    ratio = math.sqrt(values.size / math.prod(whole))
    usual = textbook_weight(whole) if settings.photos else 1 / math.sqrt(SMALLEST_PATTERN * math.prod(whole))
    weight = options.pop("weight", usual) / ratio
    # Photographs differ by their light, not by noise.
    noise = (NOISE_FLOOR if settings.photos else sigma) * math.sqrt(np.count_nonzero(known))
    spread = float(np.linalg.norm(values[known]))
    if noise < spread < NOISE_MARGIN * noise:
        noise *= NOISE_MARGIN
    delta = options.pop("delta") * ratio / grey if "delta" in options else noise
    if "beta" in options:
        options["beta"] *= grey / ratio
    options.setdefault("tol", VIDEO_TOL)
    parts = decompose(values.T, weight=weight, delta=delta, observed=known.T, **options)
    level = max(float(parts.noise.max()), -float(parts.noise.min()), NOISE_FLOOR / 4)
    record = parts.summary() | {"weight": weight * ratio, "delta": delta * grey / ratio}
    record["svd"] = sorted({row.svd for row in parts.history} - {"none"})
    del record["objective"]
    return parts.low_rank.T, min(level, 10 * sigma), weight, record


def _time_courses(low_rank: np.ndarray, rank: int) -> tuple[np.ndarray, np.ndarray]:
    """The leading singular vectors along the key frames, scaled to a mean square of 1, and their values."""
    squares, vectors = np.linalg.eigh((low_rank @ low_rank.T).astype(np.float64))
    kept = np.flatnonzero(squares > 1e-6 * max(squares[-1], 1.0))[::-1][:rank]
    return np.ascontiguousarray(vectors[:, kept].T * math.sqrt(len(low_rank)), f32), np.sqrt(squares[kept])


def _refined_gains(values: np.ndarray, known: np.ndarray, centre: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Least squares, now that the objects are known. The survey's commonest ratio jumps under uneven light."""
    residual = np.clip(values - gains[:, None] * centre, -GAIN_CLIP, GAIN_CLIP) * known
    refined = np.maximum(gains + residual @ centre / (known @ np.square(centre) + 1), 0).astype(f32)
    return refined if refined.max() >= lift.DARKEST_GAIN else gains


def _noise(values: np.ndarray, known: np.ndarray, gains: np.ndarray) -> float:
    """σ from the differences between neighbouring key frames, where both show the scene."""
    ratios = np.maximum(gains[1:], lift.DARKEST_GAIN) / np.maximum(gains[:-1], lift.DARKEST_GAIN)
    steps = np.abs(values[1:] - ratios[:, None] * values[:-1])[known[1:] & known[:-1]]
    if steps.size == 0:
        return NOISE_FLOOR
    # A mean of the smaller steps, because the median of whole numbers moves in jumps.
    small = steps[steps <= 4 * np.median(steps[::7]) + 2]
    return max(NOISE_FLOOR, float(small.mean()) * math.sqrt(math.pi) / 2)


def _spans(layout: Layout) -> list[tuple[slice, float]]:
    """Runs of samples within a plane, each with that plane's black. Of one length, so threads get equal shares."""
    spans, start = [], 0
    for (height, width), black in zip(layout.shapes, layout.blacks, strict=True):
        runs = tiles(height * width, max(8192, layout.size // 48))
        spans += [(slice(start + run.start, start + run.stop), black) for run in runs]
        start += height * width
    return spans
