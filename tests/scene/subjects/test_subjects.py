"""Subjects that stay in one place for long, before scenes whose empty view is known."""

from functools import cache

import cv2
import numpy as np
import pytest
from drawn import courtyard

from rpca_app import separate
from scripts.score import backgrounds
from scripts.score.masks import load

WIDTH, HEIGHT = 256, 160
WORLD = (
    courtyard(HEIGHT, 700, seed=3)
    + 10 * cv2.blur(np.random.default_rng(1).normal(size=(HEIGHT, 700)), (2, 2))[..., None]
)
FUR = (95, 55, 25) + 40 * cv2.blur(np.random.default_rng(2).normal(size=(HEIGHT, WIDTH)), (3, 3))[..., None]


def shifted(picture, across):
    return cv2.warpAffine(picture.astype(np.float32), np.float32([[1, 0, across], [0, 1, 0]]), (WIDTH, HEIGHT))


def animal(frame):
    """How much of each pixel it covers: a body on four legs, which swing."""
    cover = cv2.ellipse(np.zeros((HEIGHT, WIDTH), np.float32), ((128, 75), (90, 46), 0), 1, -1)
    cv2.circle(cover, (178, 60), 15, 1, -1)
    for leg, x in enumerate((98, 110, 146, 158)):
        cv2.line(cover, (x, 85), (round(x + 8 * np.sin(frame / 4 + 3 * leg)), 122), 1, 9)
    return cover[..., None]


@cache
def footage(frames, pan, drift=0.0):
    """The frames, the empty views, and where the animal is. It keeps its place in the picture, but for `drift`."""
    empty = np.array([shifted(WORLD, -pan * frame) for frame in range(frames)])
    offsets = drift * (np.arange(frames) - frames / 2)
    covers = np.array([shifted(animal(frame), offset)[..., None] for frame, offset in enumerate(offsets)])
    furs = np.array([shifted(FUR, offset) for offset in offsets])
    pictures = empty + covers * (furs - empty) + np.random.default_rng(0).normal(0, 1.5, (frames, HEIGHT, WIDTH, 1))
    return np.rint(pictures).clip(0, 255).astype(np.uint8), empty, covers[..., 0] > 0.5


def differs(some, others):
    return np.abs(some.astype(np.float32) - others).max(axis=3) > 20


def test_a_slow_subject_that_the_camera_follows_leaves_the_background():
    frames, empty, is_covered = footage(130, pan=1.3)
    result = separate(frames, outputs=["background", "mask", "clean"])
    assert differs(result.background, empty)[is_covered].mean() < 0.05
    assert differs(result.clean, empty)[is_covered].mean() < 0.05
    assert (result.mask[is_covered] > 0).mean() > 0.9
    assert result.report["made_up"] < 0.002


def test_ground_that_shows_only_briefly_behind_a_subject_is_used(real_data):
    shoot = backgrounds.SHOOTS["the camera follows it quickly"]
    staged = backgrounds.filmed(shoot, *load(real_data / "harder" / "bear"))
    result = separate(staged.frames, outputs=["background"])
    assert differs(result.background, staged.empty)[staged.is_covered].mean() < 0.03
    assert result.report["made_up"] < 0.005


def test_an_iterable_does_as_well_as_an_array():
    frames, empty, is_covered = footage(60, pan=3)
    background = separate(iter(frames), outputs=["background"]).background
    assert differs(background, empty)[is_covered].mean() < 0.05


def test_ground_that_no_frame_shows_is_made_up_steadily_and_named():
    frames, empty, is_covered = footage(40, pan=1.2)
    result = separate(frames, outputs=["background", "made_up"], camera="moving")
    is_made_up = result.made_up > 0
    assert is_made_up[20, 65:85, 115:140].all()
    assert result.report["made_up"] == pytest.approx(is_made_up.mean(), rel=0.2)
    assert any("was made up" in warning for warning in result.report["warnings"])
    assert (~differs(result.background, frames))[is_covered].mean() < 0.05
    patches = [shifted(result.background[frame], 1.2 * (frame - 20))[65:85, 115:140] for frame in range(40)]
    assert np.abs(np.diff(patches, axis=0)).mean(axis=(1, 2, 3)).max() < 4
    assert np.std(patches[20], axis=(0, 1)).min() > np.std(empty[20, 65:85, 115:140], axis=(0, 1)).min() / 3


def test_parts_that_must_add_up_get_nothing_made_up():
    frames, _, _ = footage(40, pan=1.2)
    result = separate(frames, outputs=["background", "sparse", "noise", "made_up"], camera="moving")
    np.testing.assert_allclose(result.background + result.sparse + result.noise, frames, atol=0.01)
    assert (result.report["made_up"], result.made_up.any()) == (0, False)
    assert any("still holds what hides it" in warning for warning in result.report["warnings"])


def test_a_subject_that_creeps_past_a_fixed_camera_leaves_the_plate():
    frames, empty, is_covered = footage(90, pan=0, drift=1.5)
    result = separate(frames, outputs=["background", "plate"])
    assert result.report["camera"] == "fixed"
    assert differs(result.background, empty)[is_covered].mean() < 0.03
    assert differs(result.plate[None], empty[:1]).mean() < 0.005


@pytest.mark.parametrize("name", ["libby", pytest.param("goat", marks=pytest.mark.long)])
def test_strong_parallax_is_warned_of(real_data, name):
    report = separate(real_data / "harder" / name / "input", outputs=[], preview=False).report
    assert report["parallax"]
    assert any(warning.startswith("parallax is strong") for warning in report["warnings"])
