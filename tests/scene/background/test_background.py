import runpy

import numpy as np
import pytest
from commands import ROOT
from footage import crossing, f_measure, film, read_video, rms, scenery

from rpca_app import separate
from rpca_app.media.frames.layout import Layout
from rpca_app.scene.background.fit.sampling import SampleFrames
from rpca_app.scene.background.view import learn_view
from rpca_app.scene.settings import SceneSettings


def test_sample_is_separated_close_to_its_truth():
    truth = runpy.run_path(str(ROOT / "scripts/figures/sample.py"))
    result, photograph = separate(ROOT / "data" / "sample.mp4"), truth["read_photograph"]()
    numbers = range(0, truth["FRAMES"], 5)
    error = rms(result.background[numbers], [truth["true_background"](photograph, number) for number in numbers])
    assert 20 * np.log10(255 / error) >= 38
    assert f_measure(result.mask[numbers], np.array([truth["true_mask"](number) for number in numbers])) >= 0.9
    assert result.report["method"] == "sampled"
    assert result.report["solves"][0]["svd"] == ["propack"]


def lamp(count):
    """A pool of light that no gain follows, fading in and out."""
    y, x = np.mgrid[:64, :96]
    pool = np.exp(-((x - 30) ** 2 + (y - 30) ** 2) / 900)[None, :, :, None]
    return scenery() * (0.8 + 0.6 * pool * np.sin(np.linspace(0, 7, count))[:, None, None, None] ** 2)


def test_lift_agrees_with_the_whole_matrix():
    footage = film(lamp(150), [(3 * number) % 80 for number in range(150)])
    lifted, exact = separate(footage.frames), separate(footage.frames, exact=True)
    assert exact.report["method"] == "exact"
    assert exact.report["solves"][0]["rank"] >= 1
    assert rms(lifted.background, exact.background) <= 1
    assert rms(lifted.background, footage.background) <= 1.5


@pytest.mark.parametrize("exact", [False, True])
def test_windows_meet_without_a_jump(exact):
    footage = film(lamp(200), [(3 * number) % 80 for number in range(200)])
    result = separate(footage.frames, window=60, exact=exact)
    spans = [(solve["first_frame"], solve["last_frame"]) for solve in result.report["solves"]]
    assert (len(spans), spans[0], spans[-1]) == (5, (0, 59), (140, 199))
    jumps = np.diff(result.background - footage.background, axis=0)
    assert np.sqrt(np.mean(jumps**2, axis=(1, 2, 3))).max() <= 1


@pytest.mark.parametrize("count", [1, 2, 3, 7, 8, 9, 14, 15, 33])
def test_every_frame_comes_out_whatever_the_length(count, tmp_path):
    from footage import write_video

    result = separate(write_video(tmp_path / "clip.mp4", crossing(count).frames), window=8)
    assert len(result.background) == result.report["frames"] == count


@pytest.mark.parametrize("level", [0, 90, 255])
def test_a_blank_clip_is_all_background(level):
    frames = np.full((12, 40, 48, 3), level, np.uint8)
    result = separate(frames)
    np.testing.assert_array_equal(result.background, frames)
    assert not result.mask.any()
    assert result.report["converged"]


def test_a_still_clip_is_all_background():
    frames = np.repeat(scenery().astype(np.uint8)[None], 20, axis=0)
    result = separate(frames)
    np.testing.assert_array_equal(result.background, frames)
    assert result.report["events"] == []


def test_an_unconverged_solve_is_reported():
    report = separate(film(lamp(30), [None] * 30).frames, max_iter=2).report
    assert not report["converged"]
    assert "did not converge" in report["warnings"][0]


@pytest.mark.long
def test_lift_agrees_with_the_whole_matrix_on_highway(real_data):
    options = {"end": "300f", "outputs": ["background"]}
    lifted, exact = (separate(real_data / "videos" / "highway.avi", exact=exact, **options) for exact in (False, True))
    assert len(exact.background) == 300
    assert rms(lifted.background, exact.background) <= 1


@pytest.mark.parametrize("name", ["LightSwitch", "TimeOfDay"])
@pytest.mark.long
def test_background_follows_real_light_and_the_labelled_frame_is_found(real_data, name):
    from PIL import Image

    video = real_data / "videos" / f"{name}.mp4"
    result, (frames, _) = separate(video, outputs=["background", "mask"]), read_video(video)
    misfit = np.median(np.abs(frames[::20].astype(int) - result.background[::20]), axis=(1, 2, 3))
    assert np.quantile(misfit, 0.95) <= 4
    (labels,) = video.parent.glob(f"{name}_gt*.png")
    assert f_measure(result.mask[int(labels.stem[-5:])], np.asarray(Image.open(labels).convert("L")) > 127) >= 0.7


def noise_under(paint):
    """Return the mean of the noise model's `darker` where something dark is painted in every fourth frame."""
    rng = np.random.default_rng(0)
    frames = np.full((32, 120, 160), 140.0) + rng.normal(0, 1.5, (32, 120, 160))
    for frame in frames[1::4]:
        frame[30:90, 40:120] -= 90 * paint(rng)
    layout = Layout("gray", 160, 120)
    sampled = SampleFrames(np.rint(frames).astype(np.uint8).reshape(32, -1), layout, range(32))
    view = learn_view(sampled, SceneSettings(32, sample_frames=32, camera="fixed"))
    return view.noise.darker[22:38, 28:52].mean()


def test_dark_cars_are_no_noise_but_flecks_as_dark_are():
    assert noise_under(lambda rng: 1) < 1.5
    assert noise_under(lambda rng: np.kron(rng.random((15, 20)) < 0.3, np.ones((4, 4)))) > 5
