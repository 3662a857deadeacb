"""Videos made by ffmpeg go in, and ffmpeg and ffprobe judge what comes out."""

import numpy as np
import pytest
from footage import crossing, ffmpeg, needs_ffmpeg, played, probe, read_video, rms, write_video

from rpca_app import separate

pytestmark = needs_ffmpeg
X264 = ("-c:v", "libx264", "-crf", "10")
TONE = ("-f", "lavfi", "-i", "sine=duration=1.2")


def assert_looks_alike(video, folder, form="mp4"):
    report = separate(video, folder, format=form, outputs=["background"]).report
    given, made = probe(video), probe(folder / f"background.{form}")
    for key in ("frames", "width", "height"):
        assert made[key] == report[key] == given[key], key
    assert made["duration"] == pytest.approx(given["duration"], abs=1.5 * given["duration"] / given["frames"])
    aspects = [facts.get("sample_aspect_ratio", "1:1") for facts in (given, made)]
    assert aspects[0] == aspects[1]
    return report


KINDS = {
    "a.mov": X264,
    "a.avi": ("-c:v", "mpeg4", "-q:v", "2", "-bf", "2"),
    "h264.avi": X264,
    "mjpeg.avi": ("-c:v", "mjpeg", "-q:v", "2", "-pix_fmt", "yuvj422p"),
    "rgb.avi": ("-c:v", "rawvideo", "-pix_fmt", "bgr24"),
    "a.mkv": X264,
    "a.webm": ("-c:v", "libvpx-vp9", "-crf", "10"),
    "a.ts": X264,
    "a.mpg": ("-c:v", "mpeg1video", "-q:v", "2"),
    "a.h264": X264,
    "a.gif": ("-vf", "split[a][b];[a]palettegen[p];[b][p]paletteuse=dither=none"),
    "odd.mkv": ("-vf", "format=yuv444p,crop=95:63:0:0,format=yuv420p", "-c:v", "ffv1"),
    "ten_bits.mp4": (*X264, "-pix_fmt", "yuv420p10le"),
    "grey.mkv": ("-c:v", "ffv1", "-pix_fmt", "gray"),
    "deep_grey.mkv": ("-c:v", "ffv1", "-pix_fmt", "gray16le"),
    "wide_pixels.mp4": (*X264, "-vf", "setsar=2"),
    "audio_first.mkv": (*TONE, "-map", "1:a", "-map", "0:v", *X264),
    "latin_tags.avi": ("-c:v", "mpeg4", "-q:v", "2", "-metadata", "title=caf\udce9"),
    "timecode.mov": (*X264, "-timecode", "01:00:00:00"),
}


@pytest.mark.parametrize("form", ["mp4", "mkv"])
@pytest.mark.parametrize("name", KINDS)
def test_every_kind_of_video_comes_out_as_it_went_in(clip, tmp_path, name, form):
    video = tmp_path / name
    ffmpeg("-i", clip, *KINDS[name], video)
    assert assert_looks_alike(video, tmp_path / "out", form)["warnings"] == []
    assert rms(played(tmp_path / "out" / f"background.{form}")[:, :16], played(video)[:, :16].mean(axis=0)) <= 3


def with_display_matrix(clip, path, a, b, c, d):
    """Rewrites the matrix in the MP4's track header."""
    data = bytearray(clip.read_bytes())
    at = data.index(b"tkhd") + 44
    data[at : at + 20] = (np.array([a, b, 0, c, d]) << 16).astype(">i4").tobytes()
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("matrix", [(0, 1, -1, 0), (0, -1, 1, 0), (-1, 0, 0, -1), (-1, 0, 0, 1), (0, 1, 1, 0)])
def test_turned_video_comes_out_upright(clip, tmp_path, matrix):
    video = with_display_matrix(clip, tmp_path / "turned.mp4", *matrix)
    assert_looks_alike(video, tmp_path / "out")
    assert np.median(np.abs(played(tmp_path / "out" / "background.mp4").astype(int) - played(video))) <= 2


CHART = [
    (0, 0, 0),
    (255, 255, 255),
    (128, 128, 128),
    (16, 16, 16),
    (200, 30, 40),
    (30, 180, 60),
    (40, 50, 210),
    (230, 220, 40),
]


@pytest.mark.parametrize("form", ["mp4", "mkv", "npy"])
@pytest.mark.parametrize(("matrix", "levels"), [("bt601", "tv"), ("bt601", "pc"), ("bt709", "tv"), ("bt709", "pc")])
def test_a_colour_chart_keeps_its_colours(tmp_path, matrix, levels, form):
    chart = np.kron(np.reshape(CHART, (2, 4, 3)), np.ones((32, 32, 1))).astype(np.uint8)
    source, video = tmp_path / "chart.rgb", tmp_path / "chart.mp4"
    source.write_bytes(chart.tobytes() * 10)
    convert = ("-vf", f"scale=out_color_matrix={matrix}:out_range={levels},format=yuv420p")
    tags = ("-colorspace", matrix.replace("bt601", "smpte170m"), "-color_range", levels)
    ffmpeg("-f", "rawvideo", "-pix_fmt", "rgb24", "-s", "128x64", "-i", source, *convert, *tags, *X264, video)
    separate(video, tmp_path / "out", format=form)
    made = (np.load if form == "npy" else played)(tmp_path / "out" / f"background.{form}")[:, 16::32, 16::32]
    assert np.abs(made.astype(int) - played(video)[:, 16::32, 16::32]).max() <= 2
    assert np.abs(made.astype(int) - chart[16::32, 16::32]).max() <= 3


def test_pictures_keep_their_colours_in_mp4(tmp_path):
    chart = np.kron(np.reshape(CHART, (2, 4, 3)), np.ones((32, 32, 1))).astype(np.uint8)
    separate([chart] * 5, tmp_path, format="mp4")
    assert np.abs(played(tmp_path / "background.mp4")[:, 16::32, 16::32].astype(int) - chart[16::32, 16::32]).max() <= 2


@pytest.mark.parametrize("form", ["mp4", "mkv"])
def test_variable_frame_rate_keeps_every_timestamp(tmp_path, form):
    times = np.cumsum([0, *np.random.default_rng(0).choice([20, 33, 50, 400], 29)])
    separate(write_video(tmp_path / "vfr.mkv", crossing().frames, times=times), tmp_path / "out", format=form)
    np.testing.assert_allclose(probe(tmp_path / "out" / f"background.{form}")["times"], times / 1000, atol=1e-3)


def test_ten_bits_are_kept_where_the_format_can(clip, tmp_path):
    ffmpeg("-i", clip, *KINDS["ten_bits.mp4"], tmp_path / "ten.mp4")
    separate(tmp_path / "ten.mp4", tmp_path / "out", format="mkv")
    assert probe(tmp_path / "out" / "background.mkv")["pix_fmt"] == "yuv420p10le"
    deep = separate(tmp_path / "ten.mp4").background
    assert deep.dtype == np.uint16
    assert rms(deep / 257, crossing().background) <= 3


@pytest.mark.parametrize("form", ["mp4", "mkv"])
@pytest.mark.parametrize(("order", "flag"), [("tff", 1), ("bff", 0)])
def test_interlaced_video_keeps_its_field_order(clip, tmp_path, order, flag, form):
    ffmpeg("-i", clip, *X264, "-flags", "+ildct+ilme", "-vf", f"setfield={order}", tmp_path / "fields.ts")
    assert_looks_alike(tmp_path / "fields.ts", tmp_path / "out", form)
    assert probe(tmp_path / "out" / f"background.{form}")["fields"] == {(1, flag)}


def test_a_cover_picture_is_not_the_video(cli, clip, tmp_path):
    ffmpeg("-f", "lavfi", "-i", "color=size=320x320", "-frames:v", 1, tmp_path / "cover.jpg")
    cover = ("-i", tmp_path / "cover.jpg", "-map", "1", "-map", "0", "-c:v", "copy", "-disposition:v:0", "attached_pic")
    ffmpeg("-i", clip, *cover, tmp_path / "film.mp4")
    ffmpeg(*TONE, *cover, tmp_path / "song.m4a")
    assert separate(tmp_path / "film.mp4").background.shape == (30, 64, 96, 3)
    cli("separate", "song.m4a").assert_refused("song.m4a", "no video")


@pytest.mark.parametrize("claimed", [3, 3000])
def test_a_wrong_frame_count_in_the_header_is_ignored(tmp_path, claimed):
    video = write_video(tmp_path / "a.avi", crossing().frames, "mpeg4")
    data = bytearray(video.read_bytes())
    for mark, offset in ((b"avih", 24), (b"strh", 40)):
        data[data.index(mark) + offset : data.index(mark) + offset + 4] = claimed.to_bytes(4, "little")
    video.write_bytes(data)
    report = separate(video).report
    assert (report["frames"], report["duration"]) == (30, 1.2)


def test_a_wrong_rate_in_the_header_is_ignored(tmp_path):
    video = write_video(tmp_path / "a.mkv", crossing().frames, times=range(0, 3000, 100))  # the header says 25
    separate(video, tmp_path / "out")
    np.testing.assert_allclose(read_video(tmp_path / "out" / "background.mp4")[1], np.arange(30) / 10, atol=1e-3)


def test_a_change_of_size_and_a_restarted_clock_in_mid_stream(clip, tmp_path):
    ffmpeg("-i", clip, *X264, tmp_path / "a.ts")
    ffmpeg("-i", clip, *X264, "-s", "192x128", tmp_path / "b.ts")
    (tmp_path / "both.ts").write_bytes((tmp_path / "a.ts").read_bytes() + (tmp_path / "b.ts").read_bytes())
    result = separate(tmp_path / "both.ts")
    assert result.background.shape == (60, 64, 96, 3)
    assert result.report["duration"] == pytest.approx(2.4)
    assert "30 frames were scaled to 96x64" in result.report["warnings"][-1]


@pytest.mark.long
def test_real_formats(real_data, tmp_path):
    videos = [file for file in (real_data / "formats").iterdir() if file.suffix not in (".tif", ".wav")]
    assert len(videos) >= 12
    for video in videos:
        warnings = assert_looks_alike(video, tmp_path / video.name)["warnings"]
        assert not any("damaged" in warning for warning in warnings), video
