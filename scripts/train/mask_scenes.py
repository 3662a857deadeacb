"""The drawn clips before a fixed camera that the mask network learns from."""

from typing import NamedTuple

import numpy as np

from rpca_app.scene.foreground.features import LAGS
from scripts.drawing import clutter, microscope, settings
from scripts.drawing.actors import Actor
from scripts.drawing.scene import Scene
from scripts.drawing.textures import log_uniform, pick

SHAPE = (144, 192)
SHORT = 24  # frames
SAMPLES = 15  # frames of a long clip that the background is fitted on
EXAMPLES = 6  # frames of it that the network is shown
LIVE_KINDS = ("live", "recalibrating")  # whose backgrounds are fitted on the past alone
LONG_KINDS = ("long", "particles", *LIVE_KINDS)


class Schedule(NamedTuple):
    times: list[int]  # of the frames that are drawn
    examples: list[int]  # which of those are learned from
    samples: list[int]  # and which the background is fitted on


def schedule_of(rng, kind):
    if kind == "burst":
        count = int(rng.integers(4, 9))
        return Schedule(list(range(0, 40 * count, 40)), [0, 1, 2, 3], list(range(count)))
    if kind == "time lapse":
        return Schedule(list(range(0, 40 * SHORT, 40)), [5, 9, 13, 17, 21, 23], list(range(SHORT)))
    if kind not in LONG_KINDS:
        return Schedule(list(range(SHORT)), [rng.integers(5), 8, 13, 18, 23], list(range(SHORT)))
    # Of a long clip only the samples are drawn, and the earlier frames that the examples need.
    moments = np.cumsum(rng.integers(8, 8 + log_uniform(rng, 4, 80), SAMPLES + EXAMPLES)).tolist()
    if kind in LIVE_KINDS:
        sampled, shown = moments[:SAMPLES], moments[SAMPLES:]
    elif rng.random() < 0.5:
        sampled, shown = moments[:SAMPLES], moments[2:13:2]
    else:
        shown = moments[2:18:3]
        sampled = [time for time in moments if time not in shown]
    times = sorted({*sampled, *(time - lag for time in shown for lag in (0, *LAGS))})
    return Schedule(times, [times.index(time) for time in shown], [times.index(time) for time in sampled])


def film_of(rng, kind, schedule, setting=None):
    if kind == "particles":
        return microscope.particles(rng, SHAPE, schedule.times)
    if kind == "dense particles":  # in a clip so short that the background keeps a part of each
        return microscope.particles(rng, SHAPE, schedule.times, counts=(200, 700), paces=(0.5, 2))
    if kind == "flashes":
        return microscope.flashes(rng, SHAPE, SHORT)
    setting = setting or _setting(rng, kind)
    scene = Scene(rng, SHAPE, counts_specks=kind in ("burst", "frame by frame"), setting=setting)
    if kind == "recalibrating":
        last_sample = schedule.times[schedule.samples[-1]]
        scene.in_front.append(clutter.recalibration(rng, scene.mount.scene_shape, last_sample + 1))
    size = log_uniform(rng, *setting.sizes)
    is_sparse = kind not in ("short", "frame by frame")
    scene.actors = _passing(rng, scene, schedule, size, is_sparse=is_sparse, setting=setting)
    return scene.film(schedule.times)


def _setting(rng, kind):
    if kind == "recalibrating":
        return settings.THERMAL
    if kind == "short":
        return pick(rng, {settings.USUAL: 0.6, settings.ROUGH: 0.4})
    return pick(rng, {settings.USUAL: 0.66, settings.ROUGH: 0.17, settings.CLOSE: 0.17})


def _heading(rng, speed):
    direction = rng.normal(0, (1, 0.6))
    return speed * direction / np.linalg.norm(direction)


def _passing(rng, scene, schedule, size, *, is_sparse, setting):
    """Return those who pass, linger or park. If the frames are sparse, each has its own passers-by."""
    crowd = rng.choice([0.5, 1, 2]) * (np.clip(70 / size, 0.8, 4) if setting.has_crowds else 1)
    pace = log_uniform(rng, *setting.paces) * min(size, 60) ** 0.9
    whole = np.array(scene.mount.scene_shape[::-1])

    def figure():
        own_size = size * np.exp(rng.normal(0, 0.35)) if rng.random() < 0.85 else log_uniform(rng, 3, 120)
        return scene.figure(min(own_size, 240), rng.uniform(0, whole))

    figures = [figure() for _ in range(5)]

    def actor(time, life):
        return Actor(
            figure=figures[rng.integers(len(figures))],
            time=time,
            place=rng.uniform(0, whole),
            velocity=_heading(rng, pace * log_uniform(rng, 0.5, 2)),
            life=life,
            growth=rng.normal(0, 0.004),
            tilt=rng.normal(0, rng.choice([3, 25], p=[0.8, 0.2])),
            fidget=rng.choice([0, rng.uniform(0, 1.5)]),
        )

    if is_sparse:
        traffic = rng.choice([0, 0.3, 1]) * min(1, 50 / size)  # or large figures would always hide the ground
        if setting.traffic:
            traffic = rng.uniform(*setting.traffic)
        rates = dict.fromkeys(schedule.samples, crowd * traffic) | dict.fromkeys(schedule.examples, crowd)
        actors = [actor(schedule.times[index], 5) for index, rate in rates.items() for _ in range(rng.poisson(rate))]
    else:
        actors = [actor(rng.uniform(0, SHORT), np.inf) for _ in range(1 + rng.poisson(1.5 * crowd))]
    for _ in range(rng.choice(3, p=[0.6, 0.3, 0.1])):
        lingering = actor(rng.choice([0, schedule.times[-1], rng.choice(schedule.times)]), np.inf)
        lingering.rest = (rng.uniform(0, 0.9) * schedule.times[-1],) * 2
        actors.append(lingering)
    return actors
