import numpy as np
from footage import film, scenery, write_video
from PIL import Image

from rpca_app import separate
from rpca_app.jobs.clip.thumbnails import BOX_COLOUR
from rpca_app.scene.geometry.boxes import Box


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
