"""Looking at fewer frames must not change what is found, or where."""

from contextlib import closing
from fractions import Fraction

import cv2
import numpy as np
import pytest
from drawn import RECORDINGS, YARD, courtyard, passer_by
from footage import write_video

from rpca_app import separate
from rpca_app.media.frames.source import Selection
from rpca_app.media.video.reader import VideoSource

QUICK = {"outputs": [], "preview": False, "quick": True}
FAST = {"preset": "veryfast", "crf": "22", "g": "50", "x265-params": "log-level=none"}


def large(picture):
    return cv2.convertScaleAbs(cv2.resize(picture, (768, 432)))


@pytest.mark.parametrize(("name", "codec"), [("a.mp4", "libx264"), ("a.ts", "libx265"), ("a.avi", "mpeg4")])
def test_spaced_frames_are_the_very_frames_of_a_full_reading(tmp_path, name, codec):
    pictures = [cv2.convertScaleAbs(passer_by(YARD, number / 25, 1)) for number in range(110)]
    source = VideoSource(write_video(tmp_path / name, pictures, codec, options=FAST if "lib" in codec else None))
    selection = Selection(source, None, None, 1, gray=False)
    every = list(selection.frames())
    with closing(selection.frames(Fraction(3, 25))) as frames:
        spaced = list(frames)
    assert [frame.number for frame in spaced] == [*range(0, 110, 3), 109]
    for frame in spaced:
        assert frame.time == every[frame.number].time
        np.testing.assert_array_equal(frame.samples, every[frame.number].samples)
    assert source.warnings == []


def test_a_quick_look_reports_in_the_inputs_own_frames_and_pixels(tmp_path):
    video = write_video(tmp_path / "a.mp4", [large(passer_by(YARD, n / 25, 2)) for n in range(170)], options=FAST)
    full, quick = (separate(video, start=1, roi="200,0,568,432", **how).report for how in ({"outputs": []}, QUICK))
    assert (full["stride"], quick["stride"]) == (1, 3)
    for key in ("frames", "width", "height", "start", "duration", "warnings"):
        assert quick[key] == full[key]
    (event,), (true,) = quick["events"], full["events"]
    for key, tolerance in {"start": 0.15, "end": 0.15, "first_frame": 4, "x": 20, "y": 6, "height": 8}.items():
        assert event[key] == pytest.approx(true[key], abs=tolerance)
    assert event["peak_area"] == pytest.approx(true["peak_area"], rel=0.2)
    assert separate(video, end=1, **QUICK | {"outputs": ["mask"]}).mask.shape == (25, 432, 768)


@pytest.mark.parametrize("name", ["driving snow", "rain", "moth", "dashes", "two cross", "knock"])
def test_a_quick_look_at_thirty_frames_a_second(tmp_path, name):
    recording = RECORDINGS[name]._replace(rate=30)
    events = separate(recording.write(tmp_path / "a.mp4"), **QUICK).report["events"]
    np.testing.assert_allclose([(event["start"], event["end"]) for event in events], recording.events, atol=0.41)


def test_a_cut_is_found_to_the_frame_though_the_pass_ahead_skips(tmp_path, monkeypatch):
    reread, real = [], Selection.frames_numbered
    monkeypatch.setattr(Selection, "frames_numbered", lambda *given: reread.append(given) or real(*given))
    scenes = [large(YARD), large(courtyard(seed=7))]
    video = write_video(tmp_path / "a.mp4", [scenes[number >= 170] for number in range(335)], options=FAST)
    report = separate(video, start=1, outputs=[]).report
    assert ([change["frame"] for change in report["view_changes"]], report["events"]) == ([170], [])
    assert (report["frames"], len(reread)) == (310, 1)
