"""Unusual videos, and a disk with no room for any."""

import struct
import subprocess
import sys

import numpy as np
import pytest
from commands import COMMAND, Outcome, snapshot
from footage import crossing, ffmpeg, needs_ffmpeg, played, probe, rms

from rpca_app import separate
from rpca_app.jobs.batch.discover import find_clips
from rpca_app.media.video.reader import VideoSource

pytestmark = needs_ffmpeg


def raw_video(path, frames, pix_fmt, *options):
    source = path.with_suffix(".raw")
    source.write_bytes(frames.tobytes())
    ffmpeg("-f", "rawvideo", "-pix_fmt", pix_fmt, "-s", "96x64", "-i", source, *options, path)
    return path


def test_a_camera_s_own_container(real_data):
    video = real_data / "events" / "night_ir_to_colour.265"
    source = VideoSource(video)
    assert [frame.number for frame in source.frames(235)][-1] == 235  # ffprobe counts 236
    assert source.warnings == []


@pytest.mark.skipif(sys.platform == "win32", reason="needs ulimit")
@pytest.mark.parametrize("outputs", [(), ("--outputs", "", "--clips")])
@pytest.mark.parametrize("form", ["mp4", "mkv"])
def test_a_disk_that_is_already_full(clip, tmp_path, form, outputs):
    separate(clip)  # so that nothing is left to compile
    command = [*COMMAND, "separate", clip, "-o", tmp_path / "full", "--format", form, *outputs]
    done = subprocess.run(["sh", "-c", 'ulimit -f 0; exec "$@"', "sh", *command], capture_output=True, text=True)
    Outcome(done.returncode, done.stdout, done.stderr).assert_refused("full", "File too large")


@pytest.mark.parametrize(("gain", "floor"), [(16, 0), (2, 29000)])
def test_deep_grey_video_is_judged_as_its_frames_are(tmp_path, gain, floor):
    frames = crossing(colour=230).frames[..., 0].astype("<u2") * gain + floor
    video = raw_video(tmp_path / "deep.mkv", frames, "gray16le", "-c:v", "ffv1")
    from_video, from_frames = separate(video), separate(frames)
    assert len(from_video.report["events"]) == 1
    np.testing.assert_array_equal(from_video.mask, from_frames.mask)
    separate(video, tmp_path / "out", format="mkv")
    assert probe(tmp_path / "out" / "background.mkv")["color_range"] == "pc"


def test_a_larger_still_track_is_not_the_video(clip, tmp_path):
    still = ("-f", "lavfi", "-i", "color=size=320x320:d=0.04")
    ffmpeg(*still, "-i", clip, "-map", "0", "-map", "1", tmp_path / "both.mkv")
    assert separate(tmp_path / "both.mkv").background.shape == (30, 64, 96, 3)


def test_an_animated_avif_is_not_its_still(clip, tmp_path):
    ffmpeg("-i", clip, "-cpu-used", "8", "-usage", "realtime", tmp_path / "a.avif")
    assert VideoSource(tmp_path / "a.avif").count == 30


@pytest.mark.parametrize("pix_fmt", ["gray16le", "gbrp16le"])
def test_deep_video_keeps_its_pixel_aspect_in_mkv(clip, tmp_path, pix_fmt):
    ffmpeg("-i", clip, "-vf", "setsar=2", "-c:v", "ffv1", "-pix_fmt", pix_fmt, tmp_path / "wide.mkv")
    separate(tmp_path / "wide.mkv", tmp_path / "out", format="mkv")
    made = tmp_path / "out" / "background.mkv"
    assert probe(made)["sample_aspect_ratio"] == "2:1"
    values = ffmpeg("-i", made, "-f", "rawvideo", "-pix_fmt", pix_fmt.replace("gbrp16", "rgb48"), "-")
    assert values == separate(tmp_path / "wide.mkv").background.tobytes()


def test_the_clean_aperture_is_cut_out(clip, tmp_path):
    ffmpeg("-i", clip, "-c", "copy", tmp_path / "whole.mov")
    data = bytearray((tmp_path / "whole.mov").read_bytes())
    clap = struct.pack(">I4s8i", 40, b"clap", 80, 1, 48, 1, -4, 1, 2, 1)
    place = data.rindex(b"moov")
    for kind in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1"):
        place = data.index(kind, place)
        data[place - 4 : place] = (int.from_bytes(data[place - 4 : place], "big") + len(clap)).to_bytes(4, "big")
    data[place + 82 : place + 82] = clap
    (tmp_path / "cropped.mov").write_bytes(data)
    expected = ffmpeg("-i", clip, "-vf", "crop=80:48:4:10", "-f", "rawvideo", "-")
    assert b"".join(frame.samples.tobytes() for frame in VideoSource(tmp_path / "cropped.mov").frames()) == expected


def test_matroskas_crop_is_cut_out(clip, tmp_path):
    # Left, top, right and bottom take the room of the track's name, so that no outer size changes.
    margins = bytes.fromhex("54cc8104 54bb810a 54dd810c 54aa8106")
    name = b"\x53\x6e\x8d" + b"x" * 13
    ffmpeg("-i", clip, "-c", "copy", "-write_crc32", 0, "-metadata:s:v", f"title={'x' * 13}", tmp_path / "whole.mkv")
    data = bytearray((tmp_path / "whole.mkv").read_bytes().replace(name, b""))
    width = data.index(b"\xb0\x81\x60\xba\x81\x40")  # the first thing in the element for video, after its size
    data[width - 1] += len(margins)
    data[width:width] = margins
    (tmp_path / "cropped.mkv").write_bytes(data)
    expected = ffmpeg("-i", clip, "-vf", "crop=80:48:4:10", "-f", "rawvideo", "-")
    assert b"".join(frame.samples.tobytes() for frame in VideoSource(tmp_path / "cropped.mkv").frames()) == expected


@pytest.mark.parametrize("pix_fmt", ["yuv420p", "yuv422p10le"])
@pytest.mark.parametrize("matrix", ["bt2020c", "ycgco", "ictcp"])
def test_rare_colour_matrices_keep_their_tags(clip, tmp_path, matrix, pix_fmt):
    ffmpeg("-i", clip, "-pix_fmt", pix_fmt, "-colorspace", matrix, tmp_path / "a.mp4")
    separate(tmp_path / "a.mp4", tmp_path / "out", outputs=["background", "overlay", "panel"])
    made = tmp_path / "out" / "background.mp4"
    assert probe(made)["color_space"] == matrix
    assert rms(played(made)[:, :16], played(tmp_path / "a.mp4")[:, :16]) <= 4


def test_ycgco_gives_its_true_colours(tmp_path):
    red, green, blue = 200, 40, 80
    planes = [(red + 2 * green + blue) / 4, 128 + (2 * green - red - blue) / 4, 128 + (red - blue) / 2]
    frames = np.broadcast_to(np.uint8(planes)[:, None, None], (5, 3, 64, 96))
    video = raw_video(tmp_path / "a.mp4", frames, "yuvj444p", "-colorspace", "ycgco", "-qp", "0")
    assert separate(video).background[0, 0, 0].tolist() == [red, green, blue]


def test_a_batch_finds_camcorder_files(tmp_path):
    names = ["a.m2v", "b.dv", "c.MOD"]
    for name in names:
        (tmp_path / name).touch()
    assert [clip.name for clip in find_clips([tmp_path], tmp_path / "out")] == names


def test_a_mistyped_batch_input_leaves_the_results_alone(cli, clip, tmp_path):
    (tmp_path / "res").mkdir()
    cli("batch", "nigth", "-o", "res").assert_refused("nigth", "no such file")
    assert snapshot(tmp_path / "res") == {}
    assert len(find_clips([clip, tmp_path / "nigth"], tmp_path / "res")) == 2
