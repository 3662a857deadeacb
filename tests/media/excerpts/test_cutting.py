from fractions import Fraction

import av
import numpy as np
import pytest
from drawn import YARD, figure
from footage import ffmpeg, needs_ffmpeg, played, probe, read_video, rms
from night import pitch_at, pitch_heard, record

from rpca_app.media.excerpts.cutting import cut_each
from rpca_app.media.excerpts.stretches import Stretch
from rpca_app.media.video.reader import VideoSource

STRETCHES = [(0, 15), (25, 70), (55, 100), (150, 200)]  # in frames; two overlap, and two touch the ends


def strolling(time):
    return figure(YARD, 20 + 10 * time)


def cut(file):
    source = VideoSource(file)
    stretches = {
        file.with_name(f"{first}.mp4"): Stretch(source, Fraction(first, 10), Fraction(stop, 10))
        for first, stop in STRETCHES
    }
    cut_each(stretches, lambda: None)
    return list(stretches)


@pytest.mark.parametrize(
    ("name", "codec", "sound", "is_copied"),
    [
        ("in.mp4", "libx264", "aac", True),
        ("in.mkv", "libx264", "pcm_s16le", True),
        ("in.ts", "libx264", "mp2", True),
        ("in.mp4", "libx265", "aac", False),
        ("in.avi", "mpeg4", "pcm_s16le", False),
    ],
)
def test_clips_hold_the_right_frames_and_sound(tmp_path, name, codec, sound, is_copied):
    file = record(tmp_path / name, strolling, 0, 20, codec, sound)
    whole = read_video(file)[0]
    for clip, (first, stop) in zip(cut(file), STRETCHES, strict=True):
        frames, times = read_video(clip)
        assert stop - first <= len(frames) <= stop - first + 4 * is_copied
        np.testing.assert_allclose(times, np.arange(len(frames)) / 10, atol=0.002)
        assert np.array_equal(frames, whole[first:][: len(frames)]) == is_copied
        assert np.argmin([rms(frames[0], frame) for frame in whole]) == first
        assert [pitch_heard(clip, second + 0.2) for second in (0, 1)] == [pitch_at(first / 10 + n) for n in (0, 1)]
        with av.open(str(clip)) as container:
            assert [stream.codec_context.name for stream in container.streams] == ["h264", "aac"]


def test_a_far_key_frame_is_not_dragged_along(tmp_path):
    file = record(tmp_path / "in.mp4", strolling, 0, 20, gop=250)
    assert cut(file)[-1].stat().st_size < file.stat().st_size / 4


@needs_ffmpeg
@pytest.mark.parametrize(
    "how", ["-c copy -metadata:s:v rotate=90", "-pix_fmt yuv444p10le -vf scale=239:179", "-c:v mjpeg -f avi", "-f h264"]
)
def test_other_kinds_become_what_browsers_play(tmp_path, how):
    ffmpeg("-i", record(tmp_path / "plain.mp4", strolling, 0, 20), *how.split(), tmp_path / "in.mov")
    clip, whole = cut(tmp_path / "in.mov")[1], played(tmp_path / "in.mov")
    facts = probe(clip)
    assert (facts["codec_name"], facts["pix_fmt"].replace("j", "")) == ("h264", "yuv420p")
    assert rms(played(clip)[0, :100, :100], whole[25, :100, :100]) < 7


@needs_ffmpeg
def test_a_clip_of_intra_refresh_has_its_picture_from_the_start(tmp_path):
    plain = record(tmp_path / "plain.mp4", strolling, 0, 20)
    ffmpeg("-i", plain, "-x264-params", "intra-refresh=1:keyint=20:bframes=0", tmp_path / "in.mp4")
    whole = read_video(tmp_path / "in.mp4")[0]
    for clip, (first, stop) in zip(cut(tmp_path / "in.mp4"), STRETCHES, strict=True):
        frames = read_video(clip)[0]
        assert len(frames) >= stop - first
        assert np.argmin([rms(frames[0], frame) for frame in whole]) == first
