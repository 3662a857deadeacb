"""Where the sample frames show the scene, so that the fit can treat the rest as missing.

Otherwise a median, and a low-rank fit even more so, takes in whoever stays long enough.
"""

import cv2
import numpy as np

from rpca_app.media.frames.layout import Layout, resize_plane
from rpca_app.runtime.threads import each, tiles
from rpca_app.scene.background.empty.differences import Picture, difference_thresholds
from rpca_app.scene.background.empty.first_guess import empty_scene
from rpca_app.scene.background.empty.light import DARK, evenly_lit, frame_gains
from rpca_app.scene.background.empty.occluders import HIDDEN, find_occluders
from rpca_app.scene.background.empty.particles import WIDEST, find_particles
from rpca_app.scene.background.empty.voting import CHANCE, count_votes, winners
from rpca_app.scene.background.fit.centre import SHORTEST_RUN
from rpca_app.scene.background.fit.fitting import Visibility, fit_sampled
from rpca_app.scene.background.fit.lift import DARKEST_GAIN
from rpca_app.scene.background.fit.sampling import SampleFrames
from rpca_app.scene.geometry.morphology import opened
from rpca_app.scene.geometry.reduced import VISIBILITY_PIXELS, reduce, reduced_shape
from rpca_app.scene.settings import SAMPLE_FRAMES, SEEN, SceneSettings

# Where this share of a picture differs and is no object, the light changed in a way that no smooth field follows.
RELIT_SHARE = 0.1
STEADY_GAINS = 0.1  # the range of the frames' gains, within which the light is steady
LITTLE_LIKENESS = 0.6  # the correlation under which frames share little


def all_visible(sampled: SampleFrames) -> Visibility:
    """Return that nothing is hidden, with no gains, since photographs are not centred."""
    count = len(sampled.frames)
    return Visibility(np.full((count, 1, 1), SEEN, np.uint8), np.zeros(count, np.float32))


def fill_missing(sampled: SampleFrames) -> np.ndarray | None:
    """Replace each NaN by its pixel's median, in place, and return where any was on a reduced picture."""
    frames = sampled.frames
    layout = sampled.layout
    if frames.dtype.kind != "f" or not np.isnan(frames.sum()):
        return None
    shape = reduced_shape(layout.shapes[0], VISIBILITY_PIXELS)
    missing = np.array([resize_plane(np.float32(1) * np.isnan(layout.planes(frame)[0]), shape) > 0 for frame in frames])
    for tile in tiles(layout.size, SHORTEST_RUN):
        block = np.ma.masked_invalid(frames[:, tile])
        frames[:, tile] = block.filled(np.ma.median(block, axis=0).filled(np.nan))
    if (is_never_known := np.isnan(frames[0])).any():
        frames[:, is_never_known] = layout.black if is_never_known.all() else np.nanmedian(frames[0])
    return missing


def find_visibility(sampled: SampleFrames) -> Visibility:
    pictures = _reduced(sampled)
    voters = sampled.voters
    gains = frame_gains(pictures, voters)
    count, _, height, width = pictures.shape
    if count < 3 or min(height, width) < 8:
        return Visibility(np.full((count, height, width), SEEN, np.uint8), gains)

    if np.ptp(gains) > STEADY_GAINS and _likeness(pictures[:, 0]) < LITTLE_LIKENESS:
        gains = np.ones_like(gains)  # the scene is mostly hidden, and they follow what hides it
    votes = count_votes(pictures / np.maximum(gains, DARKEST_GAIN)[:, None, None, None])
    trust = winners(votes, (height, width))
    even = evenly_lit(pictures, gains, voters, trust)
    voting = slice(None) if len(voters) == count else voters
    thresholds = difference_thresholds(even[voting], trust[voting])
    scene = empty_scene(even[voting], trust[voting], thresholds)
    recurs = (votes > 2 * CHANCE).view(np.uint8)
    found = each(lambda row: find_occluders(Picture(even[row]), scene, thresholds, recurs[row]), range(count))
    seen = np.stack([occluders.seen for occluders in found])
    visibility = Visibility(seen, gains)
    if (particles := find_particles(even[:, 0])) is not None:  # they are what differs all over, and not the light
        return visibility._replace(seen=np.stack(list(map(_among_particles, seen, particles))))
    if max(found[index].unexplained for index in voters) > RELIT_SHARE:
        return _under_learned_light(pictures, voters, visibility, thresholds, recurs)
    return visibility


def _among_particles(seen: np.ndarray, particles: np.ndarray) -> np.ndarray:
    """Return what a frame shows. A small occluder may be just the clear field, where the first guess has a particle."""
    is_large = opened((seen == HIDDEN).view(np.uint8), WIDEST) > 0
    return np.where(particles | is_large, np.uint8(HIDDEN), np.uint8(SEEN))


def _likeness(lumas: np.ndarray) -> float:
    """Return the usual correlation of a frame's detail with that of all of them, which no light changes much."""
    ratios = [cv2.blur(luma, (3, 3)) / (cv2.blur(luma, (9, 9)) + DARK / 2) for luma in np.abs(lumas)]
    details = np.reshape(ratios, (len(lumas), -1))
    details -= details.mean(axis=1, keepdims=True)
    details /= np.linalg.norm(details, axis=1, keepdims=True) + 1e-6
    mean = details.mean(axis=0)
    return float(np.median(details @ mean) / (np.linalg.norm(mean) + 1e-6))


def _reduced(sampled: SampleFrames) -> np.ndarray:
    shape = reduced_shape(sampled.layout.shapes[0], VISIBILITY_PIXELS)
    pictures = np.empty((len(sampled.frames), len(sampled.layout.shapes), *shape), np.float32)
    has_full_chroma = sampled.layout.colour == "rgb" and shape == sampled.layout.shapes[0]

    def fill(row: int) -> None:
        pictures[row] = reduce(sampled.frames[row], sampled.layout, shape)
        if has_full_chroma:  # nothing has averaged its noise, which would raise the thresholds above faint things
            for chroma in pictures[row, 1:]:
                cv2.GaussianBlur(chroma, (3, 3), 0, chroma)

    each(fill, range(len(pictures)))
    return pictures


def _under_learned_light(
    pictures: np.ndarray, voters: np.ndarray, first: Visibility, thresholds: np.ndarray, recurs: np.ndarray
) -> Visibility:
    """Let a rough low-rank fit learn the light, and look for occluders again."""
    count, planes, height, width = pictures.shape
    layout = Layout("gray" if planes == 1 else "rgb", width, height, "float32")
    flat = pictures.reshape(count, -1)
    sampled = SampleFrames(flat if len(voters) == count else flat[voters], layout, range(len(voters)))
    rough = SceneSettings(window=len(voters), sample_frames=SAMPLE_FRAMES, solver={"tol": 1e-2})
    model = fit_sampled(sampled, Visibility(first.seen[voters], first.gains[voters]), rough)
    coefficients = model.sample_coefficients if len(voters) == count else model.coefficients(list(flat))
    scenes = model.render(coefficients).reshape(pictures.shape)

    def seen_in(row: int) -> np.ndarray:
        return find_occluders(Picture(pictures[row]), Picture(scenes[row]), thresholds, recurs[row], 0).seen

    return first._replace(seen=np.stack(each(seen_in, range(count))))
