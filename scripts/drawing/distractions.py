"""What moves like an object and should raise no event. The mask network has never seen these."""

import math

import cv2
import numpy as np

from scripts.drawing.actors import paint
from scripts.drawing.figures import Figure
from scripts.drawing.shapes import branch, lump
from scripts.drawing.textures import blend, colour, f32, field, log_uniform, sigmoid, zone


def insect(rng, shape, rate, frames):
    """Draw a speck that the camera's lamp lights, which darts about or flashes past."""
    radius = max(1, round(log_uniform(rng, 0.004, 0.022) * shape[1]))
    level = rng.uniform(170, 255)
    start = rng.integers(frames)
    life = max(1, round(rate * log_uniform(rng, 0.15, 4)))
    turns = np.cumsum(rng.normal(0, rng.uniform(2, 5) / math.sqrt(rate), life)) + rng.uniform(0, 2 * np.pi)
    steps = log_uniform(rng, 0.3, 2) * shape[1] / rate * np.column_stack([np.cos(turns), np.sin(turns)])
    sides = np.array(shape[::-1])
    flight = np.abs((rng.uniform(0, sides) + np.cumsum(steps, axis=0) + sides) % (2 * sides) - sides)
    exposure = rng.choice([0, 0.2])
    blur = rng.choice([0.5, radius / 2])

    def change(picture, time):
        if not start <= time < start + life:
            return picture
        alpha = np.zeros(shape, f32)
        place = flight[time - start]
        cv2.line(alpha, *np.rint([place, place + exposure * steps[time - start]]).astype(int).tolist(), 1, 2 * radius)
        return blend(picture, level, cv2.GaussianBlur(alpha, (0, 0), blur))

    return change


def shower(rng, shape, rate, frames):
    """Draw flakes or drops, larger and slower than the network was taught."""
    count = round(log_uniform(rng, 8, 60))
    speed = log_uniform(rng, 0.06, 1.5) * shape[0] / rate
    starts = rng.uniform(0, 1000, (count, 2))
    nearness = rng.uniform(0.6, 1.5, count)
    drifts = rng.normal(0, 0.25, count)
    radius = log_uniform(rng, 0.8, 2.2)
    level = rng.uniform(150, 250)
    streak = rng.choice([0, 0, 0.5])

    def change(picture, time):
        alpha = np.zeros(shape, f32)
        for start, near, drift in zip(starts, nearness, drifts, strict=True):
            velocity = speed * near * np.array([drift, 1])
            place = (start + velocity * time + (2 * math.sin(2 * time / rate + start[0]), 0)) % shape[::-1]
            ends = np.rint([place, place + streak * velocity]).astype(int).tolist()
            cv2.line(alpha, *ends, 1, max(1, round(2 * radius * near * (1 - streak))))
        return blend(picture, level, alpha)

    return change


def beacon(rng, shape, rate, frames):
    alpha = np.zeros(shape, f32)
    period = rate * log_uniform(rng, 0.5, 15)
    lit = rng.uniform(0.1, 0.5)
    cv2.circle(alpha, rng.integers(shape[::-1]).tolist(), round(log_uniform(rng, 1.5, 12)), 1, -1)
    light = np.minimum(255, 100 + 1.5 * colour(rng))
    phase = rng.random()
    return lambda picture, time: blend(picture, light, alpha) if (time / period + phase) % 1 < lit else picture


def bough(rng, shape, rate, frames):
    """Draw a branch or a flag near the camera, which a gust sets swinging."""
    size = log_uniform(rng, 0.15, 1.2) * shape[0]
    place = rng.uniform(0, shape[::-1])
    pose = Figure(rng, size, colour(rng), rng.choice([branch, branch, lump])).pose(0)
    gust = rng.uniform(0, frames)
    length = rate * log_uniform(rng, 0.5, 5)
    swing = log_uniform(rng, 1.5, 12)
    pace = log_uniform(rng, 1.5, 8) / rate
    lean = rng.uniform(0, 360)

    def change(picture, time):
        angle = lean + swing * math.exp(-(((time - gust) / length) ** 2)) * math.sin(pace * time)
        matrix = cv2.getRotationMatrix2D((len(pose) / 2, len(pose)), angle, 1)
        matrix[:, 2] += place - (len(pose) / 2, len(pose))
        paint(picture, pose, matrix, (0, 0))
        return picture

    return change


def dapples(rng, shape, rate, frames):
    """Draw patches of hard shade or sun under a tree, which swing to and fro in gusts."""
    size = log_uniform(rng, 2, 12)
    patches = sigmoid(log_uniform(rng, 4, 20) * (field(rng, shape, size) - rng.uniform(-0.3, 1.2)))
    light = 1 + rng.choice([-rng.uniform(0.3, 0.7), rng.uniform(0.3, 1)], p=[0.8, 0.2]) * patches * zone(rng, shape)
    rows, columns = np.indices(shape, f32)
    swing = log_uniform(rng, 0.5, 2.5) * size
    slant = rng.normal(0, 0.3)
    pace = log_uniform(rng, 1.5, 8) / rate
    phases = rng.uniform(0, 1.5) * field(rng, shape, rng.uniform(20, 80))
    gusting = log_uniform(rng, 0.3, 1.5) / rate
    calm = rng.uniform(0, frames)

    def change(picture, time):
        gust = 0.55 - 0.45 * math.cos(gusting * (time - calm))
        shift = f32(gust * swing) * np.sin(pace * time + phases, dtype=f32)
        moved = cv2.remap(light, columns + shift, rows + f32(slant) * shift, cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT)
        return picture * moved[..., None]

    return change


def torch(rng, shape, rate, frames):
    """Draw a bright pool of light with a sharp edge, which crosses once."""
    rows, columns = np.indices(shape, f32)
    radius = log_uniform(rng, 0.08, 0.3) * shape[1]
    row = rng.uniform(0, shape[0])
    middle = rng.uniform(0, frames)
    speed = rng.choice([-1, 1]) * log_uniform(rng, 0.2, 1) * shape[1] / rate
    edge = radius * log_uniform(rng, 0.03, 0.3)
    gain = log_uniform(rng, 0.5, 2)

    def change(picture, time):
        distance = cv2.magnitude(columns - f32(shape[1] / 2 + speed * (time - middle)), 1.5 * (rows - row))
        return picture * (1 + gain * sigmoid((radius - distance) / edge))[..., None]

    return change


def damage(rng, shape, rate, frames):
    """Draw spoilt blocks, which stay until the next key frame."""
    start = rng.integers(frames)
    life = max(1, round(rate * log_uniform(rng, 0.1, 2)))
    blocks = (shape[0] // 8 + 1, shape[1] // 8 + 1)
    spoilt = (field(rng, blocks, 2, 3) > rng.uniform(0, 1.5))[..., None] * rng.normal(0, 35, (*blocks, 3))
    errors = spoilt.repeat(8, axis=0).repeat(8, axis=1)[: shape[0], : shape[1]].astype(f32)
    return lambda picture, time: picture + errors if start <= time < start + life else picture


def lost_slices(rng, shape, rate, frames):
    """Fill the lower part of a frame or two with streaks or a plain colour, as a decoder that cannot read it does."""
    start = rng.integers(frames)
    life = rng.integers(1, 4)
    top = 8 * rng.integers(1, shape[0] // 8)
    plain = colour(rng)
    share = rng.choice([0, rng.random(), 1])

    def change(picture, time):
        if start <= time < start + life:
            picture[top:] = picture[top] + share * (plain - picture[top])
        return picture

    return change


def exposure_jump(rng, shape, rate, frames):
    """Let the exposure settle, as after the camera wakes or a lamp comes on."""
    start = rng.choice([0, rng.integers(frames)])
    gain = rng.normal(0.3, 0.6)
    settling = rate * log_uniform(rng, 0.2, 2)
    return lambda picture, time: (
        picture * math.exp(gain * math.exp((start - time) / settling)) if time >= start else picture
    )


def lamp(rng, shape, rate, frames):
    """Switch a lamp on or off for good. It lights some things and leaves hard shadows, and the exposure follows."""
    patches = field(rng, shape, log_uniform(rng, 0.05, 0.5) * shape[0], log_uniform(rng, 0.3, 3))
    is_lit = sigmoid(log_uniform(rng, 3, 30) * (patches - rng.uniform(0, 1.5))) * zone(rng, shape)
    tint = rng.uniform(0.8, 1.2, 3).astype(f32)
    gain = (1 + log_uniform(rng, 0.5, 3) * is_lit[..., None] * tint) ** rng.choice([-1, 1])
    start = rng.uniform(0.1, 0.9) * frames
    exposure = rng.choice([0, rng.normal(-0.4, 0.6)])
    settling = rate * log_uniform(rng, 0.1, 1.5)

    def change(picture, time):
        if time < start:
            return picture
        return picture * gain * math.exp(exposure * (1 - math.exp((start - time) / settling)))

    return change


DISTRACTIONS = {
    insect: 0.3,
    shower: 0.12,
    beacon: 0.12,
    bough: 0.3,
    dapples: 0.15,
    torch: 0.1,
    damage: 0.08,
    lost_slices: 0.06,
    exposure_jump: 0.12,
    lamp: 0.12,
}
