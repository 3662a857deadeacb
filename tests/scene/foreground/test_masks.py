import runpy

import numpy as np
import pytest
from commands import ROOT
from footage import crossing, f_measure, film, rms, scenery
from PIL import Image

from rpca_app import InputError, separate


def still_scene(count, height=64, width=96):
    return np.repeat(scenery(height, width)[None], count, axis=0)


def test_someone_who_stands_for_most_of_the_clip_stays_foreground():
    truth = film(still_scene(80), [10] * 60 + list(range(14, 74, 3)))
    result = separate(truth.frames)
    assert f_measure(result.mask, truth.mask) >= 0.9
    assert rms(result.background, truth.background) <= 1


@pytest.mark.parametrize("grey", [10, 125, 250])
@pytest.mark.parametrize("speed", [1, 3])
def test_a_plain_square_on_a_busy_scene_leaves_no_trail(grey, speed):
    busy = np.random.default_rng(3).uniform(50, 200, (64, 96, 1)).repeat(3, 2)
    lefts = range(0, 80, speed)
    truth = film(np.repeat(busy[None], len(lefts), axis=0), lefts, colour=(grey,) * 3)
    result = separate(truth.frames)
    assert rms(result.background, truth.background) <= 1.5
    assert result.mask[truth.mask].mean() >= 0.8 * 255


def test_a_soft_shadow_is_not_an_object_but_a_grey_square_is():
    lefts, scene, (y, x) = range(0, 60, 2), still_scene(30), np.mgrid[:64, :96]
    for frame, left in zip(scene, lefts, strict=True):
        frame *= 1 - 0.25 * np.exp(-(((x - left - 24) / 14) ** 2 + ((y - 44) / 10) ** 2))[..., None]
    truth = film(scene, lefts)
    assert f_measure(separate(truth.frames).mask, truth.mask) >= 0.9
    flat = film(np.full((30, 64, 96, 3), 150.0), lefts, colour=(115, 115, 115))
    assert f_measure(separate(flat.frames).mask, flat.mask) >= 0.9


def test_restless_water_is_not_an_object():
    scene = still_scene(60)
    ripples = np.random.default_rng(2).normal(0, 25, (60, 7, 24)).repeat(3, 1).repeat(4, 2)
    scene[:, 43:] += ripples[..., None]
    truth = film(scene, range(60), top=12)
    assert f_measure(separate(truth.frames).mask, truth.mask) >= 0.9


def test_a_flash_of_two_frames_is_background():
    scene = still_scene(300)
    scene[151:153] *= 1.5
    result = separate(film(scene, [None] * 300).frames)
    assert not result.mask.any()
    assert rms(result.background[151:153], scene[151:153].clip(0, 255)) <= 1.5


def test_a_pool_of_lamplight_is_background():
    scene, (y, x) = 0.6 * still_scene(60), np.mgrid[:64, :96]
    pool = 1 / (1 + np.exp((np.hypot(x - 35, y - 35) - 22) / 2))
    scene[20:45] *= 1 + pool[..., None] * (0.9, 0.8, 0.5)
    truth = film(scene, [(4 * number) % 80 for number in range(60)])
    result = separate(truth.frames)
    assert f_measure(result.mask, truth.mask) >= 0.9
    assert rms(result.background, truth.background) <= 2


def test_sensitivity_and_min_area():
    scene = np.repeat(scenery()[None] * 2 - 140, 30, axis=0)
    scene[:, 20:44] = 100  # a plain road through a scene of ordinary contrast
    faint = film(scene, range(0, 60, 2), colour=(110, 110, 110))
    low, usual, high = (separate(faint.frames, sensitivity=level).mask > 0 for level in (0.3, 1, 3))
    assert (low <= usual).all()
    assert (usual <= high).all()
    assert low.sum() < 0.9 * usual.sum() < 0.9 * high.sum()
    assert f_measure(high, faint.mask) >= 0.9
    assert separate(crossing().frames, min_area=200).mask.any(axis=(1, 2)).all()
    assert not separate(crossing().frames, min_area=400).mask.any()


@pytest.mark.parametrize("region", ["0,0,48,64", "0,0 47,0 47,63 0,63", [0, 0, 48, 64], "picture"])
def test_regions_as_rectangles_polygons_and_pictures(tmp_path, region):
    if region == "picture":
        region = tmp_path / "left.png"
        Image.fromarray(np.tile(np.arange(96) < 48, (64, 1))).save(region)
    frames = crossing().frames
    everything, inside, outside = (
        separate(frames, **options).mask for options in ({}, {"roi": region}, {"ignore": region})
    )
    np.testing.assert_array_equal(inside[..., :48], everything[..., :48])
    np.testing.assert_array_equal(outside[..., 48:], everything[..., 48:])
    assert not inside[..., 48:].any()
    assert not outside[..., :48].any()
    assert not separate(frames, roi=region, scale=0.5).mask[..., 24:].any()


def test_regions_that_cannot_be_meant_are_refused(tmp_path):
    Image.new("L", (10, 10)).save(tmp_path / "small.png")
    causes = {
        "500,500,9,9": "outside",
        "0,0,96,64": "nothing to watch",
        tmp_path / "small.png": "10x10",
        "no.png": "no.png",
    }
    for region, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            separate(crossing(5).frames, ignore=region)


MOG2 = {
    **{"highway": 0.776, "canoe": 0.786, "traffic": 0.741, "Board": 0.377, "CAVIAR2": 0.547, "CaVignal": 0.425},
    **{"HallAndMonitor": 0.394, "HighwayI": 0.476, "IBMtest2": 0.913, "bottle": 0.222, "freeway": 0.189, "peds": 0.023},
}


@pytest.mark.long
def test_real_clips_as_they_are_and_under_changing_light(real_data):
    script, scores = runpy.run_path(str(ROOT / "scripts/score/masks.py")), {}
    for name, rival in MOG2.items():
        frames, labels = script["load"](real_data / "clips" / name)
        scores[name] = script["f_measure"](script["ours"]()(frames), labels)
        assert scores[name] >= rival, name
        if name in ("HighwayI", "IBMtest2"):
            assert script["f_measure"](script["ours"]()(script["relit"](frames)), labels) >= scores[name] - 0.05, name
    assert scores["highway"] >= 0.95
    assert np.mean(list(scores.values())) >= 0.87
