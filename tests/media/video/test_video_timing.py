"""Times, rates and seeking, judged by ffprobe and by decoding from the start."""

from fractions import Fraction

import numpy as np
import pytest
from footage import crossing, ffmpeg, needs_ffmpeg, probe, write_video

from rpca_app import separate
from rpca_app.media.video import reader as video_in
from rpca_app.media.video.reader import VideoSource

pytestmark = needs_ffmpeg
X264 = ("-c:v", "libx264", "-g", "25", "-sc_threshold", "0")


def pattern(path, seconds, *options, rate=25):
    ffmpeg("-f", "lavfi", "-i", f"testsrc=s=96x64:d={seconds}:r={rate}", "-pix_fmt", "yuv420p", *options, path)
    return path


def facts(frames):
    return [(frame.number, frame.time, frame.duration, frame.samples.tobytes()) for frame in frames]


SEEKABLE = {
    "a.mp4": X264,
    "a.mkv": X264,
    "a.ts": X264,
    "open_groups.mp4": (*X264, "-x264-params", "open-gop=1:b-adapt=0"),
    "hevc.mp4": ("-c:v", "libx265", "-g", "25"),
    "mpeg2.ts": ("-g", "12", "-bf", "2"),
    "a.webm": ("-c:v", "libvpx-vp9", "-g", "25", "-deadline", "realtime"),
    "mjpeg.avi": ("-c:v", "mjpeg", "-pix_fmt", "yuvj420p"),
}
OTHERS = {
    "a.h264": X264,
    "h264.avi": X264,
    "a.mpg": ("-bf", "2"),
    "refresh.mp4": (*X264, "-intra-refresh", "1"),
}


@pytest.mark.parametrize("name", [*SEEKABLE, *OTHERS])
def test_a_late_start_gives_the_same_frames_as_reading_all(tmp_path, monkeypatch, name):
    source = VideoSource(pattern(tmp_path / name, 5, *(SEEKABLE | OTHERS)[name]))
    whole = facts(source.frames())
    assert len(whole) == 125
    decode, decoded = video_in._decode, []
    monkeypatch.setattr(video_in, "_decode", lambda *given: (decoded.append(1) or frame for frame in decode(*given)))
    for first in (1, 24, 25, 26, 49, 99, 100, 124):
        decoded.clear()
        assert facts(frame for frame in source.frames(first) if frame.number >= first) == whole[first:]
        assert source.warnings == []
        assert name in OTHERS or len(decoded) <= 125 - first + 30


@pytest.mark.parametrize("start", [3, 5, 7])
def test_a_start_is_found_across_a_restarted_clock(tmp_path, start):
    (tmp_path / "twice.ts").write_bytes(2 * pattern(tmp_path / "a.ts", 4, *X264).read_bytes())
    report = separate(tmp_path / "twice.ts", start=start, outputs=[]).report
    assert (report["start"], report["frames"]) == (start, 25 * (8 - start))


def test_times_count_from_the_start_of_a_stream_that_begins_between_key_frames(tmp_path):
    data = pattern(tmp_path / "a.ts", 8, "-c:v", "libx264", "-g", "100", "-sc_threshold", "0", "-bf", "0").read_bytes()
    video = tmp_path / "cut.ts"
    video.write_bytes(data[len(data) // 188 // 4 * 188 :])
    seen = probe(video)
    lead = seen["times"][0] - float(seen["start_time"])
    assert lead > 1
    report = separate(video, outputs=[]).report
    assert (report["start"], report["frames"]) == (pytest.approx(lead), seen["frames"])
    assert report["warnings"][0].startswith(f"the first {lead:.2f} s come ")
    assert not any("damaged" in warning for warning in report["warnings"])
    assert separate(video, start=4, outputs=[]).report["start"] == 4


@pytest.mark.parametrize("name", ["a.h264", "a.m2v", "a.mjpeg"])
def test_fps_times_a_raw_stream(tmp_path, name):
    video = pattern(tmp_path / name, 2, "-strict", "-1")
    report = separate(video, tmp_path / "out", fps=10, start=1).report
    assert (report["frames"], report["settings"]["fps"], report["warnings"]) == (40, 10, [])
    np.testing.assert_allclose(probe(tmp_path / "out" / "background.mp4")["times"], np.arange(40) / 10)


def test_a_raw_stream_keeps_the_rate_it_declares(tmp_path):
    assert separate(pattern(tmp_path / "a.h264", 2, rate=10)).report["duration"] == 2


def test_the_default_rate_can_be_asked_for_too(tmp_path):
    assert separate(pattern(tmp_path / "a.h264", 2, rate=10), fps=25).report["duration"] == 20 / 25


def test_fps_is_not_used_where_there_are_timestamps(clip):
    report = separate(clip, fps=10).report
    assert (report["duration"], report["settings"]["fps"]) == (1.2, 25)
    assert "--fps was not used" in report["warnings"][0]


@pytest.mark.parametrize("form", ["mp4", "mkv"])
def test_thousands_of_frames_a_second_keep_their_times(tmp_path, form):
    separate(pattern(tmp_path / "fast.mp4", 0.01, rate=4000), tmp_path / "out", format=form)
    made = tmp_path / "out" / f"background.{form}"
    np.testing.assert_allclose(probe(made)["times"], np.arange(40) / 4000, atol=1e-6)
    again = separate(made).report
    assert (again["duration"], again["warnings"]) == (0.01, [])


@pytest.mark.parametrize(("name", "hours"), [("a.ts", 7), ("a.mkv", 7), ("a.mkv", 200)])
def test_a_gap_of_hours_is_written_as_mp4(tmp_path, name, hours):
    times = 40 * np.arange(30) + np.repeat([0, hours * 3_600_000], 15)
    video = write_video(tmp_path / name, crossing().frames, times=times, options={"bf": "0"})
    separate(video, tmp_path / "out", clips=True)
    np.testing.assert_allclose(probe(tmp_path / "out" / "background.mp4")["times"], times / 1000, atol=1e-3)


def test_a_start_past_the_end_gives_the_length(cli, clip):
    cli("separate", clip, "--start", "5").assert_refused(clip.name, "--start", "1.20 s", "30 frames")


def test_a_growing_file_is_not_called_damaged(tmp_path):
    data = pattern(tmp_path / "a.mkv", 4, *X264).read_bytes()
    video = tmp_path / "live.mkv"
    video.write_bytes(data[: len(data) // 2])
    source = VideoSource(video)
    video.write_bytes(data)
    assert [frame.number for frame in source.frames()] == list(range(source.count))
    assert source.rate == Fraction(25)
    assert [warning.split(":")[0] for warning in source.warnings] == ["the file is still being recorded"]
