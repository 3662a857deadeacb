"""Three ways to fit a window's background: on sampled rows, on all rows, and for photographs."""

import math
from typing import NamedTuple

import numpy as np

from rpca_app.lowrank.solver.defaults import textbook_weight
from rpca_app.runtime.threads import each
from rpca_app.scene.background.fit import lift
from rpca_app.scene.background.fit.centre import centre_of
from rpca_app.scene.background.fit.model import Background, in_grey_levels, sample_runs
from rpca_app.scene.background.fit.sampling import SampleFrames
from rpca_app.scene.background.fit.solve import NOISE_FLOOR, Matrix, Solved, solve, video_weight
from rpca_app.scene.geometry.reduced import cell_of_each_sample
from rpca_app.scene.settings import SEEN, SceneSettings

SAMPLED_ROWS = 4096  # enough for the time courses of 16 components
FEW_COMPONENTS = 4  # that are tried on the residual; with an eighth of the frames at most, they fit little noise
GAIN_CLIP = 40  # grey levels; a larger residual is an object that was overlooked
CENTRE_CLIP = 1.5  # multiples of σ, beyond which a value counts as in a median
# A pattern this large beside the clip level is a real change of light. The model's ridge would hold back
# the pixels that it changes most, so the lift takes only a share of it, and refits the centre as well.
STRONG_PATTERN = 0.6
STRONG_RIDGE = 0.3

f32 = np.float32


class Visibility(NamedTuple):
    """Where each sample frame shows the scene, and how brightly."""

    seen: np.ndarray  # sample frames x reduced height x width, uint8: SEEN where nothing hides the scene
    gains: np.ndarray  # each sample frame's brightness against the centre


class _Centred(NamedTuple):
    matrix: Matrix
    centre: np.ndarray
    gains: np.ndarray


class Components(NamedTuple):
    coefficients: np.ndarray  # rank x sample frames: Vᵀ, scaled to a mean square of 1
    values: np.ndarray  # singular
    ridge: np.ndarray


class Pictures(NamedTuple):
    centre: np.ndarray
    basis: np.ndarray


class Solution(NamedTuple):
    """What a solve says about time, from which any pixel's background follows."""

    solved: Solved
    components: Components
    gains: np.ndarray


def fit_sampled(
    sampled: SampleFrames, visibility: Visibility, settings: SceneSettings, previous: Background | None = None
) -> Background:
    """Solve on a sample of the rows, starting from the `previous` model if there is one, and lift that to all rows."""
    return lift_solution(sampled, visibility, solve_rows(sampled, visibility, settings, previous), settings)


def solve_rows(
    sampled: SampleFrames, visibility: Visibility, settings: SceneSettings, previous: Background | None = None
) -> Solution:
    """Solve on a sample of the rows, or on all of them if the settings are exact."""
    rows = np.arange(sampled.layout.size) if settings.exact else sampled_rows(sampled)
    matrix, centre, gains = _centred(sampled, rows, visibility)
    if previous is not None:
        expected = previous.coefficients(list(sampled.frames)) @ previous.design
        matrix = matrix._replace(guess=expected - np.outer(gains, centre))
    solved = solve(matrix, sampled, video_weight(_whole(sampled)), matrix.sigma, settings.solver)
    if settings.is_measured:
        solved.record["structure_left"] = _structure_left(matrix.values - solved.low_rank)
    return Solution(solved, components_of(solved, settings.most_rank), gains)


def lift_solution(
    sampled: SampleFrames, visibility: Visibility, solution: Solution, settings: SceneSettings
) -> Background:
    """Return the model at every sample of some frames, which may be those of the solve at another size."""
    cells = cell_of_each_sample(sampled.layout, visibility.seen.shape[1:])
    weights = lift.Weights(visibility.seen.reshape(len(sampled.frames), -1), cells, solution.gains)
    components, pictures = lifted(sampled, weights, solution.components, solution.solved, settings.most_sweeps)
    return background_of(sampled, pictures, solution.gains, components, solution.solved)


def fit_exact(sampled: SampleFrames, visibility: Visibility, settings: SceneSettings) -> Background:
    """Solve on every row."""
    matrix, centre, gains = _centred(sampled, np.arange(sampled.layout.size), visibility)
    solved = solve(matrix, sampled, video_weight(_whole(sampled)), matrix.sigma, settings.solver)
    return _as_solved(sampled, centre, gains, solved)


def fit_photos(sampled: SampleFrames, visibility: Visibility, settings: SceneSettings) -> Background:
    """Solve the plain model, with no centre. Photographs differ by their light, not by noise."""
    values = in_grey_levels(sampled.frames, sampled.layout, np.arange(sampled.layout.size))
    known = np.ones(values.shape, bool)
    probe = sampled_rows(sampled)
    matrix = Matrix(values, known, _noise(values[:, probe], known[:, probe], visibility.gains))
    solved = solve(matrix, sampled, textbook_weight(_whole(sampled)), NOISE_FLOOR, settings.solver)
    return _as_solved(sampled, np.zeros(sampled.layout.size, f32), visibility.gains, solved)


def _structure_left(residual: np.ndarray) -> float:
    """Return by what factor a few more components would lower the median residual. An object, being rare, does not."""
    _, vectors = np.linalg.eigh(residual @ residual.T)
    leading = vectors[:, len(vectors) - min(FEW_COMPONENTS, len(vectors) // 8) :]
    before, after = (np.median(np.abs(each)) for each in (residual, residual - leading @ (leading.T @ residual)))
    return round(float((before + NOISE_FLOOR / 4) / (after + NOISE_FLOOR / 4)), 2)


def _whole(sampled: SampleFrames) -> tuple[int, int]:
    return sampled.layout.size, len(sampled.span)


def sampled_rows(sampled: SampleFrames) -> np.ndarray:
    if sampled.layout.size <= SAMPLED_ROWS:
        return np.arange(sampled.layout.size)
    return np.sort(np.random.default_rng(0).choice(sampled.layout.size, SAMPLED_ROWS, replace=False))


def _centred(sampled: SampleFrames, rows: np.ndarray, visibility: Visibility) -> _Centred:
    """Return the rows less each sample frame's gain times their centre."""
    cells = cell_of_each_sample(sampled.layout, visibility.seen.shape[1:])
    seen = visibility.seen.reshape(len(sampled.frames), -1)
    values = in_grey_levels(sampled.frames[:, rows], sampled.layout, rows)
    own_cells = cells[rows % len(cells)]
    known = seen[:, own_cells] == SEEN
    probe = np.searchsorted(rows, sampled_rows(sampled))
    sigma = _noise(values[:, probe], known[:, probe], visibility.gains)

    votes = np.zeros_like(seen)
    votes[sampled.voters] = seen[sampled.voters]
    centre = centre_of(values, lift.Weights(votes, own_cells, visibility.gains), CENTRE_CLIP * sigma)
    gains = _refined_gains(values[:, probe], known[:, probe], centre[probe], visibility.gains)
    centre = centre_of(values, lift.Weights(votes, own_cells, gains), CENTRE_CLIP * sigma)
    for row, gain in zip(values, gains, strict=True):
        row -= gain * centre
    return _Centred(Matrix(values, known, sigma), centre, gains)


def _refined_gains(values: np.ndarray, known: np.ndarray, centre: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Return gains by least squares, now that the objects are known. The commonest ratio jumps under uneven light."""
    always = known.all(axis=0)
    if always.mean() > 0.5:  # on the same pixels throughout, a gain does not change as an object passes a lamp
        known = known & always
    residual = np.clip(values - gains[:, None] * centre, -GAIN_CLIP, GAIN_CLIP) * known
    refined = np.maximum(gains + residual @ centre / (known @ np.square(centre) + 1), 0).astype(f32)
    return refined if refined.max() >= lift.DARKEST_GAIN else gains


def _noise(values: np.ndarray, known: np.ndarray, gains: np.ndarray) -> float:
    """Return σ, from the differences between neighbouring sample frames where both show the scene."""
    ratios = np.maximum(gains[1:], lift.DARKEST_GAIN) / np.maximum(gains[:-1], lift.DARKEST_GAIN)
    steps = np.abs(values[1:] - ratios[:, None] * values[:-1])[known[1:] & known[:-1]]
    if steps.size == 0:
        return NOISE_FLOOR
    # A mean of the smaller steps, because the median of whole numbers moves in jumps.
    small = steps[steps <= 4 * np.median(steps[::7]) + 2]
    return max(NOISE_FLOOR, float(small.mean()) * math.sqrt(math.pi) / 2)


def components_of(solved: Solved, most_rank: int, least_share: float = 1e-6) -> Components:
    """Return the leading singular vectors along the sample frames."""
    low_rank = solved.low_rank
    squares, vectors = np.linalg.eigh((low_rank @ low_rank.T).astype(np.float64))
    kept = np.flatnonzero(squares > least_share * max(squares[-1], 1.0))[::-1][: min(most_rank, solved.record["rank"])]
    coefficients = np.ascontiguousarray(vectors[:, kept].T * math.sqrt(len(low_rank)), f32)
    values = np.sqrt(squares[kept])
    return Components(coefficients, values, solved.level / solved.weight / values)


def lifted(
    sampled: SampleFrames, weights: lift.Weights, components: Components, solved: Solved, most_sweeps: int
) -> tuple[Components, Pictures]:
    """Return the components, and the centre and basis that go with them at every sample."""
    gains = weights.gains
    coefficients = components.coefficients
    strong = components.values > STRONG_PATTERN * solved.level * math.sqrt(solved.low_rank.size)
    regressors = coefficients
    if strong.any():  # the centre is refitted, which goes fastest if no component has a part along the gains
        coefficients = coefficients - np.outer(coefficients @ gains / (gains @ gains), gains)
        regressors = np.vstack([coefficients, gains])
    ridge = np.r_[np.where(strong, STRONG_RIDGE, 1) * components.ridge * len(gains), 0.01].astype(f32)
    regression = lift.Regression(regressors, ridge, f32(solved.level), most_sweeps)
    pictures = Pictures(
        np.empty(sampled.layout.size, f32), np.empty((len(coefficients), sampled.layout.size), np.int16)
    )
    each(lambda run: lift.lift_pixels(sampled.frames, run, weights, regression, *pictures), sample_runs(sampled.layout))
    return components._replace(coefficients=coefficients), pictures


def _as_solved(sampled: SampleFrames, centre: np.ndarray, gains: np.ndarray, solved: Solved) -> Background:
    components = components_of(solved, len(gains))
    basis = np.rint(components.coefficients @ solved.low_rank / f32(len(gains) * lift.BASIS_STEP))
    pictures = Pictures(centre, np.clip(basis, -32767, 32767).astype(np.int16))
    background = background_of(sampled, pictures, gains, components, solved)
    if len(sampled.frames) == len(sampled.span):
        background.solved_frames = sampled.span
    return background


def background_of(
    sampled: SampleFrames, pictures: Pictures, gains: np.ndarray, components: Components, solved: Solved
) -> Background:
    rows = sampled_rows(sampled)
    return Background(
        layout=sampled.layout,
        centre=pictures.centre,
        basis=pictures.basis,
        sample_coefficients=np.column_stack([gains, components.coefficients.T, np.zeros_like(gains)]),
        rows=rows,
        ridge=components.ridge * components.values**2 * len(rows) / solved.low_rank.size,
        level=solved.level,
        solve=solved.record | {"rank_used": len(components.values)},
    )
