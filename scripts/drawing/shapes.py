"""The outlines of things: people, animals, vehicles, boats, aircraft, plants and plain blocks.

A shape is a function of a generator and the phase of a stride. It has the same parts at every phase.
"""

import math
from typing import NamedTuple

import numpy as np

from scripts.drawing.textures import log_uniform


class Part(NamedTuple):
    outline: np.ndarray  # points in a square from -1 to 1, y down
    surface: int  # which of the figure's four


def _limb(start, end, width):
    start = np.array(start, float)
    end = np.array(end, float)
    along = width * (end - start) / (np.linalg.norm(end - start) + 1e-6)
    across = np.array([-along[1], along[0]])
    return np.array(
        [start + across, start - along, start - across, end - 0.8 * across, end + along / 2, end + 0.8 * across]
    )


def _oval(x, y, across, down):
    turns = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    return np.column_stack([x + across * np.cos(turns), y + down * np.sin(turns)])


def _box(left, top, right, bottom):
    return np.array([(left, top), (right, top), (right, bottom), (left, bottom)])


def _jointed(root, length, angle, bend, width, surfaces):
    """Return the two halves of a leg or an arm. Its angle is taken from straight down."""
    joint = np.add(root, length / 2 * np.array([math.sin(angle), math.cos(angle)]))
    tip = joint + length / 2 * np.array([math.sin(angle + bend), math.cos(angle + bend)])
    return [Part(_limb(root, joint, width), surfaces[0]), Part(_limb(joint, tip, 0.7 * width), surfaces[1])]


def _moved(parts, scale, shift):
    return [Part(scale * part.outline + shift, part.surface) for part in parts]


def person(rng, phase):
    girth = rng.uniform(0.12, 0.27)
    stride = rng.uniform(0.05, 0.5)
    shin = rng.choice([1, 1, 2])
    forearm = rng.choice([0, 2])
    parts = []
    for side in (-1, 1):
        swing = side * math.sin(phase)
        bend = -stride * (1 + side * math.cos(phase))
        parts += _jointed((side * 0.4 * girth, 0), 0.93, stride * swing, bend, 0.58 * girth, (1, shin))
        lift = side * rng.choice([0.15, 0.3, 1.3], p=[0.5, 0.35, 0.15]) - stride * swing
        parts += _jointed((side * 0.8 * girth, -0.58), 0.65, lift, rng.uniform(0, 1), 0.36 * girth, (0, forearm))
    parts.append(Part(_limb((0, -0.5), (0, 0.05), 1.1 * girth), 0))
    parts.append(Part(_oval(0, -0.82, 0.11, 0.15), 2))
    parts.append(Part(_oval(0.01, -0.89, 0.11, 0.09), 3))
    if rng.random() < 0.3:
        parts.append(Part(_oval(girth, rng.uniform(-0.4, 0.3), 0.15, 0.2), 3))
    if rng.random() < 0.2:  # a stick, a lead or a racket
        tip = np.array([rng.choice([-0.9, 0.9]), rng.uniform(-0.9, 0.9)]) + 0.08 * math.sin(phase)
        parts.append(Part(_limb((0, -0.1), tip, rng.uniform(0.008, 0.03)), rng.integers(4)))
    return parts


def bust(rng, phase):
    """Return someone so near that only the head and the body show."""
    shoulders = rng.uniform(0.4, 0.75)
    nod = 0.04 * math.sin(phase)
    parts = [Part(_limb((0, 0.15), (0, 0.6), shoulders), 0)]
    for side in (-1, 1):
        parts.append(Part(_limb((side * 0.8 * shoulders, 0), (side * (shoulders + nod), 0.8), 0.17), 0))
    parts.append(Part(_oval(nod, -0.58, 0.25, 0.34), 2))
    parts.append(Part(_oval(nod, -0.75, 0.26, rng.uniform(0.1, 0.24)), 3))
    return parts


def animal(rng, phase):
    depth = rng.uniform(0.16, 0.42)
    leg = rng.uniform(0.03, 0.13)
    head = rng.uniform(-0.6, 0.2) + rng.uniform(0, 0.1) * math.sin(phase / 2)
    ground = rng.uniform(0.35, 0.85)
    stride = rng.uniform(0.15, 0.5)
    parts = []
    for hip, delay in ((-0.45, 0), (-0.35, np.pi), (0.3, 1.5 * np.pi), (0.42, 0.5 * np.pi)):
        bend = -stride * (1 + math.cos(phase + delay))
        parts += _jointed((hip, 0.05), ground, stride * math.sin(phase + delay), bend, leg, (0, rng.choice([0, 0, 1])))
    tail = rng.uniform(-0.4, 0.4) + 0.1 * math.sin(phase)
    parts.append(Part(_limb((-0.55, -0.1), (-0.95, tail), rng.uniform(0.01, 0.06)), 0))
    parts.append(Part(_oval(-0.2, 0, 0.44, depth), 0))
    parts.append(Part(_oval(0.2, 0.01 * math.sin(phase), 0.42, depth * rng.uniform(0.85, 1.1)), 0))
    parts.append(Part(_limb((0.45, -0.05), (0.75, head), 0.5 * depth), 0))
    parts.append(Part(_oval(0.8, head, 0.18, 0.12), rng.choice([0, 2])))
    return parts


def bicycle(rng, phase):
    thickness = rng.uniform(0.02, 0.1)
    parts = []
    for x in (-0.6, 0.6):
        rim = _oval(x, 0.2, 0.36, 0.36)
        hub = _oval(x, 0.2, 0.33 - thickness, 0.33 - thickness)
        parts.append(Part(np.vstack([rim, rim[:1], hub[:1], hub[::-1]]), 3))
        parts.append(Part(_limb((x, 0.2), (0.5 * x, -0.3), thickness), 1))
    parts.append(Part(_limb((-0.3, -0.2), (0.35, -0.25), 2 * thickness), 1))
    return parts


def rider(rng, phase):
    mount = animal if rng.random() < 0.4 else bicycle
    return _moved(mount(rng, phase), 0.8, (0, 0.35)) + _moved(person(rng, phase), 0.6, (0, -0.3))


def jumble(rng, phase):
    """Return a thing of no kind that is known: a heap of rods, plates and blobs, some of which swing."""
    parts = []
    for _ in range(rng.integers(4, 14)):
        middle = rng.uniform(-0.45, 0.45, 2)
        angle = rng.uniform(0, np.pi) + rng.choice([0, 0, 0.3]) * math.sin(phase + rng.uniform(0, 6))
        reach = rng.uniform(0.1, 0.5) * np.array([math.cos(angle), math.sin(angle)])
        parts.append(Part(_limb(middle - reach, middle + reach, log_uniform(rng, 0.02, 0.25)), rng.integers(4)))
    return parts


def pusher(rng, phase):
    """Return someone with a pram, a barrow or a load."""
    return _moved(jumble(rng, phase), 0.6, (0.4, 0.4)) + _moved(person(rng, phase), 0.9, (-0.45, 0))


def vehicle(rng, phase):
    half = rng.uniform(0.45, 0.95)
    roof = rng.uniform(-0.9, -0.3)
    slope = rng.uniform(0.02, 0.3)
    floor = rng.uniform(0.35, 0.7)
    cabin = np.array([(-0.75 * half, 0), (slope - 0.75 * half, roof), (0.7 * half - slope, roof), (0.7 * half, 0)])
    parts = [Part(_box(-0.9 * half, 0, 0.9 * half, floor + 0.1), 3)]
    parts += [Part(_oval(side * 0.65 * half, floor, 0.16, 0.18), 3) for side in (-1, 1)]
    parts.append(Part(_limb((-0.7 * half, floor / 2 - 0.05), (0.85 * half, floor / 2 - 0.05), floor / 2), 0))
    parts.append(Part(cabin, 0))
    parts.append(Part(cabin * (0.85, rng.uniform(0.4, 0.8)), rng.choice([1, 3])))
    parts += [Part(_oval(side * 0.7 * half, floor / 2, 0.1, 0.06), 2) for side in (-1, 1)]
    return _moved(parts, 0.95, (0, 0))


def boat(rng, phase):
    draught = rng.uniform(0.12, 0.3)
    parts = [
        Part(np.array([(-0.98, -0.05), (0, 0), (0.98, -rng.uniform(0.05, 0.2)), (0.7, draught), (-0.85, draught)]), 0)
    ]
    for x in rng.uniform(-0.7, 0.7, rng.integers(4)):
        parts.append(Part(_limb((x, -0.2), (x, 0), 0.08), rng.integers(1, 4)))
        parts.append(Part(_oval(x, -0.31, 0.04, 0.05), 2))
    if rng.random() < 0.5:
        parts.append(Part(_box(-0.5, -rng.uniform(0.15, 0.4), rng.uniform(0, 0.5), 0), 1))
    if rng.random() < 0.3:
        parts.append(Part(np.array([(0, -0.95), (0.03, 0), (-rng.choice([0.03, 0.6]), -0.05)]), 2))
    return parts


def flier(rng, phase):
    """Return an aircraft, or a bird that beats its wings."""
    girth = rng.uniform(0.06, 0.16)
    beat = rng.choice([0, 0.4]) * math.sin(phase)
    parts = [Part(_oval(0, 0, 0.9, girth), 0), Part(_limb((-0.7, 0), (-0.88, -rng.uniform(0.1, 0.4)), 0.07), 1)]
    for side in (-1, 1):
        tip = (rng.uniform(-0.6, 0.2), side * rng.uniform(0.1, 0.55) + beat)
        parts.append(Part(_limb((0.1, 0), tip, rng.uniform(0.03, 0.12)), rng.choice([0, 2])))
    return parts


def branch(rng, phase):
    size = log_uniform(rng, 0.06, 0.3)
    parts = []
    for tip in rng.uniform(-0.7, 0.7, (rng.integers(2, 7), 2)):
        parts.append(Part(_limb((0, 0.95), tip, 0.015), 1))
        for share in rng.uniform(0, 0.8, round(0.7 / size)):
            x, y = tip + share * ((0, 0.7) - tip) + rng.normal(0, size / 2, 2) + 0.02 * math.sin(phase)
            parts.append(Part(_oval(x, y, *(size * rng.uniform(0.4, 1, 2))), rng.choice([0, 0, 0, 2])))
    return parts


def lump(rng, phase):
    turns = np.sort(rng.uniform(0, 2 * np.pi, 12))
    outline = rng.uniform(0.5, 0.95, (12, 1)) * np.column_stack([np.cos(turns), np.sin(turns)])
    spots = [Part(_oval(*rng.uniform(-0.4, 0.4, 2), *rng.uniform(0.1, 0.4, 2)), surface) for surface in (1, 2, 3)]
    return [Part(outline, 0), *spots[: rng.integers(4)]]


def rounded(rng, phase):
    """Return a body with no corners and a few panels, as a car has from above, or an animal that crouches."""
    turns = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    radii = 1 + sum(rng.uniform(0, 0.08) * np.cos(lobes * turns + rng.uniform(0, 2 * np.pi)) for lobes in (2, 3, 4))
    outline = 0.8 * radii[:, None] * np.column_stack([np.cos(turns), rng.uniform(0.6, 1) * np.sin(turns)])
    panels = [Part(outline * rng.uniform(0.2, 0.6, 2) + rng.uniform(-0.2, 0.2, 2), surface) for surface in (1, 2, 3)]
    return [Part(outline, 0), *panels[: rng.integers(4)]]


def bush(rng, phase):
    """Return a dense mass of small leaves, which is all fine detail and has no one outline."""
    places = rng.normal(0, 0.35, (rng.integers(150, 500), 2)).clip(-0.9, 0.9)
    leaf = rng.uniform(0.02, 0.06)
    return [Part(_oval(*place, *leaf * rng.uniform(0.5, 1.5, 2)), rng.integers(4)) for place in places]


def block(rng, phase):
    across, down = rng.permutation([0.9, rng.uniform(0.3, 0.9)])
    return [Part(_box(-across, -down, across, down) if rng.random() < 0.5 else _oval(0, 0, across, down), 0)]


# How often each is drawn.
SHAPES = {
    person: 0.33,
    bust: 0.04,
    animal: 0.12,
    rider: 0.05,
    vehicle: 0.19,
    boat: 0.05,
    flier: 0.04,
    branch: 0.03,
    jumble: 0.05,
    pusher: 0.03,
    lump: 0.05,
    block: 0.08,
}
ARTICULATED = (person, bust, animal, rider, flier, branch, jumble, pusher)
