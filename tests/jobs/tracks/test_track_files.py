import numpy as np
import pandas as pd
import pytest
from arena import RATE, filmed, through
from drawn import RECORDINGS
from PIL import Image

from rpca_app import separate

RELEASED_COLUMNS = ["track", "frame", "time", "centre_x", "centre_y", "x", "y", "width", "height", "area"]


def tracked(frames, folder, **options):
    return separate(frames, folder, outputs=[], tracks=True, preview=False, fps=RATE, **options)


def test_the_summary_the_paths_and_the_text_for_evaluators(tmp_path):
    path = through(60, (0, 20, 40), (20, 100, 40), (35, 100, 40), (59, 172, 94))
    report = tracked(filmed([path]), tmp_path).report
    assert (report["tracks"], report["warnings"]) == ({"listed": 1, "left_out": 0, "doubts": 0}, [])
    rows = pd.read_csv(tmp_path / "tracks.csv")
    assert list(rows) == [*RELEASED_COLUMNS, "shared", "bridged"]
    (summary,) = pd.read_csv(tmp_path / "track_summary.csv").itertuples()
    assert (summary.start, summary.end, summary.seen) == (0, 5.9, 60)
    assert (summary.distance, summary.speed) == pytest.approx((80 + 90, 170 / 5.9), rel=0.04)
    assert summary.rest == pytest.approx(1.5, abs=0.2)
    text = np.loadtxt(tmp_path / "tracks_mot.txt", delimiter=",")
    from_one = rows[["frame", "track", "x", "y", "width", "height"]] + np.array([1, 0, 1, 1, 0, 0])
    np.testing.assert_array_equal(text[:, :6], from_one)
    picture = np.asarray(Image.open(tmp_path / "paths.png")).astype(int)
    is_drawn = np.ptp(picture, axis=2) > 80
    scale = picture.shape[1] // 200
    assert all(is_drawn[scale * (y - 2) : scale * (y + 3), scale * x].any() for x, y in path[:-1].astype(int))
    assert is_drawn.mean() < 0.01


def test_twins_that_hide_together_are_in_doubt(tmp_path):
    def shelter(picture, frame):
        picture[30:90, 75:125] = (110, 90, 60)

    paths = [through(80, (0, 15, 60 + y), (28, 100, 60 + y), (50, 100, 60), (79, 100 + 5 * y, 60)) for y in (-17, 17)]
    paths[0][50:, 1] = 60
    report = tracked(filmed(paths, over=shelter), tmp_path).report
    doubts = pd.read_csv(tmp_path / "track_doubts.csv")
    assert len(doubts) == report["tracks"]["doubts"] > 0
    assert ((doubts.first_frame < 30) & (doubts.last_frame > 50)).all()
    assert "track_doubts.csv lists them" in report["warnings"][0]


def test_a_known_count_joins_an_animal_that_was_long_gone_and_says_where_the_clip_disagrees(tmp_path):
    path = through(150, (0, 30, 30), (20, -20, 30), (120, -20, 30), (121, 220, 90), (149, 120, 90))
    path[120] = -20
    frames = filmed([path])
    assert tracked(frames, tmp_path / "free").report["tracks"]["listed"] == 2
    report = tracked(frames, tmp_path / "one", animals=1).report
    assert (report["tracks"]["listed"], report["tracks"]["doubts"]) == (1, 1)
    assert report["warnings"][-1].startswith("--animals is 1, but fewer were followed from 00:01.")


def test_what_is_left_out_is_counted_and_can_be_asked_for(tmp_path):
    video = RECORDINGS["clock and beacon"].write(tmp_path / "a.mp4")
    usual, every = (
        separate(video, outputs=[], preview=False, all_tracks=asked).report["tracks"] for asked in (False, True)
    )
    assert usual["listed"] == 1 < every["listed"]
    assert usual["listed"] + usual["left_out"] == every["listed"] + every["left_out"]


def test_an_empty_table_is_explained(tmp_path):
    (warning,) = tracked(filmed([through(20, (0, -30, 0))]), tmp_path).report["warnings"]
    assert warning.startswith("no track is listed, since nothing was found to move")
