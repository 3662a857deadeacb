"""Writing frames as H.264 in MP4, or losslessly in Matroska, with the input's timing and look."""

from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from rpca_app.media import convert
from rpca_app.media.layout import Frame, Layout
from rpca_app.media.video.matroska import (
    MUXER_TICK,
    PLACEHOLDER_TITLE,
    matroska_tick,
    relabel_ticks,
    set_display_aspect,
)

# Even at this preset, encoding takes more of an HD run than anything else. A fixed quantiser spares
# the look-ahead that rate control needs. Key frames are for seeking.
X264 = {"preset": "ultrafast", "qp": "17"}
X264_LOSSLESS = {"preset": "ultrafast", "qp": "0"}
X264_PARAMS = "keyint=120"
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
    ) -> None:
        self._path = path
        self._layout, self._lossless = layout, form == "mkv"
        self._target = layout if self._lossless else convert.playable_layout(layout)
        self._tick = matroska_tick(rate) if self._lossless else _mp4_tick(time_base, longest_step)
        mp4_options = {"movflags": "+faststart"}
        if self._tick > Fraction(1, 10_000) and longest_step > 3600:  # the muxer would choose finer ticks
            mp4_options["video_track_timescale"] = str(self._tick.denominator)
        self._relabelled = self._lossless and self._tick != MUXER_TICK
        self._codec = _lossless_codec(layout) if self._lossless else "libx264"
        self._lacks_aspect = self._codec == "ffv1" and layout.look.aspect != 1
        mkv_options = {"write_crc32": "0"} if self._relabelled or self._lacks_aspect else {}
        self._end = Fraction(0)
        self._field_order = ""
        self._mark_fields: convert.Filter | None = None
        self._start: Fraction | None = None
        self._last, self._durations = -1, dict[int, int]()
        self._container = av.open(
            f"file:{path.absolute()}",
            "w",
            format="matroska" if self._lossless else "mp4",
            container_options=mkv_options if self._lossless else mp4_options,
        )
        self._stream = self._add_stream(rate.limit_denominator(1001) or rate)

    def _add_stream(self, rate: Fraction) -> av.VideoStream:
        layout, look = self._target, self._target.look
        stream = self._container.add_stream(self._codec, rate=rate)
        assert isinstance(stream, av.VideoStream)
        if self._lacks_aspect:
            stream.metadata["title"] = PLACEHOLDER_TITLE
        codec = stream.codec_context
        codec.width, codec.height, codec.pix_fmt = layout.width, layout.height, _pixel_format(layout)
        codec.time_base = stream.time_base = self._tick
        codec.sample_aspect_ratio = look.aspect
        codec.color_range = convert.colour_range(layout)
        codec.color_primaries, codec.color_trc = look.primaries, look.transfer
        if layout.colour == "yuv":
            codec.colorspace = look.matrix
        # Every output has a thread of its own; more would cost time and make the bytes depend on the machine.
        codec.thread_count = 1
        if look.first_field and (self._lossless or layout.height % 4 == 0):
            codec.field_order = FIELD_ORDER[look.first_field]
            self._field_order = f"{look.first_field[0]}ff"
        if self._codec != "ffv1":
            options = X264_LOSSLESS if self._lossless else X264
            codec.options = {**options, "x264-params": X264_PARAMS + (self._field_order and f":{self._field_order}=1")}
        return stream

    def write(self, frame: Frame) -> None:
        if self._start is None:
            self._start = frame.time
        picture = self._picture(frame.samples)
        start = frame.time - self._start
        self._end = start + frame.duration
        self._last = max(round(start / self._tick), self._last + 1)
        self._durations[self._last] = max(1, round(self._end / self._tick) - self._last)
        picture.pts, picture.time_base = self._last, self._tick
        if self._field_order:
            self._mark_fields = self._mark_fields or convert.Filter(picture, "setfield", self._field_order)
            self._encode(self._mark_fields(picture))
        else:
            self._encode(picture)

    def close(self) -> None:
        self._encode(None)
        self._container.close()
        if self._relabelled:
            relabel_ticks(self._path, self._tick, self._end)
        if self._lacks_aspect:
            set_display_aspect(self._path, self._layout.look.aspect * self._layout.width / self._layout.height)

    def abandon(self) -> None:
        with suppress(av.FFmpegError, OSError):
            self._container.close()

    def _encode(self, picture: av.VideoFrame | None) -> None:
        for packet in self._stream.encode(picture):
            if packet.pts in self._durations:
                packet.duration = self._durations.pop(packet.pts)
            if self._relabelled:
                packet.time_base = MUXER_TICK
            self._container.mux(packet)

    def _picture(self, samples: np.ndarray) -> av.VideoFrame:
        layout = self._layout
        if not self._lossless:
            return convert.playable_frame(samples, layout, self._target)
        if layout.colour == "yuv":
            return convert.yuv_frame(samples, layout)
        picture = convert.to_picture(samples, layout)
        if layout.colour == "gray":
            return av.VideoFrame.from_ndarray(picture, format=_pixel_format(layout))
        packed = av.VideoFrame.from_ndarray(picture, format="rgb24" if layout.stored == "uint8" else "rgb48le")
        return packed.reformat(format=_pixel_format(layout), threads=1)


def _mp4_tick(time_base: Fraction, longest_step: Fraction) -> Fraction:
    """The input's own tick, unless it is too fine to count the longest step in."""
    own = time_base.denominator if time_base.denominator <= 240_000 else 90_000
    fitting = (count for count in (own, 30_000, 1000, 100, 10) if longest_step * count < LONGEST_MP4_STEP)
    return Fraction(1, next(fitting, 1))


def _lossless_codec(layout: Layout) -> str:
    """H.264 holds a pixel aspect in its bitstream, but only up to 10 bits."""
    fits_h264 = layout.stored == "uint8" or (layout.colour == "yuv" and layout.bits == 10)
    if layout.look.aspect == 1 or not fits_h264:
        return "ffv1"
    return "libx264rgb" if layout.colour == "rgb" else "libx264"


def _pixel_format(layout: Layout) -> str:
    if layout.colour == "yuv":
        return convert.yuv_format(layout)
    names = ("gray", "gray16le") if layout.colour == "gray" else ("bgr0", "gbrp16le")
    return names[layout.stored == "uint16"]
