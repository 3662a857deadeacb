"""Scenes that are hidden more often than not, and the plate that shows them empty."""

import json

import cv2
import imagecodecs
import numpy as np
import pytest
from drawn import YARD, courtyard, figure
from footage import f_measure, rms
from PIL import Image

from rpca_app import separate


def photographed(pictures, noise=1.5):
    pictures = np.array(pictures)
    return np.rint(pictures + np.random.default_rng(0).normal(0, noise, pictures.shape)).clip(0, 255).astype(np.uint8)


def test_leaves_that_hide_most_of_the_scene_are_foreground():
    rng, masks = np.random.default_rng(1), np.zeros((60, *YARD.shape[:2]), np.uint8)
    for mask in masks:
        for x, y, angle in rng.integers(0, (240, 180, 180), (12, 3)).tolist():
            cv2.ellipse(mask, (x, y), (50, 25), angle, 0, 360, 1, -1)
    assert masks.mean() > 0.55
    leaves = [(40, 90, 30) + courtyard(seed=seed) / 3 - 40 for seed in range(1, 7)]
    frames = photographed(
        [np.where(mask[..., None], np.roll(leaves[n % 6], 17 * n, 1), YARD) for n, mask in enumerate(masks)]
    )
    result = separate(frames, outputs=["mask", "plate"])
    assert np.mean(np.abs(result.plate - YARD).max(axis=2) > 10) < 0.005
    assert f_measure(result.mask, masks > 0) > 0.93


def tourists(at_the_fountain):
    """Seven photographs; in the first few, one spot is taken, each time by someone else."""
    rng, photographs = np.random.default_rng(2), []
    for number in range(7):
        picture = figure(YARD, 20 + 33 * number, 150)
        if number < at_the_fountain:
            stranger = cv2.resize(rng.uniform(0, 255, (3, 2, 3)).astype(np.float32), (40, 70))
            picture[30:100, 100:140] = stranger
        photographs.append(picture * (1 + 0.04 * (number % 3 - 1)))
    return photographed(photographs)


def test_two_clear_photographs_of_seven_are_enough(tmp_path):
    report = separate(tourists(5), tmp_path, outputs=["plate"]).report
    assert (report["outputs"], report["warnings"]) == ({"plate": "plate.png"}, [])
    assert np.mean(np.abs(np.asarray(Image.open(tmp_path / "plate.png")) - YARD).max(axis=2) > 20) < 0.001


def test_a_spot_that_was_never_seen_is_named():
    (warning,) = separate(tourists(7)).report["warnings"]
    box = [int(side) for side in warning.split("within ")[1].split()[0].split(",")]
    assert box == pytest.approx([100, 30, 40, 70], abs=20)


@pytest.mark.parametrize(
    ("kind", "names"), [("uint8", ["plate.png", "plate_2.png"]), ("float32", ["plate.tiff", "plate_2.tiff"])]
)
def test_each_view_has_a_plate(tmp_path, kind, names):

    scenes = [YARD, courtyard(seed=7)]
    frames = photographed([figure(scenes[number // 20], 8 + 11 * (number % 20)) for number in range(40)]).astype(kind)
    assert list(separate(frames, tmp_path, outputs=["plate"], fps=10).report["outputs"].values()) == names
    for name, scene in zip(names, scenes, strict=True):
        assert rms(imagecodecs.imread(tmp_path / name), scene) < 1.5


def test_evaluate_scores_a_background(cli, tmp_path):
    separate(tourists(0), tmp_path / "out", outputs=["plate"])
    plate = np.asarray(Image.open(tmp_path / "out" / "plate.png"))
    Image.fromarray(plate).save(tmp_path / "same.png")
    Image.fromarray(plate + np.uint8(4)).save(tmp_path / "brighter.png")
    same, brighter = (
        json.loads(cli("evaluate", "--background", "out", f"{name}.png", "--json").out) for name in ("same", "brighter")
    )
    assert (same["mae"], same["psnr"], same["ssim"]) == (0, 100, pytest.approx(1))
    assert (brighter["mae"], brighter["psnr"]) == pytest.approx((4, 20 * np.log10(255 / 4)))
    assert 0.99 < brighter["ssim"] < 1
    Image.fromarray(plate[:50]).save(tmp_path / "cut.png")
    cli("evaluate", "--background", "out", "cut.png").assert_refused("240x180", "240x50")
