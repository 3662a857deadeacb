"""Cutting by encoding afresh, as compact H.264."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from pathlib import Path

import av
from av.container import OutputContainer

from rpca_app.media.excerpts.mp4 import writing_mp4
from rpca_app.media.excerpts.stretches import Stretch
from rpca_app.media.frames import convert
from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.media.frames.source import Source

LONGEST_SIDE = 1280
X264 = {"preset": "veryfast", "crf": "27"}
# Of the recording's own mean bit rate. Its codec may be the better one, and its mean includes the quiet hours.
MOST_BIT_RATE_RATIO = 1.5
LEAST_BIT_RATE = 40_000  # bits a second

TICK = Fraction(1, 1000)

# Is given each frame, with its time in the clip.
Encode = Callable[[Frame, Layout, Fraction], None]


@contextmanager
def encoding_stretches(path: Path, stretches: list[Stretch]) -> Iterator[Encode]:
    with writing_mp4(path, stretches, partial(_add_stream, source=stretches[0].source)) as mp4:
        stream = mp4.pictures
        durations = dict[int | None, int]()
        codec = stream.codec_context
        last = -1

        def mux(picture: av.VideoFrame | None) -> None:
            for packet in stream.encode(picture):
                packet.duration = durations.pop(packet.pts, 0)
                mp4.add(packet)

        def encode(frame: Frame, layout: Layout, time: Fraction) -> None:
            nonlocal last
            picture = convert.playable_frame(frame.samples, layout, convert.playable_layout(layout))
            picture = picture.reformat(codec.width, codec.height, "yuv420p", interpolation="AREA", threads=1)
            picture.pts = last = max(round(time / TICK), last + 1)
            picture.time_base = TICK
            durations[last] = max(1, round(frame.duration / TICK))
            mux(picture)

        yield encode
        mux(None)


def clip_size(width: int, height: int) -> tuple[int, int]:
    """Return the even width and height at which frames of this size are encoded for a browser."""
    shrink = min(1, LONGEST_SIDE / max(width, height))
    return max(2, 2 * round(width * shrink / 2)), max(2, 2 * round(height * shrink / 2))


def _add_stream(container: OutputContainer, source: Source) -> av.VideoStream:
    layout = convert.playable_layout(source.layout)
    stream = container.add_stream("libx264", rate=source.rate.limit_denominator(1001) or source.rate)
    assert isinstance(stream, av.VideoStream)
    codec = stream.codec_context
    codec.width, codec.height = clip_size(layout.width, layout.height)
    codec.pix_fmt = "yuv420p"
    codec.sample_aspect_ratio = layout.look.aspect
    codec.time_base = stream.time_base = TICK
    codec.color_range = convert.colour_range(layout)
    codec.colorspace = layout.look.matrix
    codec.color_primaries = layout.look.primaries
    codec.color_trc = layout.look.transfer
    codec.thread_count = 1  # so that the bytes do not depend on the machine
    own = 8 * sum(file.stat().st_size for file in source.files) / source.length
    most = min(max(LEAST_BIT_RATE, round(MOST_BIT_RATE_RATIO * own)), 10**8)
    codec.options = X264 | {"maxrate": str(most), "bufsize": str(2 * most)}
    return stream
