import csv
import json
import runpy
from fractions import Fraction
from itertools import pairwise

import cv2
import numpy as np
import pytest
from commands import ROOT
from drawn import RECORDINGS, YARD, courtyard, figure, passer_by
from footage import crossing, film, rms, scenery

from rpca_app import SettingError, separate
from rpca_app.media.frames.layout import Frame
from rpca_app.scene.foreground.blobs import Appearance
from rpca_app.scene.geometry.boxes import Box
from rpca_app.scene.tracking.detections import Detection, FrameGeometry
from rpca_app.scene.tracking.linking import Linker

SCRIPT = runpy.run_path(str(ROOT / "scripts/score/events.py"))
uncovered = SCRIPT["uncovered"]


def spans(report, kind="events"):
    return [(event["start"], event["end"]) for event in report[kind]]


@pytest.mark.parametrize("name", RECORDINGS)
def test_only_what_moves_is_an_event_and_changes_of_view_are_listed(name, tmp_path):
    recording = RECORDINGS[name]
    report = separate(recording.write(tmp_path / "a.mp4"), outputs=[]).report
    np.testing.assert_allclose(spans(report), recording.events, atol=0.41)
    assert [(change["time"], change["kind"]) for change in report["view_changes"]] == list(recording.changes)


def test_stains_that_a_key_frame_wipes_from_a_grey_floor_are_no_switch_to_infrared():
    frames = np.repeat(YARD.mean(axis=2, keepdims=True).round().repeat(3, axis=2)[None], 60, axis=0)
    stains = np.random.default_rng(0).integers(-1, 2, (12, 15)).repeat(16, axis=0).repeat(16, axis=1)[:180]
    frames[:30, ..., 2] += 3 * stains
    assert separate(frames.astype(np.uint8), outputs=[], fps=10).report["view_changes"] == []


def test_each_side_of_a_cut_has_its_own_background(tmp_path):
    background = separate(RECORDINGS["late cut"].write(tmp_path / "a.mp4")).background
    assert rms(background[:115], YARD) < 4
    assert rms(background[115:], courtyard(seed=7)) < 4


@pytest.mark.parametrize("window", [8, 30, 50])
@pytest.mark.parametrize("cut", [28, 33, 47, 61])
def test_a_cut_may_fall_anywhere_in_a_window(window, cut):
    scenes = np.rint([YARD, courtyard(seed=7)]).astype(np.uint8)
    frames = scenes[(np.arange(100) >= cut).astype(int)]
    result = separate(frames, fps=10, window=window)
    assert len(result.background) == 100
    assert result.report["events"] == []
    assert [change["frame"] for change in result.report["view_changes"]] == [cut]
    assert rms(result.background[cut + 12 :], scenes[1]) < 1


def test_two_who_cross_keep_their_numbers(tmp_path):
    result = separate(RECORDINGS["two cross"].write(tmp_path / "a.mp4"), tmp_path / "out", tracks=True)
    assert result.report["events"][0]["objects"] == 2
    rows = list(csv.DictReader((tmp_path / "out" / "tracks.csv").read_text().splitlines()))
    assert [tuple(map(float, row.values())) for row in rows] == result.tracks.tolist()
    for number in (1, 2):
        track = result.tracks[result.tracks["track"] == number]
        assert track["frame"].tolist() == list(range(20, 50))
        truth = np.interp(track["time"], [2, 5], [8, 232] if track["centre_x"][0] < 100 else [232, 8])
        np.testing.assert_allclose(track["centre_x"], truth, atol=4)


def thing(*sides, contrast=40, change=1):
    box = Box(*sides)
    return Detection(box, box.width * box.height, Appearance(0.9, np.zeros(3), contrast, 1, 0, 1, 1), change)


def linked(frames):
    linker = Linker(FrameGeometry(200, 100, cell=1, interval=0.1))
    for step, detections in enumerate(frames):
        linker.link(Frame(np.empty(0), step, Fraction(step, 10), Fraction(1, 10), ""), detections)
    return linker.tracks


@pytest.mark.parametrize(("contrast", "counts"), [(25, [2]), (8, [1, 1])])
def test_a_track_does_not_pass_on_to_the_faint_shade_that_its_object_leaves(contrast, counts):
    tracks = linked([[thing(20, 20, 60, 60)], [thing(24, 20, 64, 60, contrast=contrast)]])
    assert [track.count for track in tracks] == counts


def test_a_large_thing_that_covers_two_specks_gets_a_track_as_large_as_itself():
    specks = [[thing(40 + 3 * step, top, 46 + 3 * step, top + 6) for top in (20, 60)] for step in range(8)]
    arriving = [[*specks[-1], thing(80, 5, 160, 95)], [thing(55, 5, 135, 95)]]
    assert Box(55, 5, 135, 95) in [track.last.box for track in linked(specks[:-1] + arriving)]


def test_a_speck_that_vanishes_into_a_still_patch_does_not_move_on_inside_it():
    patch = thing(60, 20, 160, 60, change=0)
    nearing = [[patch, thing(22 + 2 * step, 38, 26 + 2 * step, 42)] for step in range(19)]
    _, speck = linked(nearing + [[patch]] * 8)
    assert speck.seen == Fraction(26, 10)
    assert speck.active == Fraction(18, 10)


def test_a_mask_stands_only_where_something_was_seen_and_a_flicker_is_no_track():
    footage = crossing(40)
    footage.frames[20] = np.rint(footage.background[20])
    footage.frames[10, 48:58, 60:70] = 255
    tracked, alone = separate(footage.frames), separate(footage.frames, per_frame=True)
    assert not tracked.mask[20].any()
    assert tracked.mask[[19, 21]].any(axis=(1, 2)).all()
    assert set(tracked.tracks["track"]) == {1}
    assert len(alone.tracks) == 0
    with pytest.raises(SettingError, match="per_frame"):
        separate(footage.frames, per_frame=True, tracks=True)


def test_what_stands_from_the_first_frame_makes_its_event_only_when_it_leaves():
    lefts = [10] * 40 + list(range(14, 80, 4)) + [None] * 100
    footage = film(np.repeat(scenery()[None], len(lefts), axis=0), lefts)
    result = separate(footage.frames, fps=10)
    assert result.mask[:40].any(axis=(1, 2)).all()
    np.testing.assert_allclose(spans(result.report), [(4, 5.7)], atol=0.21)


def test_a_short_rest_from_the_first_frame_is_no_part_of_the_event():
    lefts = [10] * 14 + list(range(14, 80, 4)) + [None] * 100
    footage = film(np.repeat(scenery()[None], len(lefts), axis=0), lefts)
    np.testing.assert_allclose(spans(separate(footage.frames, fps=10).report), [(1.4, 3.1)], atol=0.21)


def test_hard_shadows_that_sway_are_no_event_and_someone_who_crosses_them_is():
    rows, columns = np.indices(YARD.shape[:2], np.float32)
    blots = cv2.GaussianBlur(np.random.default_rng(5).normal(size=rows.shape), (0, 0), 3.5) > 0.03
    light = 1 - 0.45 * cv2.GaussianBlur(blots.astype(np.float32), (0, 0), 1) * (rows > 80)

    def picture(time):
        swing = np.float32(4 + 3 * np.sin(0.6 * time)) * np.sin(np.float32(3.4 * time) + columns / 70)
        shaded = YARD * cv2.remap(light, columns + swing, rows, cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT)[..., None]
        return passer_by(shaded, time, 16)

    frames = np.array([picture(step / 8) for step in range(170)]).astype(np.uint8)
    np.testing.assert_allclose(spans(separate(frames, outputs=[], fps=8).report), [(16, 19)], atol=0.41)


def test_raising_the_sensitivity_never_loses_an_event_and_what_falls_short_is_possible(tmp_path):
    video = RECORDINGS["moth"].write(tmp_path / "a.mp4")
    reports = {level: separate(video, outputs=[], sensitivity=level).report for level in (0.1, 0.3, 1, 3, 10)}
    for (level, lower), (_, higher) in pairwise(reports.items()):
        assert all(event["confidence"] >= round(1 / (1 + level**2), 3) for event in lower["events"])
        assert uncovered(spans(lower), spans(higher)) < 1e-6
        assert uncovered(spans(lower, "possible_events"), spans(higher) + spans(higher, "possible_events")) < 1e-6
    assert uncovered(spans(reports[10]), spans(reports[0.1])) > 1
    assert any(report["possible_events"] for report in reports.values())


def test_rain_is_activity_frame_by_frame(tmp_path):
    report = separate(RECORDINGS["rain"].write(tmp_path / "a.mp4"), per_frame=True).report
    assert spans(report) == [(0, 12)]


def test_photographs_in_no_order_are_not_tracked():
    places = np.random.default_rng(0).uniform((10, 30), (230, 150), (30, 2))
    result = separate(np.array([figure(YARD, x, y) for x, y in places]).astype(np.uint8))
    assert not result.report["tracked"]
    assert result.mask.any(axis=(1, 2)).all()


def test_the_overlay_shows_a_trail():
    frames = np.array([passer_by(YARD, step / 10, 0) for step in range(30)]).astype(np.uint8)
    overlay = separate(frames, outputs=["overlay"], fps=10).overlay[20]
    assert (overlay[105:118, 40:130] == (25, 255, 51)).all(axis=2).any(axis=0).all()


@pytest.mark.parametrize(("height", "width", "tall", "wide"), [(1080, 1920, 8, 12), (2160, 3840, 43, 14)])
def test_a_small_thing_in_a_large_frame_is_found(height, width, tall, wide, tmp_path):
    scene = cv2.resize(courtyard(height // 8, width // 8), (width, height))[..., 1].astype(np.uint8)
    frames = np.repeat(scene[None], 24, axis=0)
    for step in range(6, 18):
        frames[step, 500 : 500 + tall, 900 + 7 * step : 900 + 7 * step + wide] -= 55
    assert spans(separate(frames, tmp_path, outputs=[], fps=10).report) == [(0.6, 1.8)]


@pytest.mark.parametrize(
    ("name", "quick", "counts"),
    [
        pytest.param("people_one_by_one.mp4", False, [6], marks=pytest.mark.long),
        pytest.param("quiet_sun_comes_out.avi", False, [0], marks=pytest.mark.long),
        pytest.param("bottles_moved.mp4", True, range(4, 8), marks=pytest.mark.long),
        ("quiet_night_ir_rain.mp4", True, [0, 1]),
    ],
)
def test_real_recordings(real_data, name, quick, counts):
    truth = json.loads((real_data / "events" / "truth.json").read_text())[name]
    events = spans(separate(real_data / "events" / name, outputs=[], preview=False, quick=quick).report)
    assert uncovered(events, truth["may"]) <= 1.5
    assert uncovered(truth["must"], events) <= 0.5
    assert len(events) in counts


def test_trail_cameras(real_data):
    truths = json.loads((real_data / "trail" / "truth.json").read_text())
    scores = [SCRIPT["score"](SCRIPT["ours"](real_data / "trail" / name, True), truths[name]) for name in truths]
    verdicts = [score.verdict for score in scores]
    assert verdicts.count("found") >= 5
    assert "missed" not in verdicts
    assert sum(score.false for score in scores) <= 5


@pytest.mark.long
def test_a_mouse_is_one_track(real_data):
    result = separate(real_data / "lab" / "mouse.mp4", outputs=[])
    assert np.bincount(result.tracks["track"]).max() >= 0.95 * result.report["frames"]
