"""Frames that repeat the one before are written without the encoder, and ffmpeg judges the stream."""

import subprocess
from fractions import Fraction

import av
import numpy as np
import pytest
from footage import needs_ffmpeg, scenery

from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.media.video.writer import KEY_INTERVAL, VideoWriter

pytestmark = needs_ffmpeg
INTERVAL = Fraction(1, 25)
SKIPPING_BYTES = 12  # of a frame in which every macroblock is skipped, at most


def written(path, layout, runs):
    """Write a different picture for each run of frames, and return the luma of every frame."""
    writer = VideoWriter(path, "mp4", layout, INTERVAL, 1 / INTERVAL)
    lumas = []
    for seed, run in enumerate(runs):
        luma = scenery(layout.height, layout.width, seed)[..., 0].astype(np.uint8)
        for _ in range(run):
            writer.write(Frame(layout.pack([luma, 128, 128]), len(lumas), len(lumas) * INTERVAL, INTERVAL, ""))
            lumas.append(luma)
    writer.close()
    return np.array(lumas)


def strictly_decoded(path, layout):
    strict = ["-v", "warning", "-err_detect", "aggressive+explode", "-xerror"]
    command = ["ffmpeg", *strict, "-i", path, "-f", "rawvideo", "-"]
    run = subprocess.run(command, capture_output=True, check=True)
    assert not run.stderr
    return np.array([layout.planes(frame)[0] for frame in np.frombuffer(run.stdout, np.uint8).reshape(-1, layout.size)])


def video_layout(width, height):
    return Layout("yuv", width, height, black=16, white=235, subsampled=width % 2 == 0)


@pytest.mark.parametrize("size", [(16, 16), (96, 66), (240, 272), (95, 63)])
@pytest.mark.parametrize("runs", [[1], [2], [40], [1, 1, 17, 1, 2, 16, 1, 100, 15, 1, 150]])
def test_every_frame_is_the_one_that_was_given(tmp_path, size, runs):
    layout = video_layout(*size)
    given = written(tmp_path / "a.mp4", layout, runs)
    decoded = strictly_decoded(tmp_path / "a.mp4", layout)
    assert decoded.shape == given.shape
    assert np.abs(decoded - given.astype(int)).mean(axis=(1, 2)).max() < 1.5


def test_repeats_take_a_few_bytes_and_keep_their_times_and_the_key_frames(tmp_path):
    written(tmp_path / "a.mp4", video_layout(640, 360), [100, 200])
    with av.open(tmp_path / "a.mp4") as video:
        packets = [packet for packet in video.demux() if packet.size]
    assert [packet.pts * packet.time_base for packet in packets] == [number * INTERVAL for number in range(300)]
    assert [number for number, packet in enumerate(packets) if packet.is_keyframe] == [*range(0, 300, KEY_INTERVAL)]
    assert [number for number, packet in enumerate(packets) if packet.size > SKIPPING_BYTES] == [0, 100, 120, 240]
