"""Writing frames as a video, with the input's timing and look."""

import math
from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.video.frame import PictureType

from rpca_app.media.excerpts.stretches import Stretch
from rpca_app.media.frames import convert
from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.media.video.encodings import encoding_for
from rpca_app.media.video.matroska import (
    MUXER_TICK,
    PLACEHOLDER_TITLE,
    matroska_tick,
    relabel_ticks,
    set_display_aspect,
)
from rpca_app.media.video.original import Original
from rpca_app.media.video.repeats import Repeats, are_equal, takes_repeats

KEY_INTERVAL = 120  # frames, for seeking
X264_PARAMS = f"keyint={KEY_INTERVAL}"
FIELD_ORDER = {"top": 2, "bottom": 3}
LONGEST_MP4_STEP = 2**31 - 2**20  # ticks: MP4 counts them in 32 bits


class VideoWriter:
    def __init__(
        self,
        path: Path,
        form: str,
        layout: Layout,
        time_base: Fraction,
        rate: Fraction,
        longest_step: Fraction = Fraction(0),
        original: Stretch | None = None,
    ) -> None:
        """Open a video for writing. With `original`, the video keeps that stretch's sound, timecode and depth."""
        self._path = path
        self._layout = layout
        self._lossless = form == "mkv"
        self._encoding = encoding_for(form, layout, keeps_depth=original is not None)
        if form in ("mp4", "mov"):
            self._tick = _mp4_tick(time_base, longest_step)
        else:  # sound needs the muxer's own tick
            assert form in ("mkv", "webm"), f"{form} has no tick"
            self._tick = matroska_tick(rate) if self._lossless and original is None else MUXER_TICK
        mp4_options = {"movflags": "+faststart"}
        if self._tick > Fraction(1, 10_000) and longest_step > 3600:  # the muxer would choose finer ticks
            mp4_options["video_track_timescale"] = str(self._tick.denominator)
        self._relabelled = self._lossless and self._tick != MUXER_TICK
        self._lacks_aspect = self._encoding.codec in ("ffv1", "libvpx-vp9") and layout.look.aspect != 1
        mkv_options = {"write_crc32": "0"} if self._relabelled or self._lacks_aspect else {}
        self._end = Fraction(0)
        self._field_order = ""
        self._mark_fields: convert.Filter | None = None
        self._start: Fraction | None = None
        self._last = -1
        self._durations = dict[int, int]()
        self._count = 0
        self._previous = np.empty(0)
        self._repeats: Repeats | None = None
        options = mp4_options if form in ("mp4", "mov") else mkv_options
        self._container = av.open(f"file:{path.absolute()}", "w", self._encoding.muxer, container_options=options)
        self._stream = self._add_stream(rate.limit_denominator(1001) or rate)
        self._original = original and Original(self._container, self._encoding.muxer, original)

    def _add_stream(self, rate: Fraction) -> av.VideoStream:
        layout = self._encoding.layout
        look = self._encoding.layout.look
        codec_name = self._encoding.codec
        stream = self._container.add_stream(codec_name, rate=rate)
        assert isinstance(stream, av.VideoStream)
        if self._lacks_aspect:
            stream.metadata["title"] = PLACEHOLDER_TITLE
        codec = stream.codec_context
        codec.width = layout.width
        codec.height = layout.height
        codec.pix_fmt = self._encoding.pixel_format
        codec.time_base = stream.time_base = self._tick
        codec.sample_aspect_ratio = look.aspect
        codec.color_range = convert.colour_range(layout)
        codec.color_primaries = look.primaries
        codec.color_trc = look.transfer
        if layout.colour == "yuv":
            codec.colorspace = look.matrix
        # Every output has a thread of its own; more would cost time and make the bytes depend on the machine.
        codec.thread_count = 1
        codec.options = dict(self._encoding.options)
        is_x264 = codec_name.startswith("libx264")
        if look.first_field and (self._lossless or (is_x264 and layout.height % 4 == 0) or codec_name == "prores_ks"):
            codec.field_order = FIELD_ORDER[look.first_field]
            self._field_order = f"{look.first_field[0]}ff"
        if is_x264:
            codec.options["x264-params"] = X264_PARAMS + (self._field_order and f":{self._field_order}=1")
        if codec_name == "libx265":
            codec.codec_tag = "hvc1"  # the only one that Apple's players take
        if codec_name == "prores_ks" and self._field_order:
            codec.options["flags"] += "+ildct"
        return stream

    def write(self, frame: Frame) -> None:
        """Take a frame, whose samples must not change afterwards."""
        if self._start is None:
            self._start = frame.time
        start = frame.time - self._start
        self._end = start + frame.duration
        self._last = max(round(start / self._tick), self._last + 1)
        self._durations[self._last] = max(1, round(self._end / self._tick) - self._last)
        is_key = self._count % KEY_INTERVAL == 0
        if self._repeats is not None and not is_key and are_equal(frame.samples, self._previous):
            self._repeats.add(self._last)
        else:
            self._encode(self._stamped(self._picture(frame.samples), is_key=is_key))
        if self._count == 0 and takes_repeats(self._stream.codec_context):  # which is open only now
            self._repeats = Repeats(self._stream)
        self._count += 1
        self._previous = frame.samples
        if self._original:
            self._original.write_until(float(start))

    def close(self) -> None:
        self._encode(None)
        if self._repeats is not None:
            self._mux(self._repeats.before(math.inf))
        if self._original:
            self._original.finish()
            self._original.close()
        self._container.close()
        if self._relabelled:
            relabel_ticks(self._path, self._tick, self._end)
        if self._lacks_aspect:
            set_display_aspect(self._path, self._layout.look.aspect * self._layout.width / self._layout.height)

    def abandon(self) -> None:
        if self._original:
            self._original.close()
        with suppress(av.FFmpegError, OSError):
            self._container.close()

    def _stamped(self, picture: av.VideoFrame, *, is_key: bool) -> av.VideoFrame:
        picture.pts = self._last
        picture.time_base = self._tick
        if is_key and self._repeats is not None:  # the encoder's own count lacks the repeats
            picture.pict_type = PictureType.I
        if not self._field_order:
            return picture
        self._mark_fields = self._mark_fields or convert.Filter(picture, "setfield", self._field_order)
        marked = self._mark_fields(picture)
        assert marked is not None
        return marked

    def _encode(self, picture: av.VideoFrame | None) -> None:
        packets = self._stream.encode(picture)
        self._mux(packets if self._repeats is None else self._repeats.among(packets))

    def _mux(self, packets: Iterable[av.Packet]) -> None:
        for packet in packets:
            if packet.pts in self._durations:
                packet.duration = self._durations.pop(packet.pts)
            if self._relabelled:
                packet.time_base = MUXER_TICK
            self._container.mux(packet)

    def _picture(self, samples: np.ndarray) -> av.VideoFrame:
        layout = self._layout
        if not self._lossless:
            return convert.playable_frame(samples, layout, self._encoding.layout, self._encoding.pixel_format)
        if layout.colour == "yuv":
            return convert.yuv_frame(samples, layout)
        picture = convert.to_picture(samples, layout)
        if layout.colour == "gray":
            return av.VideoFrame.from_ndarray(picture, format=self._encoding.pixel_format)
        packed = av.VideoFrame.from_ndarray(picture, format="rgb24" if layout.stored == "uint8" else "rgb48le")
        return packed.reformat(format=self._encoding.pixel_format, threads=1)


def _mp4_tick(time_base: Fraction, longest_step: Fraction) -> Fraction:
    """Return the input's own tick, unless it is too fine to count the longest step in."""
    own = time_base.denominator if time_base.denominator <= 240_000 else 90_000
    fitting = (count for count in (own, 30_000, 1000, 100, 10) if longest_step * count < LONGEST_MP4_STEP)
    return Fraction(1, next(fitting, 1))
