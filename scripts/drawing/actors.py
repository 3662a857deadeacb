"""Figures on their way through a scene, with their shadows and reflections. Time is counted in frames."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from scripts.drawing.figures import Figure
from scripts.drawing.textures import blend, f32, log_uniform


class Lighting(NamedTuple):
    """What every figure in a scene casts."""

    shadow: np.ndarray | None  # 2x2: from a point's offset from the feet to that of its shadow
    sweep: np.ndarray | None  # instead, seen from above: how far the shadow reaches, in sizes of the figure
    beside: np.ndarray | None  # instead, on a wall: 2x3, with the offset in sizes of the figure
    darkness: np.ndarray  # the share of each colour that a shadow takes
    penumbra: float  # as a share of the figure's size
    contact: float  # the darkness of the soft shade around the feet
    reflection: float
    wake: float  # how white the foam behind it is
    detachment: np.ndarray  # how far from the feet a shadow starts, in sizes of the figure: it flies, or has thin legs
    glow: float  # of the pool of light that its lamps throw ahead of it

    @classmethod
    def random(cls, rng, is_wet):
        is_sunny = rng.random() < 0.65
        angle = rng.uniform(0, 2 * np.pi)
        length = log_uniform(rng, 0.3, 3)
        if rng.random() < 0.3:  # a low sun from the side, which makes them long and thin
            angle = rng.choice([0, np.pi]) + rng.normal(0, 0.15)
            length = rng.uniform(1, 3)
        cast = length * np.array([math.cos(angle), 0.4 * math.sin(angle)])
        width = rng.uniform(0.2, 1) * np.array([-math.sin(angle), 0.6 * math.cos(angle)])
        light = rng.uniform(0.13, 0.68) if is_sunny else rng.uniform(0.6, 0.93)
        sky = 1 + rng.uniform(-0.03, 0.15) * np.array([-1, 0, 1]) * is_sunny
        kind = rng.choice(["upright", "from above", "beside", "none"], p=[0.45, 0.25, 0.1, 0.2])
        offset = rng.choice([-1, 1]) * rng.uniform(0.3, 1.8), rng.normal(0, 0.15)
        beside = np.column_stack([np.diag([log_uniform(rng, 0.8, 2.6), rng.uniform(0.4, 1.1)]), offset])
        return cls(
            shadow=np.column_stack([width, -cast]) if kind == "upright" else None,
            sweep=log_uniform(rng, 0.1, 1.6) * cast / length if kind == "from above" else None,
            beside=beside if kind == "beside" else None,
            darkness=(1 - light * sky).astype(f32),
            penumbra=rng.uniform(0, 0.02) if is_sunny else rng.uniform(0.02, 0.12),
            contact=rng.uniform(0.1, 0.5) * (rng.random() < 0.45),
            reflection=rng.uniform(0.1, 0.5) * (rng.random() < (0.45 if is_wet else 0.12)),
            wake=rng.uniform(0.2, 1) * (is_wet and rng.random() < 0.5),
            detachment=rng.normal(0, 0.35, 2) * (rng.random() < 0.2),
            glow=log_uniform(rng, 0.3, 4) * (rng.random() < 0.06),
        )


@dataclass
class Actor:
    figure: Figure
    time: float  # at which it stands at `place`
    place: np.ndarray
    velocity: np.ndarray
    rest: tuple[float, float] = (0.0, 0.0)  # frames for which it stays there, before and after `time`
    life: float = math.inf  # frames for which it is drawn, on each side of `time`
    growth: float = 0.0  # of its logarithm, a frame
    tilt: float = 0.0
    fidget: float = 0.0  # pixels

    def travelled(self, time):
        """Return the frames of motion since it stood at its place, negative before."""
        since = time - self.time
        return min(since + self.rest[0], 0) + max(since - self.rest[1], 0)

    def placement(self, time):
        """Return its pose and the 2x3 map from that into the scene."""
        travelled = self.travelled(time)
        size = self.figure.size
        sway = self.fidget * np.array([math.sin(0.23 * time + self.time), 0.5 * math.sin(0.41 * time)])
        scale = math.exp(np.clip(self.growth * travelled, -0.7, 0.7))
        matrix = cv2.getRotationMatrix2D((size / 2, size / 2), self.tilt + 10 * sway[0] / size, scale)
        matrix[:, 2] += self.place + self.velocity * travelled + sway - size / 2
        return self.figure.pose(abs(travelled) * np.hypot(*self.velocity) / size), matrix


@dataclass(kw_only=True)
class Forager(Actor):
    """One who potters about, and goes nowhere in particular."""

    steps: np.ndarray  # frames x 2, in pixels

    def placement(self, time):
        _, matrix = super().placement(time)
        taken = self.steps[:time]
        matrix[:, 2] += taken.sum(axis=0)
        return self.figure.pose(np.linalg.norm(taken, axis=1).sum() / self.figure.size), matrix


class Layer(NamedTuple):
    region: tuple[slice, slice]
    pixels: np.ndarray


def placed(sprite, matrix, shape, blur=0.0):
    """Return a sprite as it lies in a picture of `shape`, or None if it lies outside."""
    height, width = sprite.shape[:2]
    margin = 2 + 2.5 * blur
    corners = np.array([(0, 0, 1), (width, 0, 1), (0, height, 1), (width, height, 1)]) @ matrix.T
    left, top = np.maximum(corners.min(axis=0) - margin, 0).astype(int)
    right, bottom = np.minimum(corners.max(axis=0) + margin, shape[::-1]).astype(int)
    if right <= left or bottom <= top:
        return None
    pixels = cv2.warpAffine(sprite, matrix - [[0, 0, left], [0, 0, top]], (int(right - left), int(bottom - top)))
    if blur > 0.3:
        pixels = cv2.blur(cv2.blur(pixels, (round(2 * blur) | 1,) * 2), (round(2 * blur) | 1,) * 2)
    return Layer(np.s_[top:bottom, left:right], pixels)


def cast_shadows(picture, placements, lighting):
    """Darken the picture in place, and return how much of a shadow or reflection lies on each pixel, from 0 to 1."""
    shape = picture.shape[:2]
    shadow, contact, mirrored, pool = np.zeros((4, *shape), f32)
    for pose, matrix in placements:
        alpha = np.ascontiguousarray(pose[..., 3])
        size = len(pose)
        feet = matrix @ (size / 2, np.flatnonzero(alpha.any(axis=1)).max(initial=0) - 0.04 * size, 1)

        def about_the_feet(linear, matrix=matrix, feet=feet):
            return np.column_stack([linear @ matrix[:, :2], linear @ (matrix[:, 2] - feet) + feet])

        if lighting.shadow is not None:
            lying = about_the_feet(lighting.shadow)
            lying[:, 2] += size * lighting.detachment
            _add(shadow, placed(alpha, lying, shape, lighting.penumbra * size))
        if lighting.beside is not None:
            beside = about_the_feet(lighting.beside[:, :2])
            beside[:, 2] += size * lighting.beside[:, 2]
            _add(shadow, placed(alpha, beside, shape, lighting.penumbra * size))
        if lighting.glow:
            ahead = about_the_feet(np.diag([1.3, 0.4]))
            ahead[0, 2] += size * np.sign(lighting.darkness[0] - 0.5)
            _add(pool, placed(alpha, ahead, shape, 0.12 * size))
        if lighting.sweep is not None:
            for reach in np.linspace(0.2, 1, 2 + round(4 * np.hypot(*lighting.sweep))):
                flattened = about_the_feet(np.diag([1, 1 - 0.4 * min(1, np.hypot(*lighting.sweep)) * (1 + reach / 2)]))
                flattened[:, 2] += reach * size * lighting.sweep
                _add(shadow, placed(alpha, flattened, shape, lighting.penumbra * size))
        if lighting.contact:
            _add(contact, placed(alpha, about_the_feet(np.diag([1.4, -0.15])), shape, 0.05 * size))
        if lighting.reflection and (layer := placed(pose, about_the_feet(np.diag([1, -0.7])), shape, 0.03 * size)):
            faint = lighting.reflection * layer.pixels
            picture[layer.region] = picture[layer.region] * (1 - faint[..., 3:]) + faint[..., :3]
            _add(mirrored, Layer(layer.region, layer.pixels[..., 3]))
    picture *= cv2.merge([1 - shadow * darkness for darkness in lighting.darkness])
    picture *= cv2.merge([1 - f32(lighting.contact) * contact + f32(lighting.glow) * pool] * 3)
    return np.maximum.reduce([shadow, mirrored, contact, pool])


def _add(plane, layer):
    if layer is not None:
        np.maximum(plane[layer.region], layer.pixels, out=plane[layer.region])


def leave_wake(picture, pose, matrix, velocity, froth, length=1.5):
    """Whiten the water behind a figure, in place. `froth` says how much, at each pixel. `length` is in its sizes."""
    size = len(pose)
    behind = (0.15 - length / 2) * size * velocity / (np.hypot(*velocity) + 1e-6) + (0, 0.1 * size)
    trailing = np.column_stack(
        [matrix[:, :2] * (length, 0.4), matrix[:, 2] + behind + ((1 - length) / 2 * size, 0.3 * size)]
    )
    if layer := placed(np.ascontiguousarray(pose[..., 3]), trailing, picture.shape[:2], 0.06 * size):
        picture[layer.region] = blend(picture[layer.region], 240, layer.pixels * froth[layer.region])


def paint(picture, pose, matrix, smear, hidden=None):
    """Paint a figure in place, smeared along its motion and behind `hidden`. Return its alpha, or None."""
    layer = placed(pose, matrix, picture.shape[:2])
    if layer is None:
        return None
    pixels = cv2.blur(layer.pixels, tuple(1 + 2 * int(min(abs(side), 16) / 2) for side in smear))
    if hidden is not None:
        pixels *= 1 - hidden[layer.region][..., None]
    picture[layer.region] = picture[layer.region] * (1 - pixels[..., 3:]) + pixels[..., :3]
    return Layer(layer.region, pixels[..., 3])
