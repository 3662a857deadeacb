"""A whole drawn scene, and the film of it with its truth."""

from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.media.frames.layout import Frame, Layout
from scripts.drawing import clutter
from scripts.drawing.actors import Lighting, cast_shadows, leave_wake, paint
from scripts.drawing.camera import Mount, Sensor, compressed
from scripts.drawing.figures import Figure
from scripts.drawing.settings import USUAL
from scripts.drawing.textures import f32, field, log_uniform, pick, sigmoid

VISIBLE_SPECK = 25  # grey levels


class Shot(NamedTuple):
    picture: np.ndarray
    objects: np.ndarray
    shadows: np.ndarray


class Film(NamedTuple):
    pictures: list[np.ndarray]  # 8 bits, grey or RGB
    objects: list[np.ndarray]  # how much of each pixel they cover, from 0 to 1
    shadows: list[np.ndarray]  # and their shadows and reflections

    @classmethod
    def of(cls, rng, shots, is_hazy=False):
        pictures = compressed(rng, [shot.picture for shot in shots], is_hazy)
        return cls(pictures, [shot.objects for shot in shots], [shot.shadows for shot in shots])

    @property
    def layout(self):
        height, width, *colours = self.pictures[0].shape
        return Layout("rgb" if colours else "gray", width, height)

    def frames(self):
        interval = Fraction(1, 25)
        return [
            Frame(self.layout.pack_picture(picture), number, number * interval, interval, "")
            for number, picture in enumerate(self.pictures)
        ]


class Scene:
    """A place before a fixed camera, with its clutter. Add to `actors` before filming."""

    def __init__(self, rng, shape, counts_specks=False, setting=USUAL):
        """With `counts_specks`, rain, snow and clocks are objects, as they are to a frame that is judged alone."""
        is_rough = bool(setting.weather)
        self._setting = setting
        self._rng = rng
        self._counts_specks = counts_specks
        self.actors = []
        self.mount = Mount(rng, shape)
        self.is_thermal = rng.random() < 0.05 or setting.is_thermal
        self._is_hazy = rng.random() < 0.14 and not is_rough
        self._sensor = Sensor(rng, shape, self._is_hazy)
        whole = self.mount.scene_shape
        self.empty = setting.ground(rng, whole)
        behind = _some_of(rng, clutter.BEHIND) + _some_of(rng, setting.behind)
        in_front = _some_of(rng, clutter.IN_FRONT) + _some_of(rng, setting.in_front)
        if is_rough:
            kind = pick(rng, setting.weather)
            (in_front if kind is clutter.precipitation else behind).append(kind)
            self._sensor.is_grey |= rng.random() < 0.3
        self.behind = [kind(rng, whole) for kind in behind]
        self.in_front = [kind(rng, whole) for kind in in_front]
        more = 4 if counts_specks else 1
        self._specks = [kind(rng, whole) for kind, chance in setting.specks.items() if rng.random() < more * chance]
        self.lighting = Lighting.random(rng, is_wet=bool({*clutter.WET} & {*behind}))
        if is_rough and rng.random() < 0.8:  # water and heavy weather show no cast shadows
            self.lighting = self.lighting._replace(shadow=None, sweep=None, beside=None)
        self._wake_length = log_uniform(rng, 1.2, 10)
        self._exposure_time = rng.choice([0, 0.2, 0.6])  # frames
        posts = field(rng, whole, 100, rng.uniform(0.03, 0.2)) > 1.2
        self._posts = posts.astype(f32) if rng.random() < 0.1 else None
        if self.is_thermal:
            self._cool_down()

    def figure(self, size, place):
        """Return a figure that suits the scene around a place."""
        column, row = np.clip(place, 0, np.array(self.empty.shape[1::-1]) - 1).astype(int)
        around = self._cluttered[max(row - 8, 0) : row + 8, max(column - 8, 0) : column + 8].mean(axis=(0, 1))
        if self.is_thermal:
            return Figure(self._rng, size, around + log_uniform(self._rng, 15, 150), colouring="warm")
        shape = pick(self._rng, self._setting.shapes)
        return Figure(self._rng, size, around, shape, pick(self._rng, self._setting.colourings))

    def film(self, times):
        return Film.of(self._rng, [self._shot(time) for time in times], self._is_hazy)

    def _cool_down(self):
        """Make it a thermal camera's scene: soft and grey, with no shadows."""
        level = self._rng.uniform(50, 130)
        self.empty = level + self._rng.uniform(0.2, 0.7) * (cv2.blur(self.empty, (3, 3)) - self.empty.mean())
        self.lighting = self.lighting._replace(shadow=None, sweep=None, beside=None, glow=0)
        self._sensor.is_grey = True

    @cached_property
    def _cluttered(self):
        return self._behind_the_figures(0)

    def _behind_the_figures(self, time):
        picture = self.empty.copy()
        for change in self.behind:
            picture = change(picture, time).astype(f32, copy=False)
        return picture

    def _shot(self, time):
        picture = self._behind_the_figures(time)
        present = [(actor, *actor.placement(time)) for actor in self.actors if abs(time - actor.time) <= actor.life]
        casting = [(pose, matrix) for _, pose, matrix in present]
        objects = np.zeros(picture.shape[:2], f32)
        shadows = cast_shadows(picture, casting, self.lighting) if casting else objects.copy()
        for actor, pose, matrix in present:
            speed = actor.velocity * (actor.travelled(time) - actor.travelled(time - 1))
            if self.lighting.wake:
                froth = self.lighting.wake * sigmoid(2 * field(self._rng, objects.shape, 3, 2))
                leave_wake(picture, pose, matrix, actor.velocity, froth, self._wake_length)
            if layer := paint(picture, pose, matrix, self._exposure_time * speed, self._posts):
                objects[layer.region] += layer.pixels * (1 - objects[layer.region])
        for change in self.in_front:
            picture = change(picture, time).astype(f32, copy=False)
        for change in self._specks:
            clear = picture
            picture = change(picture, time).astype(f32, copy=False)
            if self._counts_specks:
                objects = np.maximum(objects, np.abs(picture - clear)[..., 1] > VISIBLE_SPECK)
        picture, objects, shadows = self.mount.view([picture, objects, cv2.multiply(shadows, 1 - objects)], time)
        return Shot(self._sensor.expose(picture, time), objects, shadows)


def _some_of(rng, chances):
    return [kind for kind, chance in chances.items() if rng.random() < chance]
