"""The shapes of things that move: people, animals, vehicles, boats, branches and plain blocks."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from drawing.textures import colour, f32, field, log_uniform, texture

POSES = 4  # of one stride
SUPERSAMPLING = 2


class Part(NamedTuple):
    outline: np.ndarray  # points in a square from -1 to 1, y down
    surface: int  # which of the figure's four


def _limb(start, end, width):
    start, end = np.array(start, float), np.array(end, float)
    along = (end - start) / (np.linalg.norm(end - start) + 1e-6)
    across = np.array([-along[1], along[0]]) * width
    return np.array([start + across, start - along * width, start - across, end - 0.8 * across, end + 0.8 * across])


def _oval(x, y, across, down):
    turns = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    return np.column_stack([x + across * np.cos(turns), y + down * np.sin(turns)])


def _box(left, top, right, bottom):
    return np.array([(left, top), (right, top), (right, bottom), (left, bottom)])


def person(rng, swing):
    girth, stride = rng.uniform(0.13, 0.27), rng.uniform(0.05, 0.4) * swing
    parts = []
    for side in (-1, 1):
        knee = (side * (0.4 * girth + 0.6 * stride), 0.5)
        parts.append(Part(_limb((side * 0.4 * girth, 0), knee, 0.6 * girth), 1))
        parts.append(Part(_limb(knee, (side * (0.4 * girth + stride), 0.97), 0.42 * girth), 1))
        hand = (side * (girth + rng.uniform(0, 0.25) - 0.4 * stride), rng.uniform(-0.3, 0.15))
        parts.append(Part(_limb((side * 0.8 * girth, -0.58), hand, 0.33 * girth), rng.choice([0, 0, 2])))
    parts += [Part(_limb((0, -0.5), (0, 0.12), 1.1 * girth), 0), Part(_oval(0, -0.82, 0.11, 0.15), 2)]
    parts.append(Part(_oval(0.01, -0.89, 0.11, 0.09), 3))
    if rng.random() < 0.3:
        parts.append(Part(_oval(girth, rng.uniform(-0.4, 0.3), 0.15, 0.2), 3))
    return parts


def animal(rng, swing):
    depth, leg, head = rng.uniform(0.18, 0.4), rng.uniform(0.03, 0.09), rng.uniform(-0.6, 0.1)
    ground = rng.uniform(0.35, 0.8)
    parts = [Part(_oval(0, 0, 0.62, depth), 0), Part(_limb((0.45, -0.05), (0.75, head), 0.5 * depth), 0)]
    parts.append(Part(_oval(0.8, head, 0.18, 0.12), rng.choice([0, 2])))
    parts.append(Part(_limb((-0.55, -0.1), (-0.95, rng.uniform(-0.4, 0.4)), leg), 0))
    for hip, side in ((-0.45, 1), (-0.35, -1), (0.3, 1), (0.42, -1)):
        parts.append(Part(_limb((hip, 0.1), (hip + 0.15 * side * swing, ground), leg), rng.choice([0, 0, 1])))
    return parts


def vehicle(rng, swing):
    half, roof, slope = rng.uniform(0.45, 0.95), rng.uniform(-0.9, -0.3), rng.uniform(0.02, 0.3)
    cabin = np.array([(-0.75 * half, 0), (slope - 0.75 * half, roof), (0.7 * half - slope, roof), (0.7 * half, 0)])
    floor = rng.uniform(0.35, 0.7)
    parts = [Part(_box(-0.9 * half, 0, 0.9 * half, floor + 0.1), 3)]
    parts += [Part(_oval(side * 0.65 * half, floor, 0.16, 0.18), 3) for side in (-1, 1)]
    parts += [Part(_limb((-0.7 * half, floor / 2 - 0.05), (half, floor / 2 - 0.05), floor / 2), 0), Part(cabin, 0)]
    parts.append(Part(cabin * (0.85, rng.uniform(0.4, 0.8)), rng.choice([1, 3])))
    parts += [Part(_oval(side * 0.7 * half, floor / 2, 0.1, 0.06), 2) for side in (-1, 1)]
    return [Part(0.95 * part.outline, part.surface) for part in parts]


def boat(rng, swing):
    draught = rng.uniform(0.12, 0.3)
    parts = [Part(np.array([(-0.98, -0.05), (0, 0), (0.98, -0.08), (0.8, draught), (-0.85, draught)]), 0)]
    for x in rng.uniform(-0.7, 0.7, rng.integers(4)):
        parts.append(Part(_limb((x, -0.2), (x, 0), 0.08), rng.integers(1, 4)))
        parts.append(Part(_oval(x, -0.31, 0.04, 0.05), 2))
    return parts


def branch(rng, swing):
    size, parts = log_uniform(rng, 0.04, 0.3), []
    for tip in rng.uniform(-0.7, 0.7, (rng.integers(2, 7), 2)):
        parts.append(Part(_limb((0, 0.95), tip, 0.015), 1))
        for share in rng.uniform(0, 0.8, round(1 / size)):
            x, y = tip + share * ((0, 0.7) - tip) + rng.normal(0, size / 2, 2) + 0.02 * swing
            parts.append(Part(_oval(x, y, *(size * rng.uniform(0.4, 1, 2))), rng.choice([0, 0, 0, 2])))
    return parts


def lump(rng, swing):
    turns = np.sort(rng.uniform(0, 2 * np.pi, 12))
    outline = rng.uniform(0.5, 0.95, (12, 1)) * np.column_stack([np.cos(turns), np.sin(turns)])
    spots = [Part(_oval(*rng.uniform(-0.4, 0.4, 2), *rng.uniform(0.1, 0.4, 2)), surface) for surface in (1, 2, 3)]
    return [Part(outline, 0), *spots[: rng.integers(4)]]


def block(rng, swing):
    across, down = rng.permutation([0.9, rng.uniform(0.3, 0.9)])
    return [Part(_box(-across, -down, across, down) if rng.random() < 0.5 else _oval(0, 0, across, down), 0)]


def particle(rng, swing):
    return [Part(_oval(0, 0, 0.8, 0.8), 0)]


SHAPES = {person: 0.36, animal: 0.12, vehicle: 0.24, boat: 0.05, branch: 0.04, lump: 0.1, block: 0.09}


class Figure:
    """A thing `size` pixels across, whose poses are RGBA pictures with the colour already multiplied by alpha."""

    def __init__(self, rng, size, around, shape=None, is_dark=False):
        """`around` is the colour of the scene near it, which some figures are camouflaged in. A particle has it.

        A dark figure is that colour dimmed, much as a shadow is.
        """
        self.size = max(3, round(size))
        self._shape = shape or list(SHAPES)[rng.choice(len(SHAPES), p=list(SHAPES.values()))]
        self._seed, self._poses = rng.integers(1 << 32), {}
        self._is_mirrored = rng.random() < 0.5
        square, is_camouflaged = (self.size, self.size), rng.random() < 0.15
        colours = [colour(rng, 0.35), colour(rng, 0.5), colour(rng, 0.1), colour(rng, 0.9)]
        for index in range(len(colours)):
            if is_camouflaged or rng.random() < 0.1:
                colours[index] = (around * rng.uniform(0.55, 1.35) + rng.normal(0, 3, 3)).astype(f32)
        if is_dark:
            dimmed = around * rng.uniform(0.08, 0.7)
            colours = [(dimmed * rng.lognormal(0, 0.3) + rng.normal(0, 2, 3)).clip(0).astype(f32) for _ in colours]
        if self._shape is particle:
            self._surfaces = [np.broadcast_to(around, (*square, 3))]
        elif self._shape is block and rng.random() < 0.6:
            self._surfaces = [np.broadcast_to(colours[0], (*square, 3))]
        else:
            folds = 1 + rng.uniform(0, 0.25) * field(rng, square, max(1.5, self.size / 10), log_uniform(rng, 0.4, 2))
            self._surfaces = [texture(rng, square, base) * folds[..., None] for base in colours]

    def pose(self, stride):
        index = int(stride * POSES) % POSES if self._shape in (person, animal, branch) else 0
        if index not in self._poses:
            self._poses[index] = self._drawn(math.cos(math.pi * index / (POSES - 1)))
        return self._poses[index]

    def _drawn(self, swing):
        side = SUPERSAMPLING * self.size
        owners = np.zeros((side, side), np.uint8)
        for part in self._shape(np.random.default_rng(self._seed), swing):
            points = np.rint(((part.outline + 1) * side / 2 - 0.5) * 16).astype(np.int32)
            cv2.fillPoly(owners, [points], 1 + int(part.surface), shift=4)
        pose = np.zeros((self.size, self.size, 4), f32)
        for number, surface in enumerate(self._surfaces, 1):
            alpha = cv2.resize((owners == number).astype(f32), pose.shape[:2], interpolation=cv2.INTER_AREA)
            pose[..., :3] += surface * alpha[..., None]
            pose[..., 3] += alpha
        return np.ascontiguousarray(pose[:, ::-1]) if self._is_mirrored else pose
