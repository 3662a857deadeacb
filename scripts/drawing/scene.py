"""A whole drawn scene, and the film of it with its truth."""

from typing import NamedTuple

import cv2
import numpy as np

from drawing import clutter
from drawing.actors import Lighting, cast_shadows, leave_wake, paint
from drawing.camera import Mount, Sensor, compressed
from drawing.textures import empty_scene, f32, field, sigmoid


class Film(NamedTuple):
    pictures: list[np.ndarray]  # 8 bits, grey or RGB
    objects: list[np.ndarray]  # how much of each pixel they cover, from 0 to 1
    shadows: list[np.ndarray]  # and their shadows and reflections


class Scene:
    """A place with its clutter and its camera. Add to `actors` before filming."""

    def __init__(self, rng, shape, frames, is_moving=False, cluttered=1.0):
        """`cluttered` multiplies the chance of each kind of clutter."""
        self._rng, self.actors = rng, []
        self.mount = Mount(rng, shape, frames, is_moving)
        self._is_hazy = rng.random() < 0.16
        self._sensor = Sensor(rng, shape, self._is_hazy)
        whole = self.mount.scene_shape
        self.empty = empty_scene(rng, whole)
        behind, in_front = (
            [kind for kind, chance in kinds.items() if rng.random() < cluttered * chance]
            for kinds in (clutter.BEHIND, clutter.IN_FRONT)
        )
        if is_moving and rng.random() < 0.25:
            behind.append(clutter.glass)
        self.behind, self.in_front = ([kind(rng, whole) for kind in kinds] for kinds in (behind, in_front))
        self.lighting = Lighting.random(rng, is_wet=bool({clutter.water, clutter.surf, clutter.breakers} & {*behind}))
        self._exposure_time = rng.choice([0, 0.2, 0.6])  # frames
        posts = field(rng, whole, 100, rng.uniform(0.03, 0.2)) > 1.2
        self._posts = posts.astype(f32) if rng.random() < 0.1 else None

    def colour_at(self, place):
        column, row = np.clip(place, 0, np.array(self.empty.shape[1::-1]) - 1).astype(int)
        return self.empty[max(row - 8, 0) : row + 8, max(column - 8, 0) : column + 8].mean(axis=(0, 1))

    def film(self, times):
        pictures, objects, shadows = zip(*map(self._frame, times), strict=True)
        return Film(compressed(self._rng, list(pictures), self._is_hazy), list(objects), list(shadows))

    def _frame(self, time):
        picture = self.empty.copy()
        for change in self.behind:
            picture = change(picture, time).astype(f32, copy=False)
        present = [(actor, *actor.placement(time)) for actor in self.actors if abs(time - actor.time) <= actor.life]
        casting = [(pose, matrix) for actor, pose, matrix in present if not actor.is_scenery]
        objects = np.zeros(picture.shape[:2], f32)
        shadows = cast_shadows(picture, casting, self.lighting) if casting else objects.copy()
        for actor, pose, matrix in present:
            speed = actor.velocity * (actor.travelled(time) - actor.travelled(time - 1)) - self.mount.velocity
            if self.lighting.wake and not actor.is_scenery:
                froth = self.lighting.wake * sigmoid(2 * field(self._rng, objects.shape, 3, 2))
                leave_wake(picture, pose, matrix, actor.velocity, froth)
            if layer := paint(picture, pose, matrix, self._exposure_time * speed, self._posts):
                objects[layer.region] += layer.pixels * ((not actor.is_scenery) - objects[layer.region])
        for change in self.in_front:
            picture = change(picture, time).astype(f32, copy=False)
        picture, objects, shadows = self.mount.view([picture, objects, cv2.multiply(shadows, 1 - objects)], time)
        return self._sensor.expose(picture, time), objects, shadows
