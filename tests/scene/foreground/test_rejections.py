import numpy as np
import pytest
from footage import crossing, f_measure

from rpca_app import separate
from rpca_app.scene.foreground.belief import CERTAIN, Belief, belief_of


def test_what_the_network_believes_in_where_nothing_differs_is_not_in_the_mask(monkeypatch):
    def fanciful(evidence, regions):
        belief = belief_of(evidence, regions)
        belief.objects[48:60, 30:60] = CERTAIN
        return belief

    truth = crossing()
    monkeypatch.setattr("rpca_app.scene.foreground.detector.belief_of", fanciful)
    assert f_measure(separate(truth.frames).mask, truth.mask) > 0.9


def test_a_solid_thing_that_the_network_rejects_is_reported_with_its_time_and_place(monkeypatch):
    def blind(evidence, regions):
        return Belief(*np.zeros((2, *evidence.residual.shape), np.uint8))

    frames = crossing().frames
    assert separate(frames).report["unexplained"] == []
    monkeypatch.setattr("rpca_app.scene.foreground.detector.belief_of", blind)
    report = separate(frames).report
    (row,) = report["unexplained"]
    assert (row["start"], row["end"]) == pytest.approx((0, 1.2), abs=0.15)
    assert [row[key] for key in ("x", "y", "width", "height")] == pytest.approx([0, 24, 96, 16], abs=8)
    assert report["warnings"][0].startswith("something solid differs from the background but is not in the mask")
