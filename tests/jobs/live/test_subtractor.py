import copy
import gc
import pickle
import runpy
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import pytest
from commands import ROOT
from drawn import YARD, courtyard, passer_by, van
from footage import f_measure, rms

from rpca_app import BackgroundSubtractor, InputError, SettingError, separate
from rpca_app.scene.foreground.detector import Detector

RATE = 10


def filmed(draw, seconds):
    rng = np.random.default_rng(0)
    for number in range(round(seconds * RATE)):
        picture = draw(number / RATE)
        yield np.clip(picture + 2 * rng.standard_normal((*picture.shape[:2], 1), "f4"), 0, 255).astype(np.uint8)


def masks_of(frames, **options):
    subtractor = BackgroundSubtractor(fps=RATE, **options)
    return np.array([subtractor.apply(frame) for frame in frames]), subtractor


def test_it_finds_a_passer_by_from_the_second_second_on():
    masks, subtractor = masks_of(filmed(lambda time: passer_by(YARD, time, 1), 8))
    truth = np.array([(passer_by(YARD, number / RATE, 1) != YARD).any(axis=2) for number in range(80)])
    assert masks.dtype == np.uint8
    assert set(np.unique(masks)) == {0, 255}
    assert f_measure(masks, truth) > 0.85
    assert rms(subtractor.background, YARD) < 1.5
    (event,) = subtractor.collect_events()
    assert (event["start"], event["end"]) == pytest.approx((1, 4), abs=0.21)
    assert subtractor.collect_events(final=True) == []


def test_a_mask_depends_on_the_past_alone_and_not_on_the_threads_or_the_callers_array(monkeypatch):
    frames = np.array(list(filmed(lambda time: passer_by(YARD, time, 1), 4)))
    masks, subtractor = masks_of(frames)
    monkeypatch.setenv("RPCA_APP_THREADS", "1")
    buffer = np.empty_like(frames[0])
    reused = (np.copyto(buffer, frame[..., ::-1]) or buffer for frame in frames[:30])
    shorter, in_bgr = masks_of(reused, bgr=True)
    np.testing.assert_array_equal(shorter, masks[:30])
    assert rms(in_bgr.background[..., ::-1], subtractor.background) < 2


@pytest.mark.parametrize("other", [courtyard(seed=7), courtyard(120, 160, 3)[..., :1]], ids=["a cut", "another size"])
def test_it_recovers_from_a_change_of_view_with_no_event(other):
    subtractor = BackgroundSubtractor(fps=RATE)
    shares = [subtractor.apply(frame).mean() / 255 for frame in filmed(lambda time: YARD if time < 4 else other, 9)]
    assert max(shares[43:]) < 0.001
    assert rms(subtractor.background, other.squeeze()) < 1.5
    assert subtractor.collect_events(final=True) == []


def test_a_parked_car_is_one_event_and_then_joins_the_scene():
    masks, subtractor = masks_of(filmed(lambda time: van(YARD, np.interp(time, [10, 12], [240, 100])), 28), window=100)
    assert masks[125, 95:120, 105:155].all()
    assert not masks[-10:].any()
    assert rms(subtractor.background, van(YARD, 100)) < 2
    assert [round(event["end"]) for event in subtractor.collect_events(final=True)] == [12]


def test_a_small_faint_object_is_not_lost_in_a_large_frame():
    rng, scene = np.random.default_rng(0), cv2.resize(YARD, (1920, 1200)).mean(axis=2).astype(np.uint8)
    subtractor, found = BackgroundSubtractor(min_area=10), []
    for number in range(40):
        frame = scene + rng.integers(0, 5, scene.shape, np.uint8)
        square = np.s_[600:614, 20 * number : 20 * number + 14]
        frame[square] += np.uint8(35 if number >= 30 else 0)
        found.append(subtractor.apply(frame)[square].any())
    assert sum(found[30:]) >= 8


def test_large_frames_have_masks_events_and_a_sharp_background_in_their_own_pixels():
    def enlarged(picture):
        return cv2.resize(picture, (1001, 751), interpolation=cv2.INTER_NEAREST)

    grain = np.random.default_rng(1).uniform(-20, 20, (751, 1001, 1)).astype("f4")  # which halving would blur away
    subtractor = BackgroundSubtractor(fps=RATE, ignore="0,0,301,751")
    masks = []
    for frame in filmed(lambda time: enlarged(passer_by(YARD, time, 1)) + grain, 4.5):
        masks.append(subtractor.apply(frame))
    truth = np.array(
        [(enlarged(passer_by(YARD, number / RATE, 1)) != enlarged(YARD)).any(axis=2) for number in range(45)]
    )
    truth[..., :301] = False
    assert f_measure(np.array(masks), truth) > 0.9
    assert not np.array(masks)[..., :301].any()
    assert rms(subtractor.background, np.clip(enlarged(YARD) + grain, 0, 255)) < 2
    (event,) = subtractor.collect_events(final=True)
    assert event["y"] == pytest.approx(np.flatnonzero(truth.any(axis=(0, 2)))[0], abs=8)


def test_a_faint_object_is_found_where_a_change_of_light_was_dismissed():
    y, x = np.ogrid[: len(YARD), : YARD.shape[1]]
    pool = 8 * np.exp(-((x - 120) ** 2 + (y - 105) ** 2) / 2000)[..., None]

    def draw(time):
        lit = YARD + pool * np.clip(time - 11, 0, 1)
        return lit + 0.3 * (passer_by(YARD, time, 13) - YARD)

    masks, _ = masks_of(filmed(draw, 16))
    truth = np.array([(passer_by(YARD, number / RATE, 13) != YARD).any(axis=2) for number in range(160)])
    assert not masks[:130].any()
    assert f_measure(masks[140:150], truth[140:150]) > 0.8


def test_memory_stays_level(monkeypatch):
    fits = ThreadPoolExecutor(1, thread_name_prefix="rpca_fit")
    monkeypatch.setattr("rpca_app.scene.background.rolling.ThreadPoolExecutor", lambda *_, **__: fits)
    scene, held = YARD[70:140, :90], []
    subtractor = BackgroundSubtractor(fps=RATE, window=200)
    tracemalloc.start()
    for number, frame in enumerate(filmed(lambda time: passer_by(YARD, time % 8, 1)[70:140, :90], 96), 1):
        subtractor.apply(frame)
        held.append(tracemalloc.get_traced_memory()[0])
        if number % 240 == 0:
            assert len(subtractor.collect_events()) == 3
            gc.collect()
    fits.shutdown()  # before 3.12.9, Python crashes if tracing stops while another thread allocates (gh-128679)
    tracemalloc.stop()
    between_fits = np.reshape(held, (-1, 240)).min(axis=1)
    assert between_fits[-1] - between_fits[1] < 40 * scene.size


@pytest.mark.parametrize("stop", [0, 3, 25])
def test_a_stored_subtractor_goes_on_where_it_stopped(stop):
    frames = list(filmed(lambda time: passer_by(YARD, time, 1), 7))
    _, subtractor = masks_of(frames[:stop], sensitivity=1.5)
    twins = [pickle.loads(pickle.dumps(subtractor)), copy.deepcopy(subtractor)]
    for frame in frames[stop:]:
        mask = subtractor.apply(frame)
        assert all(np.array_equal(twin.apply(frame), mask) for twin in twins)
    (event,) = subtractor.collect_events(final=True)
    assert all(twin.collect_events(final=True) == [event] for twin in twins)


def test_another_release_learns_a_stored_scene_again_before_its_first_frame(monkeypatch):
    frames = list(filmed(lambda time: passer_by(YARD, time, 3), 7))
    stored = pickle.dumps(masks_of(frames[:35], bgr=True)[1])
    monkeypatch.setattr("rpca_app.jobs.live.saving.code_digest", lambda: "another")
    subtractor = pickle.loads(stored)
    masks = np.array([subtractor.apply(frame) for frame in frames[35:]])
    truth = np.array([(passer_by(YARD, number / RATE, 3) != YARD).any(axis=2) for number in range(35, 70)])
    assert f_measure(masks[:5], truth[:5]) > 0.85
    (event,) = subtractor.collect_events(final=True)
    assert event["end"] == pytest.approx(6, abs=0.21)


@pytest.mark.parametrize("step", [-150, 60])
def test_a_thermal_camera_that_recalibrates_masks_nothing_but_its_visitor(step, tmp_path):
    rng, scene = np.random.default_rng(0), 29000 + 2 * YARD.mean(axis=2)
    truth = np.array([(passer_by(YARD, number / RATE, 6) != YARD).any(axis=2) for number in range(100)])
    offsets = step * (np.arange(100) >= 40)[:, None, None]
    frames = (np.where(truth, 30400, scene) + offsets + rng.normal(0, 5, truth.shape)).astype(np.uint16)
    assert f_measure(masks_of(frames)[0], truth) > 0.9
    assert f_measure(separate(frames, outputs=["mask"], fps=RATE).mask, truth) > 0.9


def test_a_frame_of_one_long_line_has_a_mask():
    line = np.random.default_rng(0).integers(0, 60_000, (1, 600_001), np.uint16)
    assert not BackgroundSubtractor().apply(line).any()


def test_what_was_dismissed_is_looked_at_again_against_a_new_fit(monkeypatch):
    forgotten = []
    monkeypatch.setattr(Detector, "forget_dismissed", lambda detector: forgotten.append(number))
    subtractor = BackgroundSubtractor(fps=RATE, window=50)
    for number, frame in enumerate(filmed(lambda time: YARD, 8)):  # noqa: B007
        subtractor.apply(frame)
    assert np.diff([number for number in forgotten if number > 40]).tolist() == [10, 10, 10]


def test_what_is_no_frame_or_no_option_is_refused():
    for frame in (None, np.zeros(5), np.zeros((4, 4, 2)), np.zeros((0, 4)), np.full((4, 4), np.nan)):
        with pytest.raises(InputError, match="the frame"):
            BackgroundSubtractor().apply(frame)
    with pytest.raises(SettingError, match="sensitivity"):
        BackgroundSubtractor(sensitivty=2)
    assert BackgroundSubtractor().background is None


@pytest.mark.parametrize(
    ("name", "least"), [pytest.param("IBMtest2", 0.9, marks=pytest.mark.long), ("bottle", 0.7), ("peds", 0.7)]
)
def test_real_clips(real_data, name, least):
    script = runpy.run_path(str(ROOT / "scripts/score/masks.py"))
    frames, labels = script["load"](real_data / "clips" / name)
    assert script["f_measure"](script["live"](frames), labels) >= least
