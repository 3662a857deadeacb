import cv2
import numpy as np
import pytest
from footage import f_measure, film, rms, scenery

from rpca_app import separate


def through_a_moving_camera(offsets):
    world = scenery(240, 480).astype(np.float32)
    return np.array([cv2.getRectSubPix(world, (160, 120), (120 + x, 120 + y)) for x, y in offsets])


def test_camera_shake_is_followed():
    truth = film(through_a_moving_camera(np.random.default_rng(0).uniform(-4, 4, (40, 2))), range(20, 140, 3), top=50)
    result = separate(truth.frames)
    assert result.report["solves"][0]["stabilised"]
    assert result.report["warnings"] == []
    assert f_measure(result.mask, truth.mask) >= 0.9
    assert rms(result.background[:, 8:-8, 8:-8], truth.background[:, 8:-8, 8:-8]) <= 2.5


@pytest.mark.parametrize("gains", [np.ones(40), np.repeat([0.7, 1.2], 20)], ids=["steady light", "lamp"])
def test_the_margins_that_a_shaking_camera_often_misses_are_learned_from_the_frames_that_show_them(gains):
    scenes = through_a_moving_camera(np.random.default_rng(1).uniform(-4, 4, (40, 2))) * gains[:, None, None, None]
    truth = film(scenes, range(20, 140, 3), top=50)
    result = separate(truth.frames)
    is_margin = np.pad(np.zeros((104, 144), bool), 8, constant_values=True)
    assert np.count_nonzero(((result.mask > 0) & (truth.mask == 0))[:, is_margin]) <= 10
    assert rms(result.background[:, is_margin], truth.background[:, is_margin]) <= 4


@pytest.mark.parametrize("speed", [1.0, 4.0])
def test_a_pan_is_not_taken_for_shake(speed):
    frames = film(through_a_moving_camera([(speed * step, 0) for step in range(60)]), [None] * 60).frames
    assert separate(frames).report["camera"] == "moving"
