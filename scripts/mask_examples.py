"""Examples for the mask network: drawn scenes, as the product's own fit and registration leave them."""

from fractions import Fraction
from itertools import chain
from typing import NamedTuple

import cv2
import numpy as np
from drawing.actors import Actor
from drawing.figures import Figure, block, lump, particle
from drawing.scene import Scene
from drawing.textures import colour, log_uniform

from rpca_app.lowrank.lift import SEEN
from rpca_app.media.layout import Frame, Layout
from rpca_app.scene.background.fit import Visibility, fit_sampled
from rpca_app.scene.background.light import frame_gains
from rpca_app.scene.background.noise import learn_noise
from rpca_app.scene.background.occluders import HIDDEN
from rpca_app.scene.background.panoramic import PanoramicRenderer
from rpca_app.scene.background.rendering import Renderer
from rpca_app.scene.background.residual import chroma_size
from rpca_app.scene.background.sampling import SampleFrames
from rpca_app.scene.background.view import FixedView, learn_view
from rpca_app.scene.camera.shake import remove_shake
from rpca_app.scene.foreground.detector import Detector
from rpca_app.scene.foreground.features import LAGS, features
from rpca_app.scene.geometry.morphology import disc, opened
from rpca_app.scene.geometry.reduced import reduce
from rpca_app.scene.settings import SceneSettings

SHAPE = (144, 192)
FEATURE_STEPS = 31  # in each unit, as features are stored in 8 bits
BACKGROUND, OBJECT, SHADOW, UNKNOWABLE = range(4)
# What kind of clip a scene becomes, and how often.
KINDS = {"long": 0.54, "short": 0.24, "moving": 0.15, "burst": 0.04, "microscope": 0.03}


class Examples(NamedTuple):
    features: np.ndarray  # examples x planes x half the height x half the width
    labels: np.ndarray  # examples x height x width


class Schedule(NamedTuple):
    times: list[int]  # of the frames that are drawn
    examples: list[int]  # which of those are learned from
    samples: list[int]  # and which the background is fitted on


def examples_of(seed, are_dark=False):
    """Return the examples from one scene, which depend on the arguments alone. Dark figures look like shadows."""
    rng = np.random.default_rng(seed)
    kind = rng.choice(list(KINDS), p=list(KINDS.values()))
    schedule = _schedule(rng, kind)
    film = _scene(rng, schedule, kind, are_dark).film(schedule.times)
    layout = Layout("gray" if film.pictures[0].ndim == 2 else "rgb", *SHAPE[::-1])
    settings = SceneSettings(
        len(schedule.times), sample_frames=100, most_rank=4, camera="fixed", per_frame=kind == "burst"
    )
    detector = Detector(layout, settings)
    inputs, labels, residuals = [], [], {}
    for index, part in enumerate(_rendered(rng, film, layout, settings, schedule, kind)):
        evidence, time = detector.gather(part).evidence, schedule.times[index]
        residuals[time] = evidence.residual.halved
        if index not in schedule.examples or not part.is_judged:
            continue
        if kind == "long":  # the frames between were not drawn
            evidence = evidence._replace(earlier=tuple(residuals[time - lag] for lag in LAGS))
        if rng.random() < 0.05:  # as in a clip's first frame
            evidence = evidence._replace(earlier=())
        inputs.append(features(evidence, np.s_[0 : SHAPE[0] // 2, 0 : SHAPE[1] // 2]))
        labels.append(_labels(film.objects[index], film.shadows[index], evidence))
    return Examples(np.rint(FEATURE_STEPS * np.array(inputs)).astype(np.int8), np.array(labels, np.uint8))


def _schedule(rng, kind):
    if kind == "burst":
        count = int(rng.integers(4, 9))
        return Schedule(list(range(0, 40 * count, 40)), [0, 1, 2, 3], list(range(count)))
    if kind != "long":
        return Schedule(list(range(24)), [2, 6, 10, 14, 18, 22], list(range(24)))
    # Of a long clip only the samples are drawn, and the earlier frames that the examples need.
    sampled = np.cumsum(rng.integers(8, 8 + log_uniform(rng, 4, 80), 15)).tolist()
    shown = sampled[1::2]
    times = sorted([*sampled, *(time - lag for time in shown for lag in LAGS)])
    return Schedule(times, [times.index(time) for time in shown], [times.index(time) for time in sampled])


def _scene(rng, schedule, kind, are_dark):
    cluttered = {"moving": 0.4, "microscope": 0}.get(kind, 1)
    scene = Scene(rng, SHAPE, schedule.times[-1], kind == "moving", cluttered)
    if kind == "moving":
        scene.actors = _followed(rng, scene, schedule, are_dark)
    elif kind == "microscope":
        _fill_with_particles(rng, scene)
    else:
        scene.actors = _passing(rng, scene, schedule, kind, are_dark)
    return scene


def _fill_with_particles(rng, scene):
    """Make the scene a plain field, over which specks of one sign drift."""
    ground, whole = colour(rng, 0.2), np.array(scene.mount.scene_shape[::-1])
    scene.empty = ground + log_uniform(rng, 0.005, 0.1) * (scene.empty - ground)
    scene.lighting = scene.lighting._replace(shadow=None, sweep=None, contact=0, reflection=0)
    size, pace = log_uniform(rng, 3, 9), log_uniform(rng, 0.2, 1.5)
    depth = log_uniform(rng, 10, 90) * (1 if ground.mean() < 70 or rng.random() < 0.25 else -1)
    figures = [Figure(rng, size * share, ground + depth * share, particle) for share in rng.uniform(0.6, 1.3, 5)]
    for index in range(round(log_uniform(rng, 15, 130))):
        velocity = _heading(rng, pace * rng.uniform(0.3, 1.5))
        scene.actors.append(Actor(figures[index % 5], rng.uniform(0, 24), rng.uniform(0, whole), velocity, fidget=pace))


def _heading(rng, speed):
    direction = rng.normal(0, (1, 0.6))
    return speed * direction / np.linalg.norm(direction)


def _passing(rng, scene, schedule, kind, are_dark):
    """Return those who pass, linger or park in front of a fixed camera."""
    size = log_uniform(rng, 16 if are_dark else 6, 190)
    crowd = rng.choice([0.5, 1, 2]) * np.clip(70 / size, 0.8, 4)
    pace, whole = log_uniform(rng, 0.02, 0.4) * min(size, 60) ** 0.9, np.array(scene.mount.scene_shape[::-1])

    def figure():
        own_size = size * np.exp(rng.normal(0, 0.35)) if rng.random() < 0.85 else log_uniform(rng, 3, 120)
        return Figure(rng, min(own_size, 230), scene.colour_at(rng.uniform(0, whole)), is_dark=are_dark)

    figures = [figure() for _ in range(6)]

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

    if kind == "short":
        actors = [actor(rng.uniform(0, 24), np.inf) for _ in range(1 + rng.poisson(1.5 * crowd))]
    else:
        traffic = rng.choice([0, 0.3, 1])
        rates = {index: crowd * (1 if index in schedule.examples else traffic) for index in schedule.samples}
        actors = [actor(schedule.times[index], 5) for index, rate in rates.items() for _ in range(rng.poisson(rate))]
    for _ in range(rng.choice(3, p=[0.6, 0.3, 0.1])):
        lingering = actor(rng.choice([0, schedule.times[-1], rng.choice(schedule.times)]), np.inf)
        lingering.rest = (rng.uniform(0, 0.9) * schedule.times[-1],) * 2
        actors.append(lingering)
    return actors


def _followed(rng, scene, schedule, are_dark):
    """Return the subjects of a moving camera, and near scenery that only seems to move."""
    middle, actors = schedule.times[-1] / 2, []
    for is_scenery in [True] * rng.integers(3) + [False] * rng.choice([1, 1, 2]):
        place = scene.mount.corner(middle) + rng.uniform(0.1, 0.9, 2) * SHAPE[::-1]
        shape = rng.choice([block, lump, particle]) if is_scenery else None
        figure = Figure(rng, log_uniform(rng, 25, 140), scene.colour_at(place), shape, are_dark)
        if is_scenery:
            actors.append(Actor(figure, middle, place, -rng.uniform(0.02, 0.2) * scene.mount.velocity, is_scenery=True))
        else:
            velocity = scene.mount.velocity * rng.uniform(0.5, 1.2) + _heading(rng, log_uniform(rng, 0.4, 4))
            actors.append(Actor(figure, middle, place, velocity, tilt=rng.normal(0, 12), fidget=rng.uniform(0, 3)))
    return actors


def _rendered(rng, film, layout, settings, schedule, kind):
    """Return each frame with the background and the noise model that the product finds for it."""
    frames = [
        Frame(layout.pack_picture(picture), number, Fraction(number, 25), Fraction(1, 25), "")
        for number, picture in enumerate(film.pictures)
    ]
    if kind == "moving":
        renderer = PanoramicRenderer(layout, settings, 0)
        fits = [*chain.from_iterable(map(renderer.apply, frames)), *renderer.finish()]
        return [part for fit in fits for part in fit.rendered]
    samples = np.array([frames[index].samples for index in schedule.samples])
    sampled = SampleFrames(samples, layout, range(max(len(samples), schedule.times[-1])))
    # With so few and small samples the product overlooks more objects than it does in real clips.
    if rng.random() < 0.6:
        view = _view_with_help(rng, sampled, [film.objects[index] for index in schedule.samples], settings)
    else:
        view = learn_view(sampled, settings)
    return Renderer(view, 0).apply_batch(frames)


def _view_with_help(rng, sampled, objects, settings):
    """Return the product's fit when it is told where the larger objects are. It may take clutter for objects too."""
    camera = remove_shake(sampled.frames, sampled.layout, sampled.voters)
    covered = np.array([cv2.resize(each, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA) > 0.5 for each in objects])
    pictures = np.array([reduce(samples, sampled.layout, covered.shape[1:]) for samples in sampled.frames])
    gains = frame_gains(pictures, sampled.voters)
    if rng.random() < 0.5:
        lumas = pictures[:, 0] / np.maximum(gains, 0.05)[:, None, None]
        changes = np.abs(lumas - np.median(lumas, axis=0))
        covered |= changes > max(9, 4 * np.median(changes))
    hidden = np.array([cv2.dilate(opened(each.view(np.uint8), 3), disc(7)) for each in covered])
    visibility = Visibility(np.where(hidden, HIDDEN, SEEN).astype(np.uint8), gains)
    background = fit_sampled(sampled, visibility, settings)
    return FixedView(camera, background, learn_noise(sampled, background, visibility), None)


def _labels(objects, shadows, evidence):
    """An object that leaves no residual, because it is too faint or has joined the background, cannot be learned."""
    # The lens spreads a small thing over more pixels than it covers, and those are what a person would mark.
    is_small = cv2.dilate(cv2.blur(objects, (13, 13)), np.ones((7, 7), np.uint8)) < 0.4
    is_object = (objects > 0.45) | (is_small & (cv2.GaussianBlur(objects, (0, 0), 1) > 0.25))
    labels = np.where(is_object, OBJECT, np.where(shadows > 0.3, SHADOW, BACKGROUND))
    coarse, noise = evidence.residual.coarse, evidence.noise
    change = np.maximum(np.abs(coarse[0]) / noise.coarse, chroma_size(coarse) / noise.chroma)
    shows = cv2.resize(change, SHAPE[::-1]) > 2.5
    count, parts = cv2.connectedComponents((labels == OBJECT).view(np.uint8))
    shares = np.bincount(parts.ravel(), shows.ravel(), count) / np.maximum(np.bincount(parts.ravel(), None, count), 1)
    is_far_from_change = cv2.blur(shows.astype(np.float32), (21, 21)) < 0.12
    labels[(parts > 0) & ((shares[parts] < 0.3) | (is_far_from_change & ~is_small))] = UNKNOWABLE
    return labels
