"""Where the key frames show the scene, so that the fit can treat the rest as missing.

Otherwise a median, and a low-rank fit even more so, takes in whoever stays long enough.
"""

import cv2
import numpy as np

from rpca_app.lowrank.lift import DARKEST_GAIN, SEEN
from rpca_app.media.layout import Layout
from rpca_app.runtime.threads import each
from rpca_app.scene.background.differences import Picture, difference_thresholds
from rpca_app.scene.background.empty_scene import empty_scene
from rpca_app.scene.background.fit import Visibility, fit_sampled
from rpca_app.scene.background.key_frames import KEY_FRAMES, KeyFrames
from rpca_app.scene.background.light import evenly_lit, frame_gains
from rpca_app.scene.background.occluders import HIDDEN, find_occluders
from rpca_app.scene.background.specks import find_specks
from rpca_app.scene.background.voting import CHANCE, count_votes, never_seen, winners
from rpca_app.scene.geometry.reduced import VISIBILITY_PIXELS, reduce, reduced_shape
from rpca_app.scene.settings import SceneSettings

# Where this share of a picture differs and is no object, the light changed in a way that no smooth field follows.
RELIT_SHARE = 0.1
STEADY_GAINS, LITTLE_LIKENESS = 0.1, 0.6


def all_visible(keys: KeyFrames) -> Visibility:
    """With no gains, since photographs are not centred."""
    count = len(keys.samples)
    return Visibility(np.full((count, 1, 1), SEEN, np.uint8), np.zeros(count, np.float32))


def find_visibility(keys: KeyFrames) -> Visibility:
    pictures, voters = _reduced(keys), keys.voters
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
    found = each(lambda key: find_occluders(Picture(even[key]), scene, thresholds, recurs[key]), range(count))
    visibility = Visibility(
        np.stack([occluders.seen for occluders in found]), gains, never_seen(even[voting], scene.planes)
    )
    if (specks := find_specks(even[:, 0])) is not None:
        visibility.seen[specks] = HIDDEN
    if max(found[index].unexplained for index in voters) > RELIT_SHARE:
        return _under_learned_light(pictures, voters, visibility, thresholds, recurs)
    return visibility


def _likeness(lumas: np.ndarray) -> float:
    """The usual correlation of a key frame's detail with that of all of them, which no light changes much."""
    details = np.stack([cv2.blur(luma, (3, 3)) / (cv2.blur(luma, (9, 9)) + 4) for luma in np.abs(lumas)]).reshape(
        len(lumas), -1
    )
    details -= details.mean(axis=1, keepdims=True)
    details /= np.linalg.norm(details, axis=1, keepdims=True) + 1e-6
    mean = details.mean(axis=0)
    return float(np.median(details @ mean) / (np.linalg.norm(mean) + 1e-6))


def _reduced(keys: KeyFrames) -> np.ndarray:
    shape = reduced_shape(keys.layout.shapes[0], VISIBILITY_PIXELS)
    pictures = np.empty((len(keys.samples), len(keys.layout.shapes), *shape), np.float32)
    each(
        lambda index: np.copyto(pictures[index], reduce(keys.samples[index], keys.layout, shape)), range(len(pictures))
    )
    return pictures


def _under_learned_light(
    pictures: np.ndarray, voters: np.ndarray, first: Visibility, thresholds: np.ndarray, recurs: np.ndarray
) -> Visibility:
    """Let a rough low-rank fit learn the light, and look for occluders again."""
    count, planes, height, width = pictures.shape
    layout = Layout("gray" if planes == 1 else "rgb", width, height, "float32")
    flat = pictures.reshape(count, -1)
    keys = KeyFrames(flat if len(voters) == count else flat[voters], layout, range(len(voters)))
    rough = SceneSettings(window=len(voters), key_frames=KEY_FRAMES, solver={"tol": 1e-2})
    model = fit_sampled(keys, Visibility(first.seen[voters], first.gains[voters]), rough)
    coefficients = model.key_coefficients if len(voters) == count else model.coefficients(list(flat))
    scenes = model.render(coefficients).reshape(pictures.shape)
    found = each(
        lambda key: find_occluders(
            Picture(pictures[key]), Picture(scenes[key]), thresholds, recurs[key], smallest_light=0
        ),
        range(count),
    )
    return first._replace(seen=np.stack([occluders.seen for occluders in found]))
