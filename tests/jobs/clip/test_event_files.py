import json
import os
from dataclasses import replace
from fractions import Fraction

import numpy as np
from footage import film, read_video, scenery, write_video
from PIL import Image

from rpca_app import separate
from rpca_app.jobs.clip.render.thumbnails import BOX_COLOUR
from rpca_app.media.frames.layout import Frame
from rpca_app.scene.geometry.boxes import Box
from rpca_app.scene.tracking.events import Event


def recording(path, lefts):
    return write_video(path, film(np.repeat(scenery(240, 320)[None], len(lefts), axis=0), lefts, 100, 40).frames)


def box_of(picture, colour):
    return Box.around((np.abs(np.asarray(picture, int) - colour).sum(axis=2) < 90).view(np.uint8))


def test_what_moved_is_boxed_in_its_thumbnail(tmp_path):
    report = separate(recording(tmp_path / "a.mp4", range(20, 260, 6)), tmp_path / "out", thumbnails=True).report
    picture = Image.open(tmp_path / "out" / report["events"][0]["thumbnail"])
    margins = np.subtract(box_of(picture, BOX_COLOUR), box_of(picture, (230, 40, 40))) * (-1, -1, 1, 1)
    assert 1 <= margins.min() <= margins.max() <= 9


def test_a_possible_event_has_a_picture_but_no_clip_and_no_row(tmp_path):
    video, out = recording(tmp_path / "a.mp4", [None] * 30 + [*range(20, 260, 12)] + [None] * 30), tmp_path / "out"
    report = separate(video, out, outputs=[], thumbnails=True, clips=True, pad=0.2, min_duration=2).report
    (possible,) = report["possible_events"]
    assert report["events"] == []
    assert len((out / "events.csv").read_text().splitlines()) == 1
    assert box_of(Image.open(out / possible["thumbnail"]), (230, 40, 40)).width > 30
    assert "clip" not in possible
    assert Image.open(out / report["overview"]).size == (320, 240)


def test_a_scan_keeps_a_clip_of_a_possible_event(cli, tmp_path):
    video = recording(tmp_path / "a.mp4", [None] * 30 + [*range(20, 260, 12)] + [None] * 30)
    os.utime(video, (1e9, 1e9))
    cli("scan", video, "-o", "out", "--min-duration", 2)
    (possible,) = json.loads((tmp_path / "out/a.mp4_rpca/report.json").read_text())["possible_events"]
    frames, _ = read_video(tmp_path / "out/a.mp4_rpca" / possible["clip"])
    assert box_of(frames[40], (230, 40, 40)).width > 30


def test_an_events_picture_shows_its_surest_track_and_not_its_largest():
    frame = Frame(np.empty(0), 0, Fraction(0), Fraction(1), "")
    tree = replace(Event.of_frame(frame, Box(0, 0, 90, 90), 8100, {1}), confidence=0.6)
    runner = replace(Event.of_frame(frame, Box(100, 0, 110, 30), 300, {2}), confidence=0.98)
    assert tree.joined(runner).best_view == runner.joined(tree).best_view == runner.best_view
    assert tree.joined(runner).peak == tree.peak
