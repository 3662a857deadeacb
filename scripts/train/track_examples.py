"""Examples for the score of tracks: every tracklet that the product finds in a drawn clip, and whether it is real."""

import math
from typing import NamedTuple
from unittest import mock

import cv2
import numpy as np

from rpca_app import separate
from rpca_app.scene.tracking.tracklet import Measures, Tracklet
from scripts.drawing.actors import Actor
from scripts.drawing.distractions import DISTRACTIONS
from scripts.drawing.scene import Scene
from scripts.drawing.textures import log_uniform, pick

SHAPES = {(60, 96): 0.3, (120, 176): 0.5, (180, 280): 0.2}
RATES = {1: 0.08, 2: 0.04, 7.5: 0.45, 10: 0.15, 15: 0.13, 25: 0.15}  # frames a second
FRAMES = 64
MOST_KEPT = 25
DASHING_STEP = 7  # in one of so many clips, things cross the view in a moment
# How an object comes and goes, and how often.
ROLES = {"passes": 0.5, "is leaving": 0.17, "waits and leaves": 0.13, "approaches": 0.1, "arrives": 0.1}


class Pace(NamedTuple):
    slowest: float  # in an object's own sizes a second
    fastest: float
    most_views: float  # that it crosses in a second


USUAL, DASHING = Pace(0.15, 5, 1.3), Pace(4, 14, 2.2)
RECORD = np.dtype([("clip", int), ("measures", float, len(Measures._fields)), ("is_real", bool), ("weight", float)])


def examples_of(seed):
    """Return the examples from one clip, which depend on the seed alone."""
    rng = np.random.default_rng([1, seed])
    pace = DASHING if seed % DASHING_STEP == 0 else USUAL
    shape, rate = pick(rng, SHAPES), pick(rng, RATES)
    scene = Scene(rng, shape)
    for kind, chance in DISTRACTIONS.items():
        if rng.random() < chance:
            scene.in_front.append(kind(rng, scene.mount.scene_shape, rate, FRAMES))
    scene.actors = [_actor(rng, scene, rate, pace) for _ in range(pick(rng, {0: 0.3, 1: 0.52, 2: 0.12, 7: 0.06}))]
    film = scene.film(range(FRAMES))
    tracklets = sorted(_tracklets(film.pictures, rate), key=lambda tracklet: -len(tracklet.boxes))
    # A storm makes thousands. The longest are those most like an object, and a few stand for the rest.
    tracklets = tracklets[:MOST_KEPT] + tracklets[MOST_KEPT :: 1 + len(tracklets) // MOST_KEPT]
    judged = [(tracklet, _is_real(tracklet, film)) for tracklet in tracklets]
    # An object needs only one of its tracklets believed, so they share its weight by their length. A clip's false
    # ones count for less the more there are, since one false event spoils it nearly as much as ten.
    real_frames = sum(len(tracklet.boxes) for tracklet, is_real in judged if is_real)
    false_count = sum(is_real is False for _, is_real in judged)

    def weight_of(tracklet, is_real):
        return math.sqrt(len(scene.actors) * len(tracklet.boxes) / real_frames) if is_real else false_count**-0.3

    records = [
        (seed, tracklet.measures(), is_real, weight_of(tracklet, is_real))
        for tracklet, is_real in judged
        if is_real is not None
    ]
    return np.array(records, RECORD)


def _actor(rng, scene, rate, pace):
    whole = np.array(scene.mount.scene_shape[::-1], float)
    role = pick(rng, ROLES)
    size = max(4, log_uniform(rng, 0.03, 0.7) * whole[0])
    place = rng.uniform(0.1, 0.9, 2) * whole
    time = rng.uniform(0.1, 0.9) * FRAMES
    heading = rng.normal(0, (1, 0.35))
    speed = min(log_uniform(rng, pace.slowest, pace.fastest) * size, pace.most_views * whole[0]) / max(rate, 3)
    actor = Actor(scene.figure(size, place), time, place, speed * heading / np.hypot(*heading))
    actor.fidget = rng.choice([0, rng.uniform(0, 0.03) * size])
    if role in ("is leaving", "waits and leaves"):
        inside = 8 + rng.uniform(-0.3, 0.8) * size
        actor.place[0] = inside if heading[0] < 0 else whole[0] - inside
        actor.time = 0 if role == "is leaving" else time
        actor.rest = (math.inf, 0)
    elif role == "approaches":
        actor.velocity *= rng.uniform(0, 0.15)
        actor.growth = rng.choice([-1, 1]) * log_uniform(rng, 0.1, 0.5) / rate
        actor.life = rng.uniform(15, 30)
    elif role == "arrives":
        actor.rest = (0, math.inf)
    return actor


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
        separate(np.array(pictures), outputs=[], fps=rate, camera="fixed")
    return [tracklet for tracklet in made if tracklet.boxes]


def _is_real(tracklet, film):
    """Return whether it is an object that moves, or None if it does no harm either way, as its shadow does not."""
    on_object = near_object = changed = 0
    for frame, box in tracklet.boxes.items():
        covered = film.objects[frame][box.region]
        others = (film.objects[np.clip(frame + lag, 0, FRAMES - 1)][box.region] for lag in (-8, 8))
        on_object += covered.mean() > 0.15
        changed += max(np.abs(covered - other).mean() for other in others) > 0.15 * covered.mean() + 0.01
        near = cv2.dilate(np.maximum(film.objects[frame], film.shadows[frame]), np.ones((7, 7), np.uint8))
        near_object += near[box.region].mean() > 0.2
    half = len(tracklet.boxes) / 2
    if on_object > half and changed > half:
        return True
    return None if near_object > half / 2 else False
