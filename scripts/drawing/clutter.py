"""What changes in a scene and is no object. Each function returns `change(picture, time)`, which gives a picture."""

import math

import cv2
import numpy as np

from scripts.drawing.textures import blend, colour, f32, field, fractal, log_uniform, photograph, sigmoid, zone


def _evolving(rng, make, speed, drift=(0.0, 0.0)):
    """Return a function of time that gives a field which changes smoothly and drifts."""
    fields = [make() for _ in range(4)]
    rates = speed * rng.uniform(0.6, 1.4, 2)

    def at(time):
        one, other = rates * time
        mixed = cv2.addWeighted(fields[0], math.cos(one), fields[1], math.sin(one), 0)
        mixed = 0.71 * (mixed + cv2.addWeighted(fields[2], math.cos(other), fields[3], math.sin(other), 0))
        if not any(drift):
            return mixed
        shift = np.array([[1, 0, drift[0] * time % (2 * mixed.shape[1])], [0, 1, drift[1] * time % (2 * len(mixed))]])
        return cv2.warpAffine(mixed, shift, mixed.shape[::-1], borderMode=cv2.BORDER_REFLECT)

    return at


def _swaying(rng, shape, amplitude, sizes=(8, 80)):
    """Return a function that warps a picture as the wind would, in gusts. What sways as one has one of `sizes`."""
    size = log_uniform(rng, *sizes)
    speed = log_uniform(rng, 0.08, 1)
    gusts = rng.uniform(0, 1.3)
    across, down = (_evolving(rng, lambda: field(rng, shape, size), speed) for _ in range(2))
    (rows, columns) = np.indices(shape, f32)
    phase = rng.uniform(0, 2 * np.pi)

    def warp(picture, time):
        reach = amplitude * f32(math.exp(gusts * (math.sin(0.031 * time + phase) - 0.4)))
        maps = columns + reach * across(time), rows + 0.5 * reach * down(time)
        return cv2.remap(picture, *maps, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)

    return warp


def tremor(rng, shape):
    """Make the scene itself stir in places, as grass or a curtain does."""
    return _swaying(rng, shape, log_uniform(rng, 0.3, 5) * zone(rng, shape))


def leaves(rng, shape):
    gaps = fractal(rng, shape, log_uniform(rng, 3, 50)) + rng.uniform(-0.6, 1)
    alpha = sigmoid(6 * (gaps + 4 * (zone(rng, shape) - 1)))
    shade = np.exp(rng.uniform(0.1, 0.6) * fractal(rng, shape, log_uniform(rng, 2, 8)))
    green = colour(rng, 0.5) * 0.7 * rng.choice(np.array([(1, 1, 1), (0.8, 1.1, 0.5)], f32))
    layer = np.dstack([green * (shade * alpha)[..., None], alpha])
    warp = _swaying(rng, shape, log_uniform(rng, 0.5, 7))

    def change(picture, time):
        moved = warp(layer, time)
        return picture * (1 - moved[..., 3:]) + moved[..., :3]

    return change


def leaf_shadows(rng, shape):
    canopy = rng.choice([fractal, field])(rng, shape, log_uniform(rng, 5, 30))
    patches = sigmoid(log_uniform(rng, 3, 20) * (canopy - rng.uniform(-0.3, 0.8)))
    light = 1 - rng.uniform(0.2, 0.65) * patches * zone(rng, shape)
    warp = _swaying(rng, shape, log_uniform(rng, 1.5, 14), sizes=(20, 200))
    return lambda picture, time: picture * warp(light, time)[..., None]


def water(rng, shape):
    size = log_uniform(rng, 1.2, 9)
    stretch = log_uniform(rng, 1.5, 7)
    speed = log_uniform(rng, 0.08, 1.2)
    waves = _evolving(rng, lambda: fractal(rng, shape, size, stretch), speed, rng.normal(0, (0.7, 0.25)))
    where = zone(rng, shape)
    height = log_uniform(rng, 3, 30)
    skew = rng.uniform(-0.3, 0.4)
    surface = colour(rng, 0.05)
    cover = where * f32(rng.choice([0.5, 0.9, 1]))
    tint = rng.uniform(0.85, 1.15, 3).astype(f32)

    def change(picture, time):
        ripples = waves(time)
        ripples = height * where * (ripples + skew * (np.square(ripples) - 1))
        return blend(picture, surface, cover) + ripples[..., None] * tint

    return change


def glitter(rng, shape):
    """Draw sun on water: sharp sparks, far brighter than the waves, that last a frame or a few."""
    size = log_uniform(rng, 0.8, 1.8)
    stretch = log_uniform(rng, 1, 3)
    crests = _evolving(rng, lambda: field(rng, shape, size, stretch), log_uniform(rng, 0.5, 2), rng.normal(0, 0.4, 2))
    swell = _evolving(rng, lambda: field(rng, shape, 5 * size, 4), log_uniform(rng, 0.05, 0.4))
    rarity = rng.uniform(2, 3.4) + rng.uniform(0, 0.7) * field(rng, shape, 90) + 4 * (1 - zone(rng, shape))
    waves = water(rng, shape)

    def change(picture, time):
        sparks = sigmoid(5 * (crests(time) + 0.6 * swell(time) - rarity))
        return blend(waves(picture, time), 260, sparks)

    return change


def surf(rng, shape):
    """Draw long bands of foam that come and go, each with a darker face."""
    size, stretch = log_uniform(rng, 8, 40), log_uniform(rng, 2, 10)
    bands = _evolving(
        rng, lambda: fractal(rng, shape, size, stretch), log_uniform(rng, 0.02, 0.2), rng.normal(0, 0.6, 2)
    )
    froth = _evolving(rng, lambda: fractal(rng, shape, 4, 1.5), log_uniform(rng, 0.1, 0.8))
    where = zone(rng, shape)
    rarity = rng.uniform(0.2, 1.6)
    sharpness = rng.uniform(2, 8)
    white, face = rng.uniform(0.15, 0.8), rng.uniform(0, 0.2)

    def change(picture, time):
        foam = where * sigmoid(sharpness * (bands(time) + 0.3 * froth(time) - rarity))
        return blend(picture * (1 - face * np.roll(foam, round(size / 4), axis=0))[..., None], 240, white * foam)

    return change


def breakers(rng, shape):
    """Draw waves that run up a shore: a ragged front, with foam and a wet sheen that fade behind it."""
    rows, columns = np.indices(shape, f32)
    spacing = log_uniform(rng, 50, 400)
    speed = rng.choice([-1, 1]) * log_uniform(rng, 0.2, 3)
    ragged = _evolving(rng, lambda: fractal(rng, shape, 30, 3), log_uniform(rng, 0.02, 0.15))
    froth = _evolving(rng, lambda: fractal(rng, shape, 5, 3), log_uniform(rng, 0.05, 0.5), (0, -speed / 2))
    along = np.sign(speed) * (rows + rng.normal(0, 0.15) * columns) + rng.uniform(0, spacing)
    where = zone(rng, shape)
    raggedness = rng.uniform(2, 12)
    edge = log_uniform(rng, 1, 6)
    white = log_uniform(rng, 0.12, 0.7)
    tail = log_uniform(rng, 8, 70)
    face = rng.uniform(0, 0.25)

    def change(picture, time):
        behind = (abs(speed) * time - along + raggedness * ragged(time)) % spacing
        foam = np.minimum(behind / edge, 1) * np.exp(-behind / tail) * (1 + 0.35 * froth(time))
        shade = 1 - face * where * np.exp((behind - spacing) / (3 * edge))
        return blend(picture * shade[..., None], 235, white * where * foam.clip(0, 1.5))

    return change


def glass(rng, shape):
    """Draw reflections in windows, which slide over the scene as the camera moves."""
    mirrored = photograph(rng, shape)
    panes = rng.uniform(0.2, 0.7) * (field(rng, shape, 60, 0.6) > 0.4).astype(f32)
    speed = rng.normal(0, 0.8)

    def change(picture, time):
        shift = np.array([[1, 0, speed * time], [0, 1, 0]])
        return blend(picture, cv2.warpAffine(mirrored, shift, shape[::-1], borderMode=cv2.BORDER_REFLECT), panes)

    return change


def blinds(rng, shape):
    """Draw patches of slats so fine that they make a moiré, which crawls when the camera moves at all."""
    rows, columns = np.indices(shape, f32)
    alpha = np.zeros(shape, f32)
    for _ in range(rng.integers(1, 7)):
        corner = rng.uniform(0, shape[::-1])
        cv2.rectangle(alpha, corner.astype(int), (corner + rng.uniform(10, 60, 2)).astype(int), 1, cv2.FILLED)
    angle = rng.choice([0, np.pi / 2, np.pi / 2]) + rng.normal(0, 0.3)
    across = 2 * np.pi * (columns * math.cos(angle) + rows * math.sin(angle)) / log_uniform(rng, 2, 7)
    shade = colour(rng)
    depth = log_uniform(rng, 4, 40)
    crawl = rng.choice([0, rng.normal(0, 0.3)])
    return lambda picture, time: blend(picture, shade + depth * np.sin(across + crawl * time)[..., None], alpha)


def mist(rng, shape):
    """Draw steam, spray or blown snow."""
    size = log_uniform(rng, 15, 70)
    cloud = _evolving(rng, lambda: fractal(rng, shape, size), log_uniform(rng, 0.03, 0.4), rng.normal(0, 2, 2))
    density = log_uniform(rng, 0.08, 0.6) * zone(rng, shape)
    grey = rng.uniform(150, 240)
    return lambda picture, time: blend(picture, grey, density * sigmoid(2 * cloud(time) - 1))


def precipitation(rng, shape):
    """Draw snow or rain: many bright specks or streaks, of which the nearest are large, faint and blurred."""
    count = round(log_uniform(rng, 6, 250))
    speed = log_uniform(rng, 2, 60)
    starts = rng.uniform(0, 1000, (count, 2))
    nearness = np.exp(rng.normal(0, 0.45, count))
    velocities = speed * nearness[:, None] * (rng.normal(0, 0.15, (count, 2)) + np.array([rng.normal(0, 0.4), 1]))
    width = log_uniform(rng, 0.7, 3)
    exposure = rng.choice([0.02, 0.2, 0.5])
    blur = rng.uniform(0.4, 1.3)
    strengths = np.minimum(255, log_uniform(rng, 40, 255) * rng.uniform(0.3, 1.2, count))

    def change(picture, time):
        alpha = np.zeros(shape, np.uint8)
        places = (starts + velocities * time) % (1.3 * np.array(shape[::-1]))
        for place, velocity, near, strength in zip(places, velocities, nearness, strengths, strict=True):
            ends = np.rint([place, place + exposure * velocity]).astype(int).tolist()
            cv2.line(alpha, *ends, float(strength), max(1, round(width * near)))
        return blend(picture, 240, cv2.GaussianBlur(alpha, (0, 0), blur) * f32(1 / 255))

    return change


def streaks(rng, shape):
    """Draw rain that is lit and in focus: sharp lines, a pixel wide, that are elsewhere in each frame."""
    count = round(log_uniform(rng, 4, 60))
    fall = log_uniform(rng, 5, 30) * np.array([rng.normal(0, 0.3), 1])
    level = rng.uniform(120, 250)
    line = int(rng.choice([cv2.LINE_8, cv2.LINE_AA]))
    seed = rng.integers(1 << 32)

    def change(picture, time):
        chance = np.random.default_rng([seed, time])
        alpha = np.zeros(shape, np.uint8)
        for start in chance.uniform(0, shape[::-1], (count, 2)):
            ends = np.rint([start, start + chance.uniform(0.5, 1.5) * fall]).astype(int).tolist()
            cv2.line(alpha, *ends, 255, 1, line)
        return blend(picture, f32(level), alpha * f32(1 / 255))

    return change


def clouds(rng, shape):
    size, depth = log_uniform(rng, 40, 200), log_uniform(rng, 0.04, 0.4)
    cover = _evolving(rng, lambda: field(rng, shape, size), log_uniform(rng, 0.005, 0.1))
    # The sun lights some surfaces and not others.
    sunlit = 1 - rng.choice([0, 0.8]) * sigmoid(10 * fractal(rng, shape, 30))
    return lambda picture, time: picture * np.exp(depth * sunlit * np.tanh(cover(time)))[..., None]


def passing_shade(rng, shape):
    """Draw the soft shade of someone out of view, which comes and goes in otherwise steady light."""
    size = log_uniform(rng, 25, 120)
    cover = _evolving(rng, lambda: field(rng, shape, size), log_uniform(rng, 0.03, 0.4))
    depth = log_uniform(rng, 0.04, 0.3) * rng.choice([1, -0.5], p=[0.8, 0.2])
    hardness = log_uniform(rng, 1.5, 5)
    rarity = rng.uniform(0.5, 1.8)
    return lambda picture, time: picture * (1 - depth * sigmoid(hardness * (cover(time) - rarity)))[..., None]


def beam(rng, shape):
    """Draw a pool of light that sweeps the scene now and then."""
    rows, columns = np.indices(shape, f32)
    radius = log_uniform(rng, 15, 70)
    row = rng.uniform(0, shape[0])
    speed = log_uniform(rng, 1, 25)
    edge = radius * log_uniform(rng, 0.025, 0.4)
    flatness = rng.uniform(1, 2)
    period = rng.uniform(1.5, 4) * shape[1]
    gain = (log_uniform(rng, 0.2, 1.5) * rng.uniform(0.85, 1.15, 3)).astype(f32)
    start = rng.uniform(0, period)

    def change(picture, time):
        column = (start + speed * time) % period - 2 * radius
        distance = cv2.magnitude(columns - column, flatness * (rows - row))
        return picture * (1 + sigmoid((radius - distance) / edge)[..., None] * gain)

    return change


def clock(rng, shape):
    """Burn a time into the picture. Its last digit changes often, and each one before it more seldom."""
    corner = rng.integers((-20, 12), (shape[1] // 2, shape[0])).tolist()
    size = rng.uniform(0.25, 0.7)
    frames_a_tick = rng.choice([1, 1, 8, 25])
    start = rng.integers(100_000)
    level = rng.choice([250, 5], p=[0.85, 0.15])
    line = int(rng.choice([cv2.LINE_8, cv2.LINE_AA]))

    def change(picture, time):
        ticks = f"{(start + int(time / frames_a_tick)) % 100_000:05d}"
        digits = np.zeros(shape, np.uint8)
        text = f"{ticks[:2]}:{ticks[2:4]}.{ticks[4]}"
        cv2.putText(digits, text, corner, cv2.FONT_HERSHEY_SIMPLEX, size, 255, 1, line)
        return blend(picture, f32(level), digits * f32(1 / 255))

    return change


def spoilt_blocks(rng, shape):
    """Draw what a decoder makes of damage: blocks that are shifted or discoloured, for a few frames."""
    side = rng.choice([8, 16])
    blocks = (shape[0] // side + 1, shape[1] // side + 1)
    life = rng.integers(2, 12)
    seed = rng.integers(1 << 32)

    def change(picture, time):
        chance = np.random.default_rng([seed, int(time // life)])
        if chance.random() > 0.3:
            return picture
        is_spoilt = (field(chance, blocks, 2, 8) > chance.uniform(0, 1.5))[..., None]
        errors = np.dstack([chance.normal(0, 3, (*blocks, 2)), chance.normal(0, chance.uniform(0, 30), (*blocks, 3))])
        errors = (is_spoilt * errors).repeat(side, axis=0).repeat(side, axis=1)[: shape[0], : shape[1]].astype(f32)
        places = np.dstack(np.indices(shape, f32)[::-1]) + errors[..., :2]
        return cv2.remap(picture, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT) + errors[..., 2:]

    return change


def shake_blur(rng, shape):
    """Add the smear of a camera that shakes, which has another length and direction in every frame."""
    longest = rng.uniform(2, 6)
    seed = rng.integers(1 << 32)

    def change(picture, time):
        reach = np.random.default_rng([seed, time]).uniform(-longest, longest, 2)
        streak = cv2.line(np.zeros((13, 13), f32), *np.rint([6 - reach, 6 + reach]).astype(int).tolist(), 1)
        return cv2.filter2D(picture, -1, streak / streak.sum())

    return change


def defocus(rng, shape):
    """Blur as a lens that is out of focus does, or an enlargement."""
    blur = log_uniform(rng, 0.7, 2.5)
    return lambda picture, time: cv2.GaussianBlur(picture, (0, 0), blur)


def recalibration(rng, shape, moment):
    """Add a thermal sensor's fixed pattern of columns and pixels, which changes at a moment."""

    def pattern():
        columns = rng.normal(0, log_uniform(rng, 0.7, 8), shape[1])
        rows = rng.normal(0, rng.choice([0, log_uniform(rng, 0.3, 3)]), (shape[0], 1))
        return (columns + rows + rng.normal(0, log_uniform(rng, 0.5, 5), shape))[..., None].astype(f32)

    before = pattern()
    after = rng.choice([0, 1]) * pattern()
    return lambda picture, time: picture + (before if time < moment else after)


# How often each kind is drawn: behind the figures, and in front of them.
BEHIND = {tremor: 0.12, water: 0.12, glitter: 0.04, surf: 0.07, breakers: 0.08, leaves: 0.16, leaf_shadows: 0.11}
IN_FRONT = {clouds: 0.25, beam: 0.14, mist: 0.08, spoilt_blocks: 0.02}
SPECKS = {precipitation: 0.1, clock: 0.08}
ROUGH = {water: 0.2, glitter: 0.45, surf: 0.05, breakers: 0.05, precipitation: 0.2, leaves: 0.05}
WET = (water, glitter, surf, breakers)
