"""Scenery in layers of depth, and a camera that travels through it. Time is counted in frames.

A place is given as the camera sees it in the middle of the clip. Its nearness is the inverse of its depth: 0 at the
horizon, and 1 on the ground at the picture's lower edge.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from scripts.drawing.figures import Figure
from scripts.drawing.shapes import branch, lump
from scripts.drawing.textures import (
    close_up,
    colour,
    f32,
    field,
    fractal,
    log_uniform,
    pick,
    rich_scene,
    sigmoid,
    texture,
    wander,
)

# How the camera keeps its subject in view, and how often.
RIGS = {"pans": 0.32, "walks beside": 0.25, "circles": 0.23, "walks behind": 0.12, "hardly moves": 0.1}
STALKING_RIGS = {"circles": 0.7, "walks behind": 0.3}


class Rig:
    """The camera's way: it travels, which makes parallax, and it turns and zooms, which do not."""

    def __init__(self, rng, shape, frames, subject_way, subject_nearness, is_stalking):
        """`subject_way` is where the subject is in each frame, against the middle one."""
        self.kind = pick(rng, STALKING_RIGS if is_stalking else RIGS)
        self._centre = np.array([[1, 0, shape[1] / 2], [0, 1, shape[0] / 2], [0, 0, 1]])
        times = (np.arange(frames) - frames / 2)[:, None]
        pace = log_uniform(rng, 1.5, 10) if is_stalking else log_uniform(rng, 0.3, 6)
        travel = np.zeros((frames, 3))
        if self.kind == "walks beside":
            travel[:, :2] = rng.uniform(0.5, 1.3) * subject_way / subject_nearness * (1, 0.3)
        elif self.kind == "circles":
            travel[:, :2] = pace * rng.normal(0, (1, 0.3)) * times
        elif self.kind == "walks behind":
            travel = np.array([0.3 * pace, 0.05 * pace, log_uniform(rng, 0.002, 0.015)]) * rng.normal(0, 1, 3) * times
        gait = log_uniform(rng, 0.05, 0.6 if self.kind in ("pans", "hardly moves") else 3)
        if is_stalking:
            gait = log_uniform(rng, 0.5, 6)
        travel[:, :2] += gait * np.column_stack([wander(rng, frames, 8), wander(rng, frames, 7)])
        travel[:, 2] = travel[:, 2].clip(-0.25, 0.25)
        following = (
            rng.uniform(0, 0.3)
            if self.kind == "hardly moves"
            else rng.choice([rng.uniform(0.8, 1.1), rng.uniform(0.3, 1.3)])
        )
        aim = following * (subject_way - subject_nearness * _smoothed(travel[:, :2]))
        aim += rng.choice([0, log_uniform(rng, 0.1, 2)]) * rng.normal(0, (1, 0.3)) * times
        for period, size in ((3, log_uniform(rng, 0.02, 0.6)), (12, log_uniform(rng, 0.2, 4))):
            aim += size * np.column_stack([wander(rng, frames, period), wander(rng, frames, period)])
        self._travel = travel
        self._aim = aim
        self._roll = log_uniform(rng, 0.02, 0.8) * wander(rng, frames, 10)
        self._zoom = np.exp(rng.choice([0, 0, rng.normal(0, 0.009)]) * times[:, 0])
        self._focal = shape[1] * log_uniform(rng, 0.9, 4)

    def homography(self, nearness, time):
        """Return the map of a plane into a frame. Its nearness at (x, y) is the dot product with (x, y, 1)."""
        travelled = np.eye(3) - np.outer(self._travel[time], np.asarray(nearness) @ self._centre)
        turn = np.eye(3)
        turn[:2, :2] = cv2.getRotationMatrix2D((0, 0), self._roll[time], self._zoom[time])[:, :2]
        turn[:2, 2] = -self._aim[time]
        turn[2, :2] = (self._aim[time] / self._focal**2).clip(-4e-4, 4e-4)
        return self._centre @ turn @ travelled @ np.linalg.inv(self._centre)

    def carried(self, matrix, place, nearness, time):
        """Return a sprite's 2x3 map into a frame, given that into the middle one and the place that it stands on."""
        beside = np.array([[place, np.add(place, (10, 0)), np.add(place, (0, 10))]], f32)
        moved = cv2.perspectiveTransform(beside, self.homography((0, 0, nearness), time))
        return cv2.getAffineTransform(beside[0], moved[0]) @ np.vstack([matrix, (0, 0, 1)])


def _smoothed(course):
    """Return the straight line through a course, since nobody's aim follows every step."""
    times = np.arange(len(course)) - len(course) / 2
    return np.outer(times, np.polyfit(times, course, 1)[0])


class Plane(NamedTuple):
    """A backdrop or a ground, which is mirrored without end."""

    pixels: np.ndarray  # RGB, or RGBA with the colour already multiplied by alpha
    nearness: tuple[float, float, float]
    top: int  # the row of the middle frame at which its pixels begin


class Prop(NamedTuple):
    """A piece of scenery that stands in front of the backdrop."""

    pixels: np.ndarray  # RGBA, with the colour already multiplied by alpha
    matrix: np.ndarray  # 2x3, into the middle frame
    foot: np.ndarray
    nearness: float


class Landscape:
    def __init__(self, rng, shape, is_rugged):
        height, width = self._shape = shape
        self._horizon = rng.uniform(-0.6, 0.55) * height
        self._margin = height // 3
        whole = (height + 2 * self._margin, width + 64)
        edge = rng.uniform(max(self._horizon, 0.5 * height * is_rugged) + 0.05 * height, 0.9 * height)
        is_ridge = rng.random() < (0.7 if is_rugged else 0.3)
        far = rng.uniform(0, 0.4) * self.nearness_at(edge) if is_ridge else self.nearness_at(edge)
        slant = rng.choice([0, rng.normal(0, 0.5)]) * far / width
        is_close_up = rng.random() < 0.12 and not is_rugged
        backdrop = close_up(rng, whole) if is_close_up else rich_scene(rng, whole)
        self.backdrop = Plane(backdrop, (slant, 0, far - slant * width / 2), -self._margin)
        self.ground = None
        if rng.random() < (0.4 if is_close_up else 0.85):
            raggedness = log_uniform(rng, 4, 30) if is_ridge else rng.choice([0, 2])
            line = edge + raggedness * fractal(rng, (1, whole[1]), 50)
            line += is_ridge * rng.normal(0, 0.15) * (np.arange(whole[1]) - whole[1] / 2)
            alpha = (np.arange(whole[0], dtype=f32)[:, None] - self._margin - line).clip(0, 1).astype(f32)
            pixels = np.dstack([rich_scene(rng, whole) * alpha[..., None], alpha])
            slope = 1 / (height - self._horizon)
            self.ground = Plane(pixels, (0, slope, -slope * self._horizon), -self._margin)
        self._edge = edge
        self._chances = PROPS | ({_rock: 0.8} if is_rugged else {})
        if is_close_up and rng.random() < 0.5:
            self._chances = {}

    def nearness_at(self, row):
        return max(0.03, (row - self._horizon) / (self._shape[0] - self._horizon))

    def colour_at(self, place):
        column, row = np.clip(place, 0, np.array(self._shape[::-1]) - 1).astype(int)
        plane = self.ground if self.ground is not None and row > self._edge + 8 else self.backdrop
        row += self._margin
        return plane.pixels[row - 8 : row + 8, max(column - 8, 0) : column + 8, :3].mean(axis=(0, 1))

    def props(self, rng, reach):
        """Return scenery that stands within `reach` pixels of the middle frame's sides."""
        height, width = self._shape
        props = []
        for make, chance in self._chances.items():
            if rng.random() > chance:
                continue
            pieces = [make(rng, height, self.colour_at(rng.uniform(0, (width, height)))) for _ in range(3)]
            for _ in range(1 + rng.poisson(log_uniform(rng, 0.5, 4) * (1 + 2 * reach / width))):
                pixels = pieces[rng.integers(len(pieces))]
                foot = np.array([rng.uniform(-reach, width + reach), rng.uniform(self._edge, 1.25 * height)])
                if make is _post and rng.random() < 0.4:
                    foot[1] = rng.uniform(1, 1.25) * height
                nearness = self.nearness_at(foot[1]) * (rng.uniform(1, 3) if foot[1] > height else 1)
                base = (pixels.shape[1] / 2, 0.93 * len(pixels))
                matrix = cv2.getRotationMatrix2D(base, rng.normal(0, rng.choice([0, 2, 12])), rng.uniform(0.7, 1.3))
                matrix[:, 2] += foot - base
                props.append(Prop(pixels, matrix, foot, nearness))
        return props


def _post(rng, height, around):
    """Return a pole, a trunk or a pillar, mostly taller than the picture."""
    shape = (round(height * rng.choice([0.5, 1.7, 1.7])), round(log_uniform(rng, 2, 45)) + 8)
    columns = np.arange(shape[1], dtype=f32) + rng.choice([0, 1.5]) * field(rng, (shape[0], 1), 30)
    alpha = (np.minimum(columns - 3, shape[1] - 4 - columns)).clip(0, 1).astype(f32)
    surface = texture(rng, shape, colour(rng)) * (1 + rng.normal(0, 0.3) * (columns / shape[1] - 0.5))[..., None]
    if rng.random() < 0.3:  # grain that runs across it
        surface = surface[:, :1]
    return np.dstack([surface * alpha[..., None], alpha]).astype(f32)


def _rock(rng, height, around):
    return Figure(rng, log_uniform(rng, 0.12, 0.8) * height, around, lump).pose(0)


def _bush(rng, height, around):
    side = round(log_uniform(rng, 0.3, 1.3) * height)
    if rng.random() < 0.4:
        return Figure(rng, side, around, branch).pose(0)
    rows, columns = np.indices((side, side), f32) / side - 0.5
    alpha = sigmoid(8 * (fractal(rng, (side, side), log_uniform(rng, 4, 30)) + 2.5 - 20 * (rows**2 + columns**2)))
    return np.dstack([texture(rng, (side, side), colour(rng)) * alpha[..., None], alpha]).astype(f32)


def _bystander(rng, height, around):
    """Return a figure that keeps still, so that only motion can tell a subject from scenery."""
    return Figure(rng, log_uniform(rng, 0.1, 0.6) * height, around).pose(rng.random())


def _fence(rng, height, around):
    shape = (round(height * rng.uniform(0.3, 1.2)), 2 * height)
    rows, columns = np.indices(shape, f32)
    spacing = log_uniform(rng, 10, 70)
    slant = rng.choice([0, 1])
    bars = np.maximum(
        *(
            np.cos(2 * math.pi * way / spacing)
            for way in (columns + slant * rows, rows / (3 - 2 * slant) - slant * columns)
        )
    )
    alpha = ((bars - math.cos(math.pi * log_uniform(rng, 0.8, 4) / spacing)) * spacing).clip(0, 1).astype(f32)
    return np.dstack([colour(rng) * alpha[..., None], alpha])


# The chance that a landscape has each kind.
PROPS = {_post: 0.45, _rock: 0.35, _bush: 0.2, _bystander: 0.1, _fence: 0.06}
