import datetime
import json
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from footage import crossing, film, scenery, write_video

from rpca_app import separate
from rpca_app.jobs.clip.reading import budget


def test_a_toml_time_is_a_position(cli, clip, tmp_path):
    (tmp_path / "a.toml").write_text("start = 00:00:00.4\nend = 00:00:01\nmerge-gap = 00:01:30")
    assert cli("separate", clip, "--config", "a.toml").status == 0
    report = json.loads((tmp_path / "clip_rpca" / "report.json").read_text())
    assert (report["start"], report["frames"], report["settings"]["merge_gap"]) == (0.4, 15, 90)


@pytest.mark.parametrize("start", [Decimal("0.4"), Fraction(2, 5), datetime.timedelta(seconds=0.4), np.float32(0.4)])
def test_any_kind_of_number_reaches_the_report(clip, tmp_path, start):
    assert separate(clip, tmp_path / "out", start=start, scale=Fraction(1, 2), outputs=[]).report["start"] == 0.4


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"start = 2026-01-01", "start must be a time"), (b"\n# caf\xe9", "line 2 is in a code page")],
)
def test_a_settings_file_that_cannot_be_meant_is_refused(cli, clip, tmp_path, content, cause):
    (tmp_path / "a.toml").write_bytes(content)
    cli("separate", clip, "--config", "a.toml").assert_refused("a.toml", cause, status=2)


@pytest.mark.parametrize(("text", "seconds"), [("2s", 2), ("1:30", 90), ("1e-1", 0.1)])
def test_lengths_of_time_are_written_like_positions(cli, clip, tmp_path, text, seconds):
    assert cli("separate", clip, "--min-duration", text, "--merge-gap", text, "--outputs", "").status == 0
    settings = json.loads((tmp_path / "clip_rpca" / "report.json").read_text())["settings"]
    assert settings["min_duration"] == settings["merge_gap"] == seconds


@pytest.mark.parametrize("text", ["30f", "soon", "-1", "nan"])
def test_other_lengths_are_refused(cli, clip, text):
    cli("separate", clip, f"--min-duration={text}").assert_refused("duration", status=2)


def test_arrays_and_files_come_from_the_same_key_frames_and_a_cut_is_told(tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "USUAL_BUDGET", 340 << 20)
    video = write_video(tmp_path / "a.mp4", crossing(120).frames)
    in_memory, on_disk = separate(video), separate(video, tmp_path / "out", format="npy")
    assert in_memory.report["settings"]["key_frames"] == on_disk.report["settings"]["key_frames"] < 100
    np.testing.assert_array_equal(in_memory.background, np.load(tmp_path / "out" / "background.npy"))
    assert "sample frames" in on_disk.report["warnings"][0]


def test_a_few_clean_photographs_converge_whatever_their_noise():
    scene = np.repeat(scenery()[None], 7, axis=0)
    for noise in np.linspace(0.95, 1.2, 11):
        assert separate(film(scene, range(0, 77, 11), noise=noise).frames, outputs=[]).report["converged"]
