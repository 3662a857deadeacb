import numpy as np
import pytest
from drawn import NIGHT, YARD, Recording, passer_by
from footage import write_video

from rpca_app import separate


def outages(video):
    report = separate(video, outputs=[], preview=False, quick=True).report
    assert len([line for line in report["warnings"] if "was missed" in line]) == len(report["outages"])
    return [(outage["kind"], round(outage["start"]), round(outage["end"])) for outage in report["outages"]]


@pytest.mark.parametrize(("kind", "level"), [("covered", 15), ("covered", 110), ("blinded", 252)])
def test_a_picture_that_goes_blank_is_an_outage(kind, level, tmp_path):
    recording = Recording(lambda time: 0 * YARD + level if 4 <= time < 10 else YARD, 14, [])
    assert outages(recording.write(tmp_path / "a.mp4")) == [(kind, 4, 10)]


def test_a_frozen_picture_is_an_outage(tmp_path):
    frames = np.clip(YARD + np.random.default_rng(0).normal(0, 4, (110, *YARD.shape[:2], 1)), 0, 255).astype(np.uint8)
    frames[20:90] = frames[20]
    assert outages(write_video(tmp_path / "a.mp4", frames, times=200 * np.arange(110))) == [("frozen", 4, 18)]


@pytest.mark.parametrize(
    "draw",
    [lambda time: NIGHT, lambda time: passer_by(0 * YARD + 110, time), lambda time: YARD * (not 5 <= time < 5.5)],
    ids=["a quiet night", "a plain wall", "a blink"],
)
def test_a_camera_that_sees_has_none(draw, tmp_path):
    assert outages(Recording(draw, 25, [], rate=8).write(tmp_path / "a.mp4")) == []
