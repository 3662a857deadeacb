"""The drawn clips that the score of tracks learns from."""

import math
from typing import NamedTuple

import numpy as np

from scripts.drawing import settings
from scripts.drawing.actors import Actor, Forager
from scripts.drawing.distractions import DISTRACTIONS, bough, dapples, insect, lamp
from scripts.drawing.scene import Film, Scene
from scripts.drawing.textures import field, log_uniform, pick

SHAPES = {(60, 96): 0.3, (120, 176): 0.5, (180, 280): 0.2}
LENGTHS = {64: 0.85, 200: 0.15}  # frames; only in a long clip can clutter keep a track alive for long
RATES = {1: 0.08, 2: 0.04, 7.5: 0.45, 10: 0.15, 15: 0.13, 25: 0.15}  # frames a second
# How an object comes and goes, and how often.
ROLES = {
    "passes": 0.4,
    "goes from door to door": 0.13,
    "is leaving": 0.16,
    "waits and leaves": 0.12,
    "approaches": 0.1,
    "arrives": 0.09,
}


class Pace(NamedTuple):
    slowest: float  # in an object's own sizes a second
    fastest: float
    most_views: float  # that it crosses in a second


WALKING = Pace(0.15, 5, 1.3)
BOLTING = Pace(1.5, 8, 1.5)
DASHING = Pace(4, 14, 2.2)
FORAGING = None  # in place of a pace


class Theme(NamedTuple):
    """A kind of clip. Each mapping gives chances."""

    clips: int  # that are drawn
    paces: dict
    counts: dict  # of objects
    distractions: dict = DISTRACTIONS
    setting: settings.Setting = settings.USUAL
    sizes: tuple[float, float] = (0.03, 0.7)  # of objects, as shares of the width
    shapes: dict = SHAPES
    lengths: dict = LENGTHS
    rates: dict = RATES
    has_clutter_behind: bool = True


_PLAIN = {"shapes": {(120, 176): 1}, "rates": {7.5: 0.65, 10: 0.2, 15: 0.15}, "has_clutter_behind": False}
THEMES = {
    "passing": Theme(650, {WALKING: 0.83, DASHING: 0.17}, {0: 0.3, 1: 0.52, 2: 0.12, 7: 0.06}),
    "foraging": Theme(300, {FORAGING: 1}, {1: 0.6, 2: 0.25, 4: 0.15}, sizes=(0.05, 0.5)),
    # Shadows that sway in one place, which an animal that forages must be told from.
    "windy": Theme(250, {WALKING: 1}, {0: 0.5, 1: 0.5}, {dapples: 0.85, bough: 0.15}, lengths={130: 1}, **_PLAIN),
    # In infrared an animal is as bright as an insect.
    "night": Theme(
        350, {BOLTING: 0.7, WALKING: 0.3}, {1: 1}, {insect: 0.5}, settings.THERMAL, lengths={48: 1}, **_PLAIN
    ),
    # A van fills its box as damaged blocks do, and a white one is as bright as a pool of light.
    "vans": Theme(
        300, {WALKING: 1}, {1: 1}, {}, settings.YARD, sizes=(0.05, 0.5), lengths={48: 1}, **_PLAIN | {"rates": RATES}
    ),
    # Someone close to the camera is as large as the changes of light around them.
    "indoors": Theme(
        150,
        {WALKING: 0.7, FORAGING: 0.3},
        {0: 0.25, 1: 0.75},
        {lamp: 0.3},
        settings.INDOORS,
        sizes=(0.3, 0.8),
        lengths={48: 1},
        **_PLAIN | {"shapes": {(180, 280): 1}},
    ),
}


class Clip(NamedTuple):
    film: Film
    rate: float
    objects: int


def clip_of(rng, theme):
    shape, rate, frames, pace = (pick(rng, each) for each in (theme.shapes, theme.rates, theme.lengths, theme.paces))
    scene = Scene(rng, shape, setting=theme.setting)
    if not theme.has_clutter_behind:
        scene.behind = []
    for kind, chance in theme.distractions.items():
        if rng.random() < chance:
            scene.in_front.append(kind(rng, scene.mount.scene_shape, rate, frames))
    for _ in range(pick(rng, theme.counts)):
        if pace is FORAGING:
            scene.actors.append(_forager(rng, scene, rate, frames, theme.sizes))
        else:
            scene.actors.append(_passer(rng, scene, rate, frames, pace, theme.sizes))
    return Clip(scene.film(range(frames)), rate, len(scene.actors))


def _passer(rng, scene, rate, frames, pace, sizes):
    whole = np.array(scene.mount.scene_shape[::-1], float)
    role = pick(rng, ROLES)
    size = max(4, log_uniform(rng, *sizes) * whole[0])
    place = rng.uniform(0.1, 0.9, 2) * whole
    time = rng.uniform(0.1, 0.9) * frames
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
    elif role == "goes from door to door":
        actor.life = rng.uniform(8, 25)
    elif role == "arrives":
        actor.rest = (0, math.inf)
    return actor


def _forager(rng, scene, rate, frames, sizes):
    """Return an animal that feeds or climbs: it shuffles, stops and turns."""
    whole = np.array(scene.mount.scene_shape[::-1], float)
    size = max(6, log_uniform(rng, *sizes) * whole[0])
    place = rng.uniform(0.05, 0.95, 2) * whole
    speed = log_uniform(rng, 0.1, 0.7) * size / max(rate, 3)
    across, down, urge = (field(rng, (1, frames), max(2, rate * log_uniform(rng, 0.5, 2.5)))[0] for _ in range(3))
    steps = speed * np.column_stack([across, 0.6 * down]) * (urge > rng.uniform(-1.5, 0.3))[:, None]
    return Forager(scene.figure(size, place), 0, place, np.zeros(2), fidget=rng.uniform(0, 0.03) * size, steps=steps)
