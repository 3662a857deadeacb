"""A drawn camera that pans and zooms over a photograph."""

import runpy

import cv2
import numpy as np
import pytest
from commands import ROOT
from drawn import courtyard, figure
from footage import f_measure, rms
from PIL import Image

from rpca_app import separate

PHOTOGRAPH = np.asarray(Image.open(ROOT / "data" / "sample_scene.png").convert("RGB").resize((768, 512)), np.float32)
WIDTH, HEIGHT = 256, 176
STEPS = np.arange(60)


def shot(world, x, y, zoom=1.0):
    """What a camera sees when it looks at (x, y)."""
    matrix = np.array([[1 / zoom, 0, x - WIDTH / 2 / zoom], [0, 1 / zoom, y - HEIGHT / 2 / zoom]])
    return cv2.warpAffine(world, matrix, (WIDTH, HEIGHT), flags=cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP).clip(0, 255)


def filmed(pictures):
    pictures = np.array(list(pictures))
    return np.rint(pictures + np.random.default_rng(0).normal(0, 1.5, pictures.shape)).clip(0, 255).astype(np.uint8)


def psnr(found, truth):
    return 20 * np.log10(255 / rms(found, truth))


MOVES = {
    "pan": [(200 + 3.3 * step, 250 + 6 * np.sin(step / 7), 1.0) for step in STEPS],
    "zoom": [(380, 250, 0.8 * 1.012**step) for step in STEPS],
}


@pytest.mark.parametrize("move", MOVES)
def test_the_background_follows_the_view_without_the_subject(move):
    places = 270 + 2 * STEPS if move == "pan" else 325 + 1.8 * STEPS
    truth = np.array([shot(PHOTOGRAPH, *view) for view in MOVES[move]])
    seen = np.array([shot(figure(PHOTOGRAPH, x, 250, 1.4), *view) for x, view in zip(places, MOVES[move], strict=True)])
    result = separate(filmed(seen))
    assert (result.report["camera"], result.report["warnings"]) == ("moving", [])
    assert psnr(result.background, truth) >= 32
    assert f_measure(result.mask, np.abs(seen - truth).max(axis=3) > 20) >= 0.85
    (event,) = result.report["events"]
    assert (event["objects"], event["duration"]) == (1, pytest.approx(2.4, abs=0.2))


@pytest.mark.parametrize("move", MOVES)
def test_the_cameras_own_motion_is_no_event(move):
    result = separate(filmed(shot(PHOTOGRAPH, *view) for view in MOVES[move]))
    assert result.report["events"] == []
    assert not result.mask.any()


@pytest.mark.parametrize("thickness", [1, 14])
def test_a_black_border_that_travels_with_the_camera_is_no_object(thickness):
    frames = filmed(shot(PHOTOGRAPH, *view) for view in MOVES["zoom"][::-1])
    frames[:, -thickness:] = frames[:, :, -thickness:] = 0
    result = separate(frames)
    assert (result.report["camera"], result.report["events"]) == ("moving", [])
    assert not result.mask.any()


def test_the_plate_of_a_pan_is_its_panorama():
    pictures = (shot(figure(PHOTOGRAPH, 330 + step, 250), 200 + 4 * step, 250) for step in STEPS)
    (plate,) = separate(filmed(pictures), outputs=["plate"]).plates
    assert plate.shape[:2] == pytest.approx((HEIGHT, WIDTH + 4 * 59), abs=6)
    errors = cv2.matchTemplate(PHOTOGRAPH, plate[8:-8, 8:-8].astype(np.float32), cv2.TM_SQDIFF)
    assert np.sqrt(errors.min() / plate[8:-8, 8:-8].size) < 6


def test_the_end_of_a_window_does_not_interrupt_a_moving_camera():
    frames = filmed(shot(figure(PHOTOGRAPH, 250 + step, 250), 200 + 4 * step, 250) for step in range(22))
    result = separate(frames, outputs=["plate", "mask"], camera="moving", window=20)
    assert (len(result.plates), result.report["camera_lost"]) == (1, [])
    assert result.mask.any(axis=(1, 2)).all()


def test_a_patrolling_camera_holds_moves_and_holds():
    def picture(time):
        world = figure(PHOTOGRAPH, 330 + 70 * (time - 8), 250) if 8 <= time < 10 else PHOTOGRAPH
        return shot(world, np.interp(time, [3, 6], [200, 400]), 250)

    report = separate(filmed(map(picture, np.arange(110) / 10)), fps=10).report
    assert report["camera"] == "mixed"
    assert [change["kind"] for change in report["view_changes"]] == ["move", "rest"]
    assert [change["time"] for change in report["view_changes"]] == pytest.approx([3, 6], abs=0.3)
    assert [(event["start"], event["end"]) for event in report["events"]] == [(8, 10)]


def test_over_blank_sky_the_camera_is_lost_and_says_so():
    world = courtyard(200, 1500)
    world[:, 500:1050] = (150, 180, 230)
    result = separate(filmed(shot(world, 130 + 14 * step, 100) for step in range(88)))
    (lost,) = result.report["camera_lost"]
    assert (lost["start"], lost["end"]) == pytest.approx((1.4, 2.3), abs=0.3)
    assert "could not be followed" in result.report["warnings"][0]
    assert not result.mask.any()


def test_the_choice_can_be_overridden():
    pan, still = filmed(shot(PHOTOGRAPH, *view) for view in MOVES["pan"]), filmed([shot(PHOTOGRAPH, 300, 250)] * 12)
    report = separate(pan, camera="fixed").report
    assert report["camera"] == "fixed"
    assert "pans" in report["warnings"][0]
    assert separate(still).report["camera"] == "fixed"
    assert separate(still, camera="moving").report["camera"] == "moving"


@pytest.mark.parametrize("name", ["car-shadow", pytest.param("tennis", marks=pytest.mark.long)])
def test_real_hand_held_clips(real_data, name):
    script = runpy.run_path(str(ROOT / "scripts/score/masks.py"))
    frames, labels = script["load"](real_data / "moving" / name)
    assert script["f_measure"](script["ours"]()(frames), labels) >= 0.85
