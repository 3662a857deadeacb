"""Examples for the score of tracks: every tracklet that the product finds in a drawn clip, and whether it is real."""

import math
from unittest import mock

import cv2
import numpy as np

from rpca_app import separate
from rpca_app.scene.tracking.tracklet import Measures, Tracklet
from scripts.train.track_scenes import THEMES, clip_of

MOST_KEPT = 25
FALSE_COST = 0.7  # of a false tracklet of one frame, against an object that is missed
RECORD = np.dtype([("clip", int), ("measures", float, len(Measures._fields)), ("is_real", bool), ("weight", float)])


def examples_of(theme, seed):
    """Return the examples from one clip, which depend on the theme's name and the seed alone."""
    number = seed * len(THEMES) + list(THEMES).index(theme)
    film, rate, objects = clip_of(np.random.default_rng([1, number]), THEMES[theme])
    tracklets = sorted(_tracklets(film.pictures, rate), key=lambda tracklet: -len(tracklet.boxes))
    # A storm makes thousands. The longest are those most like an object, and a few stand for the rest.
    tracklets = tracklets[:MOST_KEPT] + tracklets[MOST_KEPT :: 1 + len(tracklets) // MOST_KEPT]
    judged = [(tracklet, _is_real(tracklet, film)) for tracklet in tracklets]
    # An object needs only one of its tracklets believed, so they share its weight by their length. A false one does
    # more harm the longer it is. But one spoils a clip nearly as much as ten, so each counts less where there are many.
    real_frames = sum(len(tracklet.boxes) for tracklet, is_real in judged if is_real)
    false_count = sum(is_real is False for _, is_real in judged)

    def weight_of(tracklet, is_real):
        if is_real:
            return objects * len(tracklet.boxes) / real_frames
        return FALSE_COST * math.sqrt(len(tracklet.boxes)) * false_count**-0.3

    records = [
        (number, tracklet.measures(), is_real, weight_of(tracklet, is_real))
        for tracklet, is_real in judged
        if is_real is not None
    ]
    return np.array(records, RECORD)


def _tracklets(pictures, rate):
    """Return the tracklets that the product makes of a clip, each with its `boxes` by frame."""
    made = []

    class Recorded(Tracklet):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.boxes = {}
            made.append(self)

        def add(self, moment, detection, around):
            super().add(moment, detection, around)
            self.boxes[moment.first_frame] = moment.box

    with mock.patch.multiple("rpca_app.scene.tracking.track", Tracklet=Recorded, confidence_of=lambda measures: 0.0):
        separate(np.array(pictures), outputs=[], preview=False, fps=rate, camera="fixed")
    return [tracklet for tracklet in made if tracklet.boxes]


def _is_real(tracklet, film):
    """Return whether it is an object that moves, or None if it does no harm either way, as its shadow does not."""
    on_object = near_object = changed = 0
    for frame, box in tracklet.boxes.items():
        covered = film.objects[frame][box.region]
        others = (film.objects[np.clip(frame + lag, 0, len(film.objects) - 1)][box.region] for lag in (-8, 8))
        on_object += covered.mean() > 0.15
        changed += max(np.abs(covered - other).mean() for other in others) > 0.15 * covered.mean() + 0.01
        near = cv2.dilate(np.maximum(film.objects[frame], film.shadows[frame]), np.ones((7, 7), np.uint8))
        near_object += near[box.region].mean() > 0.2
    half = len(tracklet.boxes) / 2
    if on_object > half and changed > half:
        return True
    return None if near_object > half / 2 else False
