import cv2
import numpy as np
import pytest
from arena import FLOOR, RATE, errors, filmed, through, track_of
from footage import scenery

from rpca_app import separate
from rpca_app.scene.foreground.belief import CERTAIN, Belief

RED, BLUE = (170, 40, 40), (40, 60, 170)


def followed(frames, paths):
    """The rows of each animal, which must have one track each."""
    tracks = separate(frames, outputs=[], preview=False, fps=RATE).tracks
    own = [track_of(tracks, path) for path in paths]
    assert sorted(rows["track"][0] for rows in own) == np.unique(tracks["track"]).tolist()
    return own


def test_an_animal_that_rests_and_darts_keeps_its_number_though_it_makes_no_event():
    stops = [(0, 30, 30), (14, 30, 30), (15, 52, 36), (29, 52, 36), (30, 40, 56), (44, 40, 56), (45, 62, 64)]
    paths = [through(60, *stops) + offset for offset in ((0, 0), (100, 30))]
    for rows, path in zip(followed(filmed(paths, size=(12, 5)), paths), paths, strict=True):
        assert rows["frame"].tolist() == list(range(60))
        assert errors(rows, path).max() < 2


def test_two_that_walk_flank_to_flank_each_have_a_row_in_every_frame():
    stops = [(0, 15, 35), (25, 70, 4.5), (45, 125, 4.5), (69, 185, 35)]
    paths = [through(70, *stops) * (1, side) + (0, 60) for side in (-1, 1)]
    for rows, path in zip(followed(filmed(paths), paths), paths, strict=True):
        assert rows["frame"].tolist() == list(range(70))
        assert errors(rows, path).max() < 4
        assert rows["shared"][28:43].all()
        assert not rows["shared"][:15].any()


def test_two_that_swap_lanes_under_a_shelter_are_told_apart_by_their_looks():
    def shelter(picture, frame):
        picture[25:95, 80:120] = (110, 90, 60)

    paths = [through(80, (0, 15, y), (30, 100, y), (50, 100, 120 - y), (79, 185, 120 - y)) for y in (45, 75)]
    for rows, path in zip(followed(filmed(paths, [RED, BLUE], over=shelter), paths), paths, strict=True):
        assert errors(rows[-10:], path).max() < 2
        assert rows["bridged"][np.isin(rows["frame"], range(30, 50))].tolist() == [1] * 20


def test_a_post_does_not_cut_a_track_in_two():
    def post(picture, frame):
        picture[:, 96:104] = FLOOR[:, 96:104] / 2

    path = through(50, (0, 20, 60), (49, 180, 60))
    (rows,) = followed(filmed([path], [BLUE], size=(34, 14), over=post), [path])
    assert rows["frame"].tolist() == list(range(50))


def test_a_cable_does_not_pull_the_centre():
    path = through(50, (0, 25, 90), (49, 175, 70))

    def cable(picture, frame):
        cv2.line(picture, np.rint(path[frame]).astype(int).tolist(), (100, 0), (60, 60, 60))

    (rows,) = followed(filmed([path], size=(30, 14), over=cable), [path])
    assert np.median(errors(rows, path)) < 2
    assert np.median(rows["height"]) < 20


def test_a_patch_of_light_that_the_mask_holds_is_left_out_and_counted(monkeypatch):
    def credulous(evidence, regions):
        differs = cv2.blur(np.abs(evidence.residual.fine[0]), (3, 3)) > 15
        return Belief(differs * np.uint8(CERTAIN), np.zeros(differs.shape, np.uint8))

    def lit_cloth(picture, frame):
        picture[:40, :90] = 0.6 * scenery(40, 90, seed=5)
        picture[:40, frame : frame + 40] *= 1.6 if frame < 30 else 1

    path = through(90, (0, 25, 90), (89, 175, 80))
    monkeypatch.setattr("rpca_app.scene.foreground.detector.belief_of", credulous)
    result = separate(filmed([path], over=lit_cloth), outputs=[], preview=False, fps=RATE)
    assert errors(result.tracks, path).max() < 2
    assert result.report["tracks"]["left_out"] >= 1


@pytest.mark.long
def test_a_real_mouse_has_one_track(real_data):
    tracks = separate(real_data / "lab/mouse.mp4", outputs=[], preview=False).tracks
    assert tracks["frame"].tolist() == list(range(1802))
    assert set(tracks["track"]) == {1}


@pytest.mark.parametrize("most_frames", [90, 130])
def test_a_long_clip_is_settled_in_runs_that_hand_the_numbers_on(monkeypatch, most_frames):
    turns = np.arange(220)[:, None] / 14
    paths = [(100, 60) + (70, 40) * np.hstack([np.cos(turns + lead), np.sin(turns + lead)]) for lead in (0, 2, 4)]
    monkeypatch.setattr("rpca_app.scene.identity.follower.MOST_FRAMES", most_frames)
    for rows, path in zip(followed(filmed(paths), paths), paths, strict=True):
        assert rows["frame"].tolist() == list(range(220))
        assert errors(rows, path).max() < 2


@pytest.mark.long
def test_the_people_of_a_labelled_street(real_data):
    pytest.importorskip("trackeval")
    from scripts.score.tracks import ours, read_boxes, scores

    idf1, _, _ = scores(ours(real_data / "videos/pets.avi"), read_boxes(real_data / "videos/pets_boxes.txt"))
    assert idf1 >= 0.8


def test_a_hot_pixel_in_deep_data_does_no_harm():
    paths = [through(40, (0, 20, 60), (39, 180, 60)), through(40, (0, 180, 63), (39, 20, 63))]
    frames = (filmed(paths)[..., 1] // 4).astype(np.uint16)
    frames[np.arange(40), 60, paths[0][:, 0].astype(int)] = 65535
    assert [len(rows) for rows in followed(frames, paths)] == [40, 40]


def test_a_quick_look_gives_its_tracks_in_the_clips_own_pixels():
    path = through(30, (0, 20, 60), (29, 180, 70))
    frames = filmed([path]).repeat(4, axis=1).repeat(4, axis=2)
    tracks = separate(frames, outputs=[], preview=False, quick=True, fps=RATE).tracks
    assert errors(tracks, 4 * path + 1.5).max() < 4
    assert np.median(tracks["width"]) == pytest.approx(4 * 21, abs=6)
