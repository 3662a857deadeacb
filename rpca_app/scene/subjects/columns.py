"""Choosing the key frames that join a canvas's own frames as columns of C: those that uncover its hidden ground."""

from collections.abc import Sequence

import cv2
import numpy as np

from rpca_app.scene.camera.path import Homographies
from rpca_app.scene.geometry.homographies import is_plausible
from rpca_app.scene.subjects.carry import IN_DOUBT
from rpca_app.scene.subjects.keyframes import Keyframe

MOST_KEYS = 14
NEAREST = 2  # key frames on each side that are taken in any case, to outvote what the survey overlooked
WIDEST_ZOOM = 1.8  # between a key frame and the canvas
MOST_PLACES = 1500
WORTH = np.array([1, 0.15, 0.05, 0])  # of the first sight of a place, the second, the third and any more
LEAST_GAIN = 0.002  # of what a first sight of all the hidden places is worth
HALVING = 40  # frames away, at which a sight is worth half, since the light and the parallax change


def chosen_keys(
    keys: Sequence[Keyframe], chained: Homographies, shared: range, hidden: np.ndarray, sights: np.ndarray
) -> list[Keyframe]:
    """Return key frames for a canvas whose own frames are `shared`.

    `hidden` holds the places at which any of those frames has a subject, and `sights` how many of them show each.
    """
    keys = [
        key
        for key in keys
        if key.index in chained and key.index not in shared
        if is_plausible(chained[key.index], key.grey.shape, WIDEST_ZOOM)
    ]
    before = sum(key.index < shared.start for key in keys)
    chosen = list(range(max(0, before - NEAREST), min(len(keys), before + NEAREST)))
    if keys and len(hidden):
        step = -(-len(hidden) // MOST_PLACES)
        shows = np.array([_shows(key, chained[key.index], hidden[::step]) for key in keys])
        distances = np.abs([key.index - (shared.start + shared.stop) / 2 for key in keys])
        chosen += _most_revealing(shows, sights[::step] + shows[chosen].sum(axis=0), distances, taken=chosen)
    return [keys[place] for place in sorted(chosen)]


def _shows(key: Keyframe, homography: np.ndarray, places: np.ndarray) -> np.ndarray:
    there = cv2.perspectiveTransform(places[None], homography)
    return cv2.remap(key.weights, there, None, cv2.INTER_NEAREST)[0] > IN_DOUBT  # type: ignore[call-overload]


def _most_revealing(shows: np.ndarray, sights: np.ndarray, distances: np.ndarray, taken: list[int]) -> list[int]:
    """Return further rows of `shows`, each time the one that adds most to the sights so far."""
    chosen: list[int] = []
    while len(taken) + len(chosen) < MOST_KEYS:
        gains = shows @ WORTH[np.minimum(sights, len(WORTH) - 1).astype(int)]
        gains[taken + chosen] = 0
        gains[gains < LEAST_GAIN * len(sights)] = 0
        if not gains.any():
            break
        chosen.append(int((gains / (1 + distances / HALVING)).argmax()))
        sights = sights + shows[chosen[-1]]
    return chosen
