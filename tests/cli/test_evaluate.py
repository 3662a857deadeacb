import json

import numpy as np
import pytest
from footage import crossing
from PIL import Image


def save(folder, pictures):
    folder.mkdir()
    for name, picture in pictures.items():
        Image.fromarray(np.array(picture, np.uint8)).save(folder / f"{name}.png")


def test_scores_follow_the_label_convention(cli, tmp_path):
    save(
        tmp_path / "truth", {"gt002": [[255, 255, 255, 0, 50, 85, 170, 0]], "gt003": [[255, 255, 0, 0, 0, 0, 170, 85]]}
    )
    save(
        tmp_path / "masks",
        {"in001": [[255] * 8], "in002": [[255, 255, 0, 255, 255, 255, 255, 0]], "in003": [[1] + [0] * 7]},
    )
    score = json.loads(cli("evaluate", "masks", "truth", "--json", "-o", "out").out)
    assert [score[key] for key in ("tp", "fp", "fn", "tn", "frames")] == [3, 2, 2, 5, 2]
    assert [score[key] for key in ("precision", "recall", "f_measure")] == pytest.approx([0.6] * 3)
    colours = {colour for _, colour in Image.open(tmp_path / "out" / "errors.png").getcolors(1 << 16)}
    assert {(255, 70, 50), (60, 130, 255)} <= colours


def test_a_mask_video_against_numbered_labels(cli, clip, tmp_path):
    cli("separate", clip, "--outputs", "mask")
    masks = 255 * crossing().mask
    save(tmp_path / "all", {f"gt{number + 1}": mask for number, mask in enumerate(masks)})
    save(tmp_path / "some", {f"gt{number + 100}": masks[number] for number in (5, 20)})
    assert json.loads(cli("evaluate", "clip_rpca", "all", "--json").out)["recall"] >= 0.99
    cli("evaluate", "clip_rpca", "some").assert_refused("--offset")
    assert json.loads(cli("evaluate", "clip_rpca", "some", "--offset", 100, "--json").out)["recall"] >= 0.99


def test_masks_that_do_not_match_are_refused(cli, tmp_path):
    save(tmp_path / "truth", {f"gt{number}": np.zeros((4, 4)) for number in (1, 2, 3)})
    save(tmp_path / "few", {f"in{number}": np.zeros((4, 4)) for number in (1, 3)})
    save(tmp_path / "large", {f"in{number}": np.zeros((8, 8)) for number in (1, 2, 3)})
    save(tmp_path / "photos", {f"in{number}": np.full((4, 4), 120) for number in (1, 2, 3)})
    cli("evaluate", "truth", "photos").assert_refused("photos", "labels")
    cli("evaluate", "few", "truth").assert_refused("no mask for frame 2")
    cli("evaluate", "large", "truth").assert_refused("8x8", "4x4")
