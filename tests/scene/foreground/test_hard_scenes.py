import runpy

import cv2
import numpy as np
import pytest
from commands import ROOT
from drawn import YARD, courtyard, walker_with_a_shadow
from footage import f_measure, film

from rpca_app import separate


def test_a_faint_object_in_fog_is_found():
    fog = np.repeat(190 + (YARD[None] - 120) / 10, 40, axis=0)
    truth = film(fog, range(20, 220, 5), top=80, side=10, noise=1, colour=(183, 183, 183))
    assert f_measure(separate(truth.frames).mask, truth.mask) >= 0.8


def test_slow_particles_on_a_plain_field_are_found_and_leave_the_background():
    rng = np.random.default_rng(0)
    places = rng.uniform(10, (310, 230), (120, 2)) + np.cumsum(rng.normal(0, 1.0, (80, 120, 2)), axis=0)
    dots = np.zeros((80, 240, 320), np.float32)
    for frame, points in zip(dots, np.rint(places).astype(int).tolist(), strict=True):
        for point in points:
            cv2.circle(frame, point, 2, 1, -1)
    field = 130 - 14 * np.array([cv2.GaussianBlur(frame, (0, 0), 1) for frame in dots])
    result = separate(np.rint(field + rng.normal(0, 0.8, field.shape)).astype(np.uint8))
    assert (result.mask[dots > 0] > 0).mean() > 0.75
    assert (result.mask[field > 129.5] > 0).mean() < 0.01
    assert np.mean(result.background < 126) < 0.003


def test_a_dense_field_of_particles_that_hardly_drift_is_found_in_every_frame():
    rng = np.random.default_rng(0)
    places = rng.uniform(0, (200, 150), (600, 2)) + np.cumsum(rng.normal(0.03, 0.25, (60, 600, 2)), axis=0)
    depths = rng.uniform(20, 130, 600)
    dots = np.zeros((60, 150, 200), np.float32)
    for frame, (columns, rows) in zip(dots, np.rint(places).astype(int).transpose(0, 2, 1), strict=True):
        frame[rows % 150, columns % 200] = depths
    field = 130 - np.array([cv2.GaussianBlur(frame, (0, 0), 1) for frame in dots])
    result = separate(np.rint(field + rng.normal(0, 0.8, field.shape)).astype(np.uint8))
    found = [np.mean(mask[frame > 90] > 0) for mask, frame in zip(result.mask, dots, strict=True)]
    assert min(found) > 0.25  # some never leave their place, and so are the background
    assert np.mean(result.mask[field > 129] > 0) < 0.01


@pytest.mark.long
def test_real_colloids_are_in_the_mask_of_every_frame(real_data):
    masks = separate(real_data / "lab/colloids.mp4", outputs=["mask"]).mask
    assert min(cv2.connectedComponents(mask)[0] for mask in masks) > 100


def test_a_hard_shadow_is_not_an_object():
    truth, _ = walker_with_a_shadow(0.45)
    assert f_measure(separate(truth.frames).mask, truth.mask) >= 0.85


def test_a_hard_shadow_beside_its_object_is_not_an_object():
    lefts, scene = range(0, 160, 4), np.repeat(YARD[None], 40, axis=0)
    for frame, left in zip(scene, lefts, strict=True):
        frame[90:104, left + 24 : left + 80] *= 0.45
    truth = film(scene, lefts, top=80, side=24)
    assert f_measure(separate(truth.frames).mask, truth.mask) >= 0.85


def test_a_dark_blurred_round_thing_on_a_plain_road_is_found():
    rng = np.random.default_rng(0)
    bodies = np.zeros((40, 240, 320), np.float32)
    for body, column in zip(bodies, range(-80, 400, 12), strict=True):
        cv2.ellipse(body, (column, 120), (55, 40), 20, 0, 360, 1, cv2.FILLED)
    road = 160 - 140 * np.array([cv2.GaussianBlur(body, (0, 0), 2) for body in bodies])
    result = separate(np.rint(road + rng.normal(0, 1.5, road.shape)).astype(np.uint8))
    assert f_measure(result.mask, bodies > 0) >= 0.9


def test_outlines_in_hd_are_good_to_a_pixel():
    scene = cv2.resize(courtyard(135, 240), (1920, 1080)).astype(np.uint8)
    masks = np.zeros((12, 1080, 1920), np.uint8)
    for number, mask in enumerate(masks):
        cv2.fillPoly(
            mask, [np.array([(0, 0), (61, 9), (35, 50), (70, 131), (3, 98)])], 1, offset=(101 + 45 * number, 402)
        )
    found = separate(np.where(masks[..., None], np.uint8([30, 30, 40]), scene), outputs=["mask"]).mask > 0
    edge = cv2.morphologyEx(masks[6], cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)) > 0
    wrong = found[6] != masks[6]
    assert np.count_nonzero(wrong & ~edge) <= 3
    assert wrong.sum() < 0.2 * edge.sum()


@pytest.mark.parametrize(
    ("name", "least"),
    [
        pytest.param("Foliage", 0.9, marks=pytest.mark.long),
        pytest.param("PeopleAndFoliage", 0.9, marks=pytest.mark.long),
        ("Toscana", 0.9),
        ("birds", 0.55),
        ("fog", 0.50),
        ("skiing", 0.65),
    ],
)
def test_real_hard_scenes(real_data, name, least):
    script = runpy.run_path(str(ROOT / "scripts/score/masks.py"))
    frames, labels = script["load"](real_data / "hard" / name)
    assert script["f_measure"](script["ours"]()(frames), labels) >= least
