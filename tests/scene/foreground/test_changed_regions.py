import cv2
import numpy as np
import pytest

from rpca_app.scene.background.noise import NoiseModel
from rpca_app.scene.background.residual import Residual
from rpca_app.scene.foreground.changed_regions import LEAST_CHANGE, MARGIN, STRIDE, changed_regions
from rpca_app.scene.foreground.features import Evidence

SHAPE = (135, 237)  # cells, which end in a part of a tile each way


def evidence_of(spots, plane=0, levels=60):
    picture = np.zeros((3, 2 * SHAPE[0], 2 * SHAPE[1]), np.float32)
    for top, left, side in spots:
        picture[plane, 2 * top : 2 * (top + side), 2 * left : 2 * (left + side)] = levels
    noise = NoiseModel(*np.ones((5, *SHAPE), np.float32), contrast=4.0)
    return Evidence(Residual(picture, np.zeros_like(picture)), noise)


def coverage(regions):
    counts = np.zeros(SHAPE, int)
    for region in regions:
        counts[region] += 1
    return counts


@pytest.mark.parametrize("seed", range(30))
def test_every_change_is_seen_once_with_its_margin(seed):
    rng = np.random.default_rng(seed)
    evidence = evidence_of(rng.integers(1, (*SHAPE, 20), (rng.integers(1, 25), 3)), plane=seed % 3)
    is_changed = np.abs(evidence.residual.coarse).max(axis=0) > 1.01 * LEAST_CHANGE
    regions = changed_regions(evidence)
    assert coverage(regions).max() == 1
    assert all(side.start % STRIDE == 0 for region in regions for side in region)
    for region in regions:
        own = is_changed & (coverage([region]) > 0)
        needed = cv2.dilate(own.view(np.uint8), np.ones((2 * MARGIN + 1,) * 2, np.uint8))
        assert needed[region].sum() == needed.sum()
    assert coverage(regions)[is_changed].all()


def test_the_ground_between_things_in_a_diagonal_row_is_left_out():
    row = [(5 + 22 * step, 5 + 22 * step, 8) for step in range(6)]
    assert coverage(changed_regions(evidence_of(row))).sum() < 0.4 * 128**2


def test_a_long_line_of_evenly_spaced_things_is_cut_into_as_many_regions():
    picture = np.zeros((1, 2, 2 * 80 * 1200), np.float32)
    picture[..., 80::160] = 200
    noise = NoiseModel(*np.ones((5, 1, 80 * 1200), np.float32), contrast=4.0)
    assert len(changed_regions(Evidence(Residual(picture, np.zeros_like(picture)), noise))) == 1200


def test_a_picture_within_its_noise_has_no_regions():
    assert changed_regions(evidence_of([(50, 50, 20)], levels=0.9 * LEAST_CHANGE)) == []


@pytest.mark.parametrize(("levels", "is_seen_again"), [(8, False), (60, True)])
def test_a_change_that_was_dismissed_is_seen_again_only_if_it_is_strong(levels, is_seen_again):
    evidence = evidence_of([(50, 50, 20)], levels=levels)
    assert changed_regions(evidence, dismissed=np.zeros_like(evidence.residual.coarse))
    assert bool(changed_regions(evidence, dismissed=evidence.residual.coarse)) == is_seen_again
