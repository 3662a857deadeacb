"""A drawn clip from a camera that moves, and mostly follows a subject."""

from typing import NamedTuple

import cv2
import numpy as np

from scripts.drawing import clutter
from scripts.drawing.actors import Lighting, cast_shadows, leave_wake, paint
from scripts.drawing.camera import Sensor
from scripts.drawing.depth import Landscape, Prop, Rig
from scripts.drawing.figures import Figure
from scripts.drawing.scene import Film, Shot
from scripts.drawing.shapes import SHAPES, animal, branch, jumble, person, pusher, rider, vehicle
from scripts.drawing.textures import blend, colour, f32, field, log_uniform, pick, sigmoid, wander

STALKING = 0.2  # the share of the scenes in which a camera walks over rough ground, much faster than its subject
# What people point a camera at, and how often.
SUBJECTS = SHAPES | {person: 0.28, animal: 0.28, rider: 0.1, vehicle: 0.15, jumble: 0.14, pusher: 0.08, branch: 0}
# The chance of each kind of clutter on the backdrop, on the ground, and in the air.
ON_THE_BACKDROP = {
    clutter.tremor: 0.12,
    clutter.leaves: 0.08,
    clutter.glass: 0.15,
    clutter.water: 0.04,
    clutter.blinds: 0.2,
}
ON_THE_GROUND = {clutter.water: 0.1, clutter.glitter: 0.03, clutter.surf: 0.03, clutter.tremor: 0.04}
IN_THE_AIR = {clutter.clouds: 0.1, clutter.mist: 0.06, clutter.precipitation: 0.03}


class Walker(NamedTuple):
    figure: Figure
    foot: np.ndarray  # in the middle frame
    nearness: float
    way: np.ndarray  # frames x 2: how far it is from there
    strides: np.ndarray  # that it has made by each frame
    tilt: np.ndarray  # degrees
    stretch: np.ndarray  # frames x 2: of its width and height, as it turns and comes nearer

    def matrix(self, time):
        """Return the 2x3 map from its pose to where it is, as the middle frame's camera would see it."""
        size = self.figure.size
        linear = cv2.getRotationMatrix2D((0, 0), self.tilt[time], 1)[:, :2] * self.stretch[time]
        return np.column_stack([linear, self.foot + self.way[time] - linear @ (size / 2, 0.85 * size)])


class FollowedScene:
    def __init__(self, rng, shape, frames):
        self._rng = rng
        self._shape = shape
        self._frames = frames
        self._is_stalking = rng.random() < STALKING
        self._landscape = Landscape(rng, shape, is_rugged=self._is_stalking)
        subject = self._walker(is_subject=True)
        self._rig = Rig(rng, shape, frames, subject.way, subject.nearness, self._is_stalking)
        self._walkers = [subject] if rng.random() < 0.85 else []
        self._walkers += [self._walker(is_subject=False) for _ in range(pick(rng, {0: 0.74, 1: 0.19, 3: 0.07}))]
        self._props = self._landscape.props(rng, reach=min(1.5 * np.abs(subject.way).max(), shape[1]))
        whole = self._landscape.backdrop.pixels.shape[:2]
        self._on_backdrop = _chosen(rng, ON_THE_BACKDROP, whole)
        self._on_ground = _chosen(rng, ON_THE_GROUND, whole)
        self._in_the_air = _chosen(rng, IN_THE_AIR, shape)
        self._lighting = Lighting.random(rng, is_wet=bool(self._on_ground))
        self._exposure_time = rng.choice([0, 0.15, 0.5])  # frames
        self._caption = _caption(rng, shape) if rng.random() < 0.15 else None
        self._sensor = Sensor(rng, shape, is_hazy=rng.random() < 0.04, noisiest=3)
        self._bars = _bars(rng, shape) if rng.random() < 0.1 else np.zeros(shape, bool)

    def film(self):
        return Film.of(self._rng, [self._shot(time) for time in range(self._frames)])

    def _walker(self, is_subject):
        rng, frames = self._rng, self._frames
        height, width = self._shape
        size = height * (
            log_uniform(rng, 0.3, 1.15) if is_subject and rng.random() < 0.85 else log_uniform(rng, 0.08, 0.5)
        )
        middle = rng.normal(0.5, (0.13, 0.1)) if is_subject else rng.uniform((0, 0.3), (1, 0.8))
        foot = middle * (width, height) + (0, 0.35 * size)
        heading = rng.normal(0, (1, 0.2))
        pace = log_uniform(rng, 0.1, 1.5) if self._is_stalking else log_uniform(rng, 0.15, 9)
        speed = pace * heading / np.linalg.norm(heading)
        effort = np.maximum(0, 1 + rng.choice([0.1, 0.4, 1]) * wander(rng, frames, 25))
        progress = np.cumsum(effort) - effort[: frames // 2].sum()
        slowest_stride = log_uniform(rng, 0.012, 0.04)  # a grazing animal stirs more than it advances
        strides = progress * np.clip(pace / (0.7 * size), slowest_stride, 0.09) + rng.random()
        way = np.outer(progress, speed)
        way[:, 1] += rng.choice([0, 0.01, 0.03]) * size * np.sin(4 * np.pi * strides) * min(1, np.linalg.norm(speed))
        turning = np.outer(progress, rng.normal(0, 0.003) + rng.normal(0, (0.003, 0.0005)))
        return Walker(
            figure=Figure(
                rng, size, self._landscape.colour_at(middle * (width, height)), pick(rng, SUBJECTS), poses=2000
            ),
            foot=foot,
            nearness=self._landscape.nearness_at(foot[1]),
            way=way,
            strides=strides,
            tilt=rng.normal(0, 5) + log_uniform(rng, 0.1, 6) * wander(rng, frames, 25),
            stretch=np.exp(turning.clip(-0.4, 0.4)),
        )

    def _shot(self, time):
        picture = self._planes(time)
        placed = [self._placed(prop, prop.matrix, time, is_walker=False) for prop in self._props]
        for walker in self._walkers:
            pose = walker.figure.pose(walker.strides[time])
            now = Prop(pose, walker.matrix(time), walker.foot + walker.way[time], walker.nearness)
            placed.append(self._placed(now, walker.matrix(max(time - 1, 0)), time, is_walker=True))
        placed.sort(key=lambda thing: thing.nearness)
        casting = [(thing.pixels, thing.matrix) for thing in placed if thing.is_walker]
        shadows = cast_shadows(picture, casting, self._lighting)
        objects = np.zeros(self._shape, f32)
        for thing in placed:
            if thing.is_walker and self._lighting.wake:
                froth = self._lighting.wake * sigmoid(2 * field(self._rng, self._shape, 3, 2))
                leave_wake(picture, thing.pixels, thing.matrix, self._walkers[0].way[-1], froth)
            if layer := paint(picture, thing.pixels, thing.matrix, self._exposure_time * thing.velocity):
                objects[layer.region] += layer.pixels * (thing.is_walker - objects[layer.region])
                shadows[layer.region] *= 1 - layer.pixels
        for change in self._in_the_air:
            picture = change(picture, time).astype(f32, copy=False)
        if self._caption is not None:
            picture = blend(picture, *self._caption)
        shot = Shot(self._sensor.expose(picture, time), objects, shadows)
        for plane in shot:
            plane[self._bars] = 0
        return shot

    def _placed(self, prop, earlier_matrix, time, is_walker):
        matrix = self._rig.carried(prop.matrix, prop.foot, prop.nearness, time)
        before = self._rig.carried(earlier_matrix, prop.foot, prop.nearness, max(time - 1, 0))
        velocity = (matrix - before) @ (prop.pixels.shape[1] / 2, len(prop.pixels) / 2, 1)
        return _Placed(prop.pixels, matrix, velocity, prop.nearness, is_walker)

    def _planes(self, time):
        """Return the backdrop and the ground, smeared by the camera's motion."""
        backdrop, ground = self._landscape.backdrop, self._landscape.ground
        pixels = backdrop.pixels
        for change in self._on_backdrop:
            pixels = change(pixels, time).astype(f32, copy=False)
        picture = self._seen(backdrop._replace(pixels=pixels), time)
        if ground is not None:
            pixels = ground.pixels
            for change in self._on_ground:
                alpha = pixels[..., 3:]
                pixels = np.dstack([change(pixels[..., :3].copy(), time) * alpha, alpha]).astype(f32, copy=False)
            seen = self._seen(ground._replace(pixels=pixels), time)
            picture = blend(picture, 0, seen[..., 3]) + cv2.cvtColor(seen, cv2.COLOR_RGBA2RGB)
        return picture

    def _seen(self, plane, time):
        middle = np.array([[self._shape[::-1]]]) / 2
        homography = self._rig.homography(plane.nearness, time)
        step = self._rig.homography(plane.nearness, max(time - 1, 0)) @ np.linalg.inv(homography)
        smear = self._exposure_time * np.abs(cv2.perspectiveTransform(middle, step) - middle)[0, 0]
        matrix = homography @ np.array([[1, 0, 0], [0, 1, plane.top], [0, 0, 1]])
        seen = cv2.warpPerspective(plane.pixels, matrix, self._shape[::-1], borderMode=cv2.BORDER_REFLECT)
        return cv2.blur(seen, tuple(1 + 2 * int(min(side, 12) / 2) for side in smear))


class _Placed(NamedTuple):
    pixels: np.ndarray
    matrix: np.ndarray
    velocity: np.ndarray  # across the frame
    nearness: float
    is_walker: bool


def _chosen(rng, chances, shape):
    return [kind(rng, shape) for kind, chance in chances.items() if rng.random() < chance]


def _bars(rng, shape):
    """Return where the black bars are that a letterbox, a stabiliser or analogue video leaves at some sides."""
    top, bottom, left, right = (round(log_uniform(rng, 1, 0.15 * shape[0])) * rng.integers(2) for _ in range(4))
    bars = np.ones(shape, bool)
    bars[top : shape[0] - bottom, left : shape[1] - right] = False
    return bars


def _caption(rng, shape):
    """Return the colour and the alpha of a watermark or a time code, which travels with the camera."""
    alpha = np.zeros(shape, np.uint8)
    for _ in range(rng.integers(1, 3)):
        text = "".join(rng.choice(list("abcdeghimstyz0123456789"), rng.integers(4, 12)))
        corner = rng.integers((0, 10), (shape[1] // 2, shape[0])).tolist()
        opacity = int(rng.choice([255, rng.uniform(30, 150)]))
        cv2.putText(
            alpha, text, corner, cv2.FONT_HERSHEY_SIMPLEX, log_uniform(rng, 0.25, 1), opacity, int(rng.integers(1, 3))
        )
    return (f32(240) if rng.random() < 0.8 else colour(rng)), alpha / f32(255)
