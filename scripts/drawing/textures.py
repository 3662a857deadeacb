"""Random fields, colours and textures. Pictures are float32, height x width x RGB, from 0 to 255."""

import math
from functools import cache

import cv2
import numpy as np
from skimage import data

f32 = np.float32
# Those of scikit-image's own files that its documentation gives as CC0 or in the public domain.
PHOTOGRAPHS = ("astronaut", "brick", "camera", "chelsea", "coffee", "grass", "gravel", "rocket")
PICTURED_THINGS = ("astronaut", "camera", "chelsea", "coffee", "rocket")


def log_uniform(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def field(rng, shape, size, stretch=1.0):
    """Return smooth noise of deviation about 1, with features `size` pixels tall and `stretch` times as wide."""
    rows = math.ceil(shape[0] / size) + 2
    columns = math.ceil(shape[1] / size / stretch) + 2
    grid = rng.standard_normal((rows, columns), f32)
    enlarged = cv2.resize(grid, None, fx=size * stretch, fy=size, interpolation=cv2.INTER_CUBIC)
    return np.ascontiguousarray(enlarged[: shape[0], : shape[1]])


def fractal(rng, shape, size, stretch=1.0):
    """Return noise with detail at every scale up to `size`."""
    roughness = rng.uniform(0.4, 0.9)
    total = np.zeros(shape, f32)
    weights = []
    while size >= 1 and len(weights) < 4:
        weights.append(roughness ** len(weights))
        total += weights[-1] * field(rng, shape, size, stretch)
        size /= 2.3
    return total / f32(np.linalg.norm(weights))


def pick(rng, chances):
    """Return one of a dict's keys, each as often as its value says."""
    weights = np.array(list(chances.values()), float)
    return list(chances)[rng.choice(len(chances), p=weights / weights.sum())]


def wander(rng, frames, period):
    """Return a smooth course over time of deviation about 1, which turns round about every `period` frames."""
    rates = rng.uniform(0.4, 1.6, (3, 1)) * np.pi / period
    phases = rng.uniform(0, 2 * np.pi, (3, 1))
    return 0.8 * np.sin(rates * np.arange(frames) + phases).sum(axis=0)


def sigmoid(values):
    return 0.5 + 0.5 * np.tanh(values / 2)


def zone(rng, shape):
    """Return where something happens, from 0 to 1: everywhere, beyond a line, or in patches."""
    kind = rng.random()
    if kind < 0.3:
        return np.ones(shape, f32)
    if kind < 0.6:
        rows = np.linspace(-1, 1, shape[0], dtype=f32)[:, None] * rng.choice([-1, 1])
        return sigmoid(rng.uniform(10, 60) * (rows + rng.uniform(-0.5, 0.6) + 0.05 * field(rng, shape, 30))).astype(f32)
    return sigmoid(rng.uniform(4, 20) * (field(rng, shape, rng.uniform(30, 90)) + rng.uniform(-0.8, 0.5)))


def colour(rng, dark_share=0.25):
    """Return a colour as the world has them: mostly dull, and often dark."""
    luma = rng.uniform(5, 60) if rng.random() < dark_share else rng.uniform(25, 245)
    tint = rng.normal(0, rng.choice([0.02, 0.08, 0.2, 0.5]), 3)
    return np.clip(luma * (1 + tint - tint.mean()), 0, 255).astype(f32)


@cache
def _photograph(name):
    picture = getattr(data, name)().astype(f32)
    return picture if picture.ndim == 3 else np.dstack([picture] * 3)


def photograph(rng, shape):
    """Return a piece of a photograph: turned, scaled and recoloured."""
    source = _photograph(rng.choice(PHOTOGRAPHS))
    scale = log_uniform(rng, 0.7, 2.5)
    angle = rng.choice([0, 90, 180, 270]) + rng.normal(0, 10)
    matrix = cv2.getRotationMatrix2D((0, 0), float(angle), scale)
    matrix[:, 2] = rng.uniform(0, source.shape[1::-1])
    piece = cv2.warpAffine(
        source, matrix, shape[::-1], None, cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, cv2.BORDER_REFLECT
    )
    saturation = rng.uniform(0, 1)
    mixing = saturation * np.eye(3)[rng.permutation(3)] + (1 - saturation) / 3
    return cv2.transform(piece, mixing * rng.uniform(0.85, 1.15, (3, 1)))


def miniature(rng, side):
    """Return a large piece of a photograph shrunk to a square, whose detail is as dense as a distant thing's."""
    source = _photograph(rng.choice(PICTURED_THINGS))
    cut = rng.integers(min(max(60, side), 250), min(source.shape[:2]))
    top, left = (rng.integers(length - cut + 1) for length in source.shape[:2])
    piece = cv2.resize(source[top : top + cut, left : left + cut], (side, side), interpolation=cv2.INTER_AREA)
    return np.rot90(piece, rng.integers(4))[..., rng.permutation(3)]


def trim(rng, side):
    """Return factors for a square: the windows, seams, folds and highlights that real things have at any size."""
    fine = np.ones((3 * side, 3 * side), f32)
    strength = log_uniform(rng, 0.2, 1)
    for _ in range(round(log_uniform(rng, 4, 60))):
        sides = (3 * side * log_uniform(rng, 0.05, 0.5), max(1.5, 3 * side * log_uniform(rng, 0.01, 0.15)))
        angle = rng.choice([0, 0, 90, rng.uniform(0, 180)]) + rng.normal(0, 5)
        outline = cv2.boxPoints((rng.uniform(0, 3 * side, 2).tolist(), sides, angle))
        cv2.fillPoly(fine, [outline.astype(np.int32)], math.exp(rng.normal(0, strength)))
    return cv2.resize(fine, (side, side), interpolation=cv2.INTER_AREA)[..., None]


def dead_leaves(rng, shape, base):
    """Return ovals of all sizes that hide each other, which have the statistics of gravel, foliage and markings."""
    side = min(max(shape), 160)
    tile = np.ones((side, side, 3), f32)
    smallest = log_uniform(rng, 0.8, 4)
    count = min(700, round(0.5 * (side / smallest) ** 2 / 4))
    radii = np.minimum(smallest / np.sqrt(rng.uniform(0.004, 1, count)), side / 4)
    shades = np.exp(rng.normal(0, log_uniform(rng, 0.12, 0.7), (count, 1)))
    shades = shades * (1 + rng.normal(0, rng.choice([0.02, 0.06, 0.25]), (count, 3))).clip(0.1)
    stretch = log_uniform(rng, 1, 4)
    angles = rng.normal(rng.uniform(0, 180), rng.choice([10, 90]), count)
    places = rng.uniform(0, side, (count, 2))
    for place, radius, angle, shade in zip(places.tolist(), radii, angles, shades.tolist(), strict=True):
        cv2.ellipse(tile, (place, (2 * radius * stretch, 2 * radius), angle), shade, -1)
    tile = cv2.GaussianBlur(tile, (3, 3), 0.6)
    matrix = cv2.getRotationMatrix2D((0, 0), rng.normal(0, 25), 1)
    return base * cv2.warpAffine(tile, matrix, shape[::-1], borderMode=cv2.BORDER_REFLECT)


def texture(rng, shape, base):
    """Return a surface of about the colour `base`: plain, rough, mottled, striped, checked or from a photograph."""
    if rng.random() < 0.15:
        return dead_leaves(rng, shape, base)
    kind = rng.random()
    if kind < 0.25:
        piece = photograph(rng, shape)
        piece /= np.add(cv2.mean(piece)[:3], 20, dtype=f32)
        return base * (1 + f32(rng.uniform(0.2, 1)) * (piece - 0.85))
    shade = rng.uniform(0, 0.15) * field(rng, shape, max(shape) / 2 + 1)
    if kind < 0.85:
        shade += log_uniform(rng, 0.005, 0.3) * fractal(rng, shape, log_uniform(rng, 1.5, 20), log_uniform(rng, 0.4, 3))
    else:
        rows, columns = np.indices(shape, f32) / f32(log_uniform(rng, 0.7, 5))
        slant = rng.uniform(-1, 1)
        checks = rng.choice([0, 1]) * np.sin(columns - slant * rows)
        shade += log_uniform(rng, 0.04, 0.4) * np.tanh(3 * (np.sin(rows + slant * columns) + checks))
    return base * np.maximum(1 + shade, 0.05)[..., None]


def blend(under, over, alpha):
    """Return `over` laid on `under`, where `alpha` says."""
    return under + (over - under) * cv2.merge([alpha.astype(f32, copy=False)] * 3)


def empty_scene(rng, shape):
    """Return a scene with nobody in it: a photograph or a ground, with walls, doors, posts and markings."""
    kind, height, width = rng.random(), *shape
    scene = photograph(rng, shape) if kind < 0.3 else texture(rng, shape, colour(rng, 0.08))
    for _ in range(rng.integers(3)):
        scene = blend(scene, texture(rng, shape, colour(rng, 0.15)), zone(rng, shape))
    for _ in range(rng.choice([0, 3, 10, 30])):
        top, left = rng.integers(height), rng.integers(width)
        piece = scene[top : top + round(log_uniform(rng, 3, 90)), left : left + round(log_uniform(rng, 2, 70))]
        piece[:] = texture(rng, piece.shape[:2], colour(rng)) if rng.random() < 0.3 else colour(rng)
    marks = np.zeros(shape, np.uint8)
    for _ in range(rng.choice([0, 0, 2, 8])):
        start, end = rng.integers((width, height), size=(2, 2)).tolist()
        cv2.line(marks, start, end, 255, int(rng.integers(1, 4)), cv2.LINE_AA)
    return np.clip(blend(scene, colour(rng), marks * f32(rng.uniform(0.2, 1) / 255)), 0, 280).astype(f32)


def plain_scene(rng, shape):
    """Return a wall and a floor with no detail, through which a shadow could be told."""
    is_floor = np.arange(shape[0])[:, None, None] > rng.uniform(0.5, 1.2) * shape[0]
    light = np.exp(rng.uniform(0.02, 0.2) * field(rng, shape, log_uniform(rng, 60, 200)))
    return (np.where(is_floor, colour(rng, 0.05), colour(rng, 0.05)) * light[..., None]).astype(f32)


def speckled_scene(rng, shape):
    """Return a scene of strong detail as fine as the pixels, as of gravel from afar."""
    speckles = log_uniform(rng, 12, 50) * field(rng, shape, rng.choice([1, 1, rng.uniform(1, 3)]))
    return np.clip(colour(rng, 0) + (speckles * np.maximum(zone(rng, shape), 0.3))[..., None], 0, 280).astype(f32)


def close_up(rng, shape):
    """Return a scene from so near, or so far out of focus, that it is all smooth surfaces and long edges."""
    scale = log_uniform(rng, 1.5, 4)
    small = (math.ceil(shape[0] / scale), math.ceil(shape[1] / scale))
    scene = photograph(rng, small) if rng.random() < 0.7 else empty_scene(rng, small)
    return np.clip(cv2.resize(scene, shape[::-1], interpolation=cv2.INTER_CUBIC), 0, 280).astype(f32)


def rich_scene(rng, shape):
    """Return a scene with detail nearly everywhere, as outdoors, where a moving camera is mostly used."""
    grain = log_uniform(rng, 0.03, 0.3) * fractal(rng, shape, log_uniform(rng, 2, 12), log_uniform(rng, 0.7, 2.5))
    scene = empty_scene(rng, shape) if rng.random() < 0.6 else dead_leaves(rng, shape, colour(rng, 0.1))
    return np.clip(scene * (1 + grain * np.maximum(zone(rng, shape), 0.2))[..., None], 0, 280).astype(f32)
