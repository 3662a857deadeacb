import csv
from fractions import Fraction

import numpy as np
import pytest
from footage import film, read_video, rms, scenery, write_video

from rpca_app import separate
from rpca_app.jobs.report.timeline import Timeline
from rpca_app.media.frames.layout import Frame
from rpca_app.scene.geometry.boxes import Box
from rpca_app.scene.tracking.events import Event, EventFinder


@pytest.mark.parametrize("level", [10, 220])
@pytest.mark.parametrize(("side", "rate"), [(10, 25), (30, 25), (30, 8)])
def test_a_plain_box_that_crosses_is_an_event_whether_dark_or_bright(level, side, rate):
    scene = np.repeat(scenery(120, 160)[None] / 2, 60, axis=0)
    lefts = [None] * 30 + [10 + step * side // 10 for step in range(30)]
    frames = film(scene, lefts, side=side, colour=(level,) * 3).frames
    (event,) = separate(frames, outputs=[], preview=False, fps=rate).report["events"]
    assert (event["first_frame"], event["last_frame"]) == (30, 59)


@pytest.mark.parametrize(
    ("codec", "options", "noise"),
    [("libx264", {"crf": "30"}, 4), ("libx264", {"crf": "23"}, 10), ("mpeg4", {"qmin": "12"}, 3)],
)
def test_an_empty_scene_gives_no_event(tmp_path, codec, options, noise):
    phase, across = np.linspace(0, 1, 200)[:, None, None, None], np.linspace(0, 1, 160)[:, None]
    scene = (2 * scenery(120, 160) - 120) * (1 - 0.3 * phase * across) * (1 + 0.1 * np.sin(6 * phase))
    video = write_video(
        tmp_path / "empty.mkv", film(scene, [None] * 200, noise=noise).frames, codec, options=options, gop_size=40
    )
    assert separate(video, outputs=[]).report["events"] == []


def test_events_under_a_variable_frame_rate_and_their_clips(tmp_path):
    lefts = [None] * 20 + list(range(10, 50, 2)) + [None] * 40 + list(range(70, 40, -1)) + [None] * 10
    times = np.cumsum([0, *np.random.default_rng(0).choice([20, 40, 150], 119)])
    truth = film(np.repeat(scenery()[None], 120, axis=0), lefts)
    report = separate(
        write_video(tmp_path / "a.mkv", truth.frames, times=times), tmp_path / "out", clips=True, start="5f"
    ).report
    rows = list(csv.DictReader((tmp_path / "out" / "events.csv").read_text().splitlines()))
    assert rows == [{key: str(value) for key, value in event.items()} for event in report["events"]]
    for event, (first, last, left, width) in zip(report["events"], [(20, 39, 10, 54), (80, 109, 41, 45)], strict=True):
        assert (event["first_frame"], event["last_frame"]) == (first, last)
        assert (event["start"], event["end"]) == pytest.approx(times[[first, last + 1]] / 1000)
        assert [event[key] for key in ("x", "y", "width", "height")] == pytest.approx([left, 24, width, 16], abs=2)
        assert event["peak_area"] == pytest.approx(256, rel=0.3)
        frames, stamps = read_video(tmp_path / "out" / event["clip"])
        assert rms(frames, truth.frames[first : last + 1]) <= 8
        np.testing.assert_allclose(stamps, (times[first : last + 1] - times[first]) / 1000, atol=1e-3)


def tenths(pattern):
    return [
        (Frame(None, number, Fraction(number, 10), Fraction(1, 10), ""), mark == "x")
        for number, mark in enumerate(pattern)
    ]


@pytest.mark.parametrize(
    ("pattern", "spans"),
    [
        ("xxx..xxx", [(0, 7)]),
        ("xxx...xxx", [(0, 2), (6, 8)]),
        (".xx....xxx", [(7, 9)]),
        ("x..x", []),
        ("x..x.x", [(0, 5)]),
    ],
)
def test_minimum_length_and_merge_gap(pattern, spans):
    finder = EventFinder(min_duration=0.3, merge_gap=0.2)
    for frame, active in tenths(pattern):
        if active:
            finder.add(Event.of_frame(frame, Box(0, 0, 2, 2), 4, {1}))
    assert [(event.first_frame, event.last_frame) for event in finder.all] == spans


def test_the_timeline_stays_small_and_keeps_its_peaks():
    timeline = Timeline()
    for frame, active in tenths("." * 1234 + "x" + "." * 5000):
        timeline.add(frame, 0.5 * active)
    assert len(timeline.peaks) <= 512
    assert np.flatnonzero(timeline.peaks).tolist() == [int(123.4 / timeline.step)]
