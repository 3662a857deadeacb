"""Examples for the motion network: drawn clips from moving cameras, as the product's own flow sees them."""

from unittest import mock

import cv2
import numpy as np

from rpca_app.scene.camera.viewpoints import viewpoints_of, with_neighbours
from rpca_app.scene.foreground.motion_features import BASELINES, PLANES, motion_features
from scripts.drawing.followed import FollowedScene
from scripts.train.labels import BACKGROUND, OBJECT, SHADOW

SHAPES = ((120, 216), (160, 288))
CELLS = (80, 144)
FRAMES = 22  # of a scene
BATCH = 8  # examples in a step of training
STEPS = 31  # in each unit, as the planes are stored in 8 bits
RECORD = np.dtype([("planes", np.int8, (PLANES, *CELLS)), ("labels", np.uint8, CELLS)])
# The planes that a mirror negates, those of the picture itself, and their order when time runs backwards.
ACROSS = np.s_[1:20:2]
LUMA = 31
CHROMAS = np.s_[32:34]
PICTURE = np.s_[31:34]
REVERSED = np.r_[6:12, 0:6, 12:20, 23:26, 20:23, 28:30, 26:28, 30:38, 39, 38, 41, 40, 43, 42, 44:48]


def examples_of(seed):
    """Return the examples from one scene, which depend on the seed alone."""
    rng = np.random.default_rng([2, seed])
    film = FollowedScene(rng, SHAPES[rng.integers(len(SHAPES))], FRAMES).film()
    chosen = [rng.integers(0, 7), rng.integers(7, 9), rng.integers(10, 12), rng.integers(13, 16)]
    with mock.patch("rpca_app.scene.camera.viewpoints.flow_shape", return_value=CELLS):
        viewpoints = list(viewpoints_of(iter(film.frames()), film.layout, film.layout))
    records = []
    for index, around in enumerate(with_neighbours(iter(viewpoints), max(BASELINES))):
        if index in chosen and (around.earlier or around.later):
            objects = cv2.resize(film.objects[index], CELLS[::-1], interpolation=cv2.INTER_AREA)
            shadows = cv2.resize(film.shadows[index], CELLS[::-1], interpolation=cv2.INTER_AREA)
            labels = np.select([objects > 0.4, shadows > 0.4], [OBJECT, SHADOW], BACKGROUND)
            records.append((np.rint(STEPS * motion_features(around)), labels))
    return np.array(records, RECORD)


def as_given(record):
    return record["planes"] * np.float32(1 / STEPS), record["labels"]


def varied(record, rng):
    """Return an example's planes and labels: perhaps mirrored, run backwards, and in other colours."""
    planes, labels = as_given(record)
    if rng.random() < 0.5:
        planes[ACROSS] *= -1
        planes = planes[..., ::-1]
        labels = labels[:, ::-1]
    if rng.random() < 0.5:
        planes = planes[REVERSED]
    if rng.random() < 0.25:
        planes[LUMA] *= -1
    planes[CHROMAS] = rng.permutation(planes[CHROMAS]) * rng.choice([-1, 1], (2, 1, 1))
    if rng.random() < 0.25:  # a drawn subject is too easy to tell by its looks
        planes[PICTURE] = 0
    return planes, labels
