"""What the motion network reads: how each cell of a moving camera's frame departs from the camera's own motion.

A change here needs a new training: see docs/network.md.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.scene.camera.flow import Flow, Trajectories, aligned, cell_places, followed, sampled_at
from rpca_app.scene.camera.viewpoints import Neighbour, Neighbourhood, Viewpoint
from rpca_app.scene.geometry.vectors import magnitude

f32 = np.float32
# Frames over which a cell is followed, each way. Limbs show in the first, and a slow flank only in the last.
BASELINES = (1, 3, 8)
PLANES = 48
# The units, in which an input of 1 is about where a motion or a difference starts to show.
SPEED = f32(0.06)  # cells a frame
LEVELS = f32(4)  # of the stretched picture
SURROUNDINGS = 21  # cells across, whose mean flow a cell's own is set against
NEARBY = 9  # the same, for what only a limb does
PROBE = np.s_[::4, ::4]  # the cells that statistics are taken from


class _Side(NamedTuple):
    """What the frames on one side in time say of a frame, at each of the baselines."""

    velocities: list[np.ndarray]  # of each cell's own motion, forwards in time
    camera: np.ndarray  # the camera's velocity, over the middle baseline
    changes: list[np.ndarray]  # of the picture, once the camera's motion is taken out
    misfits: list[np.ndarray]  # and once the flow is too
    flicker: np.ndarray  # of the picture as it is, which is 0 on a caption
    reach: np.ndarray  # the share of the longest baseline over which the cell stays in view


def motion_features(around: Neighbourhood) -> np.ndarray:
    """Return the network's input, between -4 and 4. The frame must have a neighbour."""
    backward = _side(around.own, around.earlier, is_later=False)
    forward = _side(around.own, around.later, is_later=True)
    before = backward or forward
    after = forward or backward
    assert before is not None and after is not None
    camera = (before.camera + after.camera) / 2
    speed = magnitude(*cv2.split(camera))
    heading = camera / (speed + f32(1e-6))[..., None]
    planes = [
        *_of_velocities(before, after, heading),
        *_of_changes(before, after),
        *_of_picture(around.own),
        _compressed(speed),
        np.zeros_like(speed) if backward is None else 2 * backward.reach,
        np.zeros_like(speed) if forward is None else 2 * forward.reach,
        *_of_bending(before, after),
    ]
    return np.clip(np.array(planes, f32), -4, 4)


def _side(own: Viewpoint, others: Sequence[Neighbour], *, is_later: bool) -> _Side | None:
    others = others[: max(BASELINES)]
    if not others:
        return None
    flows, homographies = _steps(own, others, is_later=is_later)
    trajectories = list(followed(flows))
    reached = [min(baseline, len(others)) - 1 for baseline in BASELINES]
    sign = f32(1 if is_later else -1)
    middle = reached[1]
    cells = cell_places(own.grey.shape)
    return _Side(
        velocities=[sign * trajectories[at].own / trajectories[at].steps[..., None] for at in reached],
        camera=sign * (cv2.perspectiveTransform(cells, homographies[middle]) - cells) / (middle + 1),
        changes=[cv2.absdiff(own.grey, aligned(others[at].grey, homographies[at], own.grey)) for at in reached],
        misfits=[_misfit(own, others[at], trajectories[at], at + 1) for at in reached[:2]],
        flicker=cv2.absdiff(own.grey, others[middle].grey),
        reach=trajectories[-1].steps / max(BASELINES),
    )


def _steps(own: Viewpoint, others: Sequence[Neighbour], *, is_later: bool) -> tuple[list[Flow], list[np.ndarray]]:
    """Return the flow from each frame to the next on one side, and the homography from the first to each."""
    flows = []
    homographies = [np.eye(3)]
    first = Neighbour(own.grey, own.from_previous, own.forward if is_later else own.backward)
    for nearer, farther in pairwise([first, *others]):
        step = farther.from_previous if is_later else nearer.from_previous
        assert nearer.onward is not None and step is not None
        flows.append(nearer.onward)
        homographies.append((step if is_later else np.linalg.inv(step)) @ homographies[-1])
    return flows, homographies[1:]


def _misfit(own: Viewpoint, other: Neighbour, trajectories: Trajectories, steps: int) -> np.ndarray:
    return cv2.absdiff(own.grey, sampled_at(other.grey, trajectories.places)) * (trajectories.steps == steps)


def _of_velocities(before: _Side, after: _Side, heading: np.ndarray) -> list[np.ndarray]:
    """Return 20 planes. Near scenery runs along the camera's own flow, and a subject that it follows against it."""
    planes: list[np.ndarray] = []
    for velocity in (*before.velocities, *after.velocities):
        planes += map(_compressed, _along_and_across(velocity, heading))
    for earlier, later in zip(before.velocities[::2], after.velocities[::2], strict=True):
        mean = (earlier + later) / 2
        local = _against(mean, SURROUNDINGS)
        # In units of the fastest part of the picture, so that a subject looks alike at any pace.
        fastest = f32(np.quantile(magnitude(*cv2.split(mean[PROBE].copy())), 0.98)) + SPEED
        for velocity in (mean, local):
            planes += [2 * part / fastest for part in _along_and_across(velocity, heading)]
    return planes


def _compressed(speeds: np.ndarray) -> np.ndarray:
    """Return half the inverse hyperbolic sine, in units of SPEED. NumPy's own takes several times as long."""
    sizes = np.abs(speeds) / SPEED
    return np.copysign(np.log(sizes + np.sqrt(sizes * sizes + 1)), speeds) / 2


def _along_and_across(velocity: np.ndarray, heading: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x, y = cv2.split(velocity)
    cosine, sine = cv2.split(heading)
    return x * cosine + y * sine, y * cosine - x * sine


def _of_bending(before: _Side, after: _Side) -> list[np.ndarray]:
    """Return 8 planes of what parallax cannot explain. It shifts all things along one line, and all in step."""
    first, second = (_against(side.velocities[0], NEARBY) for side in (before, after))
    earlier, later = (_against(side.velocities[1], SURROUNDINGS) for side in (before, after))
    longest = (before.velocities[2] + after.velocities[2]) / 2
    sizes = [
        *map(_off_the_line, (first, second, earlier, later, _against(longest, 2 * SURROUNDINGS + 1))),
        *(magnitude(*cv2.split(each)) for each in (first + second, first - second, earlier - later)),
    ]
    return [cv2.log(3 * size / SPEED + 1) for size in sizes]


def _against(velocity: np.ndarray, surroundings: int) -> np.ndarray:
    return velocity - cv2.blur(velocity, (surroundings, surroundings))


def _off_the_line(velocity: np.ndarray) -> np.ndarray:
    """Return the size of each velocity's part across the direction that most of them have."""
    probes = velocity[PROBE].reshape(-1, 2)
    probes = probes / np.sqrt(np.linalg.norm(probes, axis=1, keepdims=True) + SPEED)
    _, directions = np.linalg.eigh(probes.T @ probes)
    return np.abs(cv2.transform(velocity, directions[:, :1].T))


def _of_changes(before: _Side, after: _Side) -> list[np.ndarray]:
    """Return 11 planes."""
    differences = [
        *before.changes,
        *after.changes,
        *before.misfits,
        *after.misfits,
        cv2.max(before.flicker, after.flicker),
    ]
    return [cv2.log(difference / LEVELS + 1) for difference in differences]


def _of_picture(own: Viewpoint) -> list[np.ndarray]:
    """Return 6 planes: the picture, how well the flow can follow it, and where in it each cell lies."""
    luma = own.grey.astype(f32)
    height, width = luma.shape
    chromas = np.zeros((2, height, width), f32)
    if len(own.cells) == 3:
        chromas = own.cells[1:] - own.cells[1:].mean(axis=(1, 2), keepdims=True)
        chromas *= 6 / (own.cells[0].std() + 10)
    edges = cv2.morphologyEx(luma, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    across, down = cv2.split(cell_places(luma.shape))
    return [
        (luma - 128) / 45,
        *chromas,
        cv2.log(edges / (2 * LEVELS) + 1),
        np.abs(4 * across / width - 2),
        4 * down / height - 2,
    ]
