import numpy as np
import pytest
from footage import crossing

from rpca_app import separate
from rpca_app.scene.foreground.belief import Belief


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
