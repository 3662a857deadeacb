import json
import subprocess
import sys

import numpy as np
import pytest
import tifffile
from commands import ROOT, snapshot
from footage import crossing, needs_ffmpeg, probe, read_video, rms
from PIL import Image
from scipy import ndimage

import rpca_app
from rpca_app.jobs.options import OPTION_NAMES

OUTPUTS = ("background", "foreground", "mask", "sparse", "overlay", "panel")


def read_output(folder, name, form):
    if form == "png":
        return np.array([np.asarray(Image.open(file)) for file in sorted((folder / name).iterdir())])
    return {"npy": np.load, "tiff": tifffile.imread}.get(form, lambda path: read_video(path)[0])(
        folder / f"{name}.{form}"
    )


def report_in(folder):
    return json.loads((folder / "report.json").read_text())


def test_default_run(cli, clip, tmp_path):
    outcome, folder = cli("separate", clip), tmp_path / "clip_rpca"
    assert outcome.status == 0
    assert "30 frames" in outcome.out
    visible = {path.name for path in folder.iterdir() if not path.name.startswith(".")}
    assert visible == {"background.mp4", "foreground.mp4", "preview.png", "report.json", "events.csv"}
    report = report_in(folder)
    assert [report[key] for key in ("schema", "frames", "width", "height", "warnings")] == [1, 30, 96, 64, []]
    assert set(OPTION_NAMES) <= set(report["settings"])
    assert {"rank", "iterations", "gap", "converged", "weight", "delta"} <= set(report["solves"][0])
    assert np.asarray(Image.open(folder / "preview.png")).std() > 10


@pytest.mark.parametrize("form", ["mp4", "mkv", "mov", "webm", "png", "tiff", "npy"])
def test_every_output_in_every_format(cli, clip, tmp_path, form):
    assert cli("separate", clip, "-o", "out", "--format", form, "--outputs", ",".join(OUTPUTS), "-q").out == ""
    found, truth = {name: read_output(tmp_path / "out", name, form) for name in OUTPUTS}, crossing()
    assert rms(found["background"], truth.background) <= 3.5
    mask = found["mask"].reshape(*truth.mask.shape, -1)[..., 0] > 127
    assert mask[truth.mask].mean() >= 0.99
    # 4:2:0 colour spreads a red square's edge by a pixel or two.
    assert mask[~ndimage.binary_dilation(truth.mask, np.ones((1, 5, 5)))].mean() <= 1e-3
    assert np.median(found["foreground"][~truth.mask]) == 0
    np.testing.assert_allclose(np.median(found["foreground"][truth.mask], axis=0), (230, 40, 40), atol=5)
    zero = 0 if form == "npy" else 128
    assert np.median(found["sparse"][~truth.mask]) == pytest.approx(zero, abs=2)
    red, green, _ = np.median(found["sparse"][truth.mask], axis=0) - zero
    assert red > 60 > -40 > green
    assert found["panel"].shape == (30, 64, 3 * 96, 3)
    assert rms(found["panel"][:, :, 96:192], truth.background) <= 4
    greenness = found["overlay"][..., 1].astype(int) - found["overlay"][..., 0]
    assert (np.sum(greenness > 90, axis=(1, 2)) > 30).all()


@pytest.mark.parametrize(("start", "end"), [("0.2", "1"), ("5f", "25f"), ("0:00.2", "1s")])
def test_start_end_scale_and_gray(cli, clip, tmp_path, start, end):
    cli(
        "separate",
        clip,
        "-o",
        "out",
        "--start",
        start,
        "--end",
        end,
        "--scale",
        0.5,
        "--gray",
        "--format",
        "npy",
    )
    expected = (crossing().background[0] @ (0.299, 0.587, 0.114)).reshape(32, 2, 48, 2).mean(axis=(1, 3))
    background = np.load(tmp_path / "out" / "background.npy")
    assert background.shape == (20, 32, 48)
    assert rms(background, expected) <= 2
    assert report_in(tmp_path / "out")["start"] == 0.2


def test_earlier_results_are_replaced_only_when_asked(cli, clip, tmp_path):
    cli("separate", clip, "-o", "out")
    before = snapshot(tmp_path / "out")
    cli("separate", clip, "-o", "out", "--gray").assert_refused("out", "--overwrite")
    assert snapshot(tmp_path / "out") == before
    assert cli("separate", clip, "-o", "out", "--gray", "--overwrite").status == 0
    assert report_in(tmp_path / "out")["settings"]["gray"]


@pytest.mark.parametrize(
    "flags",
    [
        *[
            ("--outputs", "backgrond"),
            ("--format", "avi"),
            ("--scale", "0"),
            ("--window", "1"),
            ("--gamma", "2"),
        ],
        *[("--start", "soon"), ("--start", "2", "--end", "1"), ("--max-memory", "lots"), ("--roi", "1,2,3")],
    ],
)
def test_wrong_usage_exits_2(cli, clip, tmp_path, flags):
    cli("separate", clip, *flags).assert_refused(status=2)
    assert not (tmp_path / "clip_rpca").exists()


def test_a_start_past_the_end_is_refused(cli, clip):
    cli("separate", clip, "--start", "60").assert_refused("clip.mp4", "--start")


def test_version_and_help(cli):
    assert cli("--version").out == f"rpca-app {rpca_app.__version__}\n"
    text = cli("separate", "--help").out
    assert "Examples" in text
    assert all(f"--{name.replace('_', '-')}" in text for name in set(OPTION_NAMES) - {"force_fps"})


def test_help_needs_no_heavy_import():
    code = "import sys, rpca_app.cli.main; print(sorted({'numpy', 'numba', 'av', 'cv2'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "[]\n"


def test_progress_only_grows_and_the_library_is_silent(clip, capfd):
    shares = []
    rpca_app.separate(clip, progress=lambda stage, share: shares.append(share))
    assert shares == sorted(shares)
    assert shares[0] < 0.1 < shares[-1] == 1
    assert capfd.readouterr() == ("", "")


@needs_ffmpeg
@pytest.mark.parametrize(
    ("name", "duration"),
    [
        pytest.param("pets", 79.5, marks=pytest.mark.long),
        pytest.param("highway", 28.333, marks=pytest.mark.long),
        ("shop", 10.533),
    ],
)
def test_real_clips_keep_their_count_size_and_duration(real_data, tmp_path, name, duration):
    video = real_data / "videos" / f"{name}.avi"
    assert rpca_app.separate(video, tmp_path).report["warnings"] == []
    given, made = probe(video), probe(tmp_path / "background.mp4")
    assert [made[key] for key in ("frames", "width", "height")] == [given[key] for key in ("frames", "width", "height")]
    assert made["duration"] == pytest.approx(duration, abs=0.01)
