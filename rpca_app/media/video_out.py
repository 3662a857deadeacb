"""Writing frames as H.264 in MP4, or losslessly in Matroska, with the input's timing and look."""

from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from rpca_app.media import convert
from rpca_app.media.layout import Frame, Layout

# Even at this preset, encoding takes more of an HD run than anything else. A fixed quantiser spares
# the look-ahead that rate control needs. Key frames are for seeking.
X264 = {"preset": "ultrafast", "qp": "17"}
X264_PARAMS = "keyint=120"
FIELD_ORDER = {"top": 2, "bottom": 3}


class VideoWriter:
    def __init__(self, path: Path, form: str, layout: Layout, time_base: Fraction, rate: Fraction) -> None:
        self._layout, self._lossless = layout, form == "mkv"
        self._target = layout if self._lossless else convert.playable_layout(layout)
        if self._lossless:
            self._tick = Fraction(1, 1000)
        else:  # MP4 counts ticks in 32 bits
            self._tick = Fraction(1, time_base.denominator if time_base.denominator <= 240_000 else 90_000)
        self._field_order = ""
        self._mark_fields: convert.Filter | None = None
        self._start: Fraction | None = None
        self._last, self._durations = -1, dict[int, int]()
        self._container = av.open(
            f"file:{path.absolute()}",
            "w",
            format="matroska" if self._lossless else "mp4",
            container_options={} if self._lossless else {"movflags": "+faststart"},
        )
        self._stream = self._add_stream(rate.limit_denominator(1001) or rate)

    def _add_stream(self, rate: Fraction) -> av.VideoStream:
        layout, look = self._target, self._target.look
        name, options = "libx264", X264
        if self._lossless:
            name, options = "ffv1", {}
            # PyAV can store a pixel aspect only in the bitstream, so such footage gets lossless H.264.
            if look.aspect != 1 and (layout.stored == "uint8" or (layout.colour == "yuv" and layout.bits == 10)):
                name, options = (
                    "libx264rgb" if layout.colour == "rgb" else "libx264",
                    {"preset": "ultrafast", "qp": "0"},
                )
        stream = self._container.add_stream(name, rate=rate)
        assert isinstance(stream, av.VideoStream)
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
        if name != "ffv1":
            codec.options = {**options, "x264-params": X264_PARAMS + (self._field_order and f":{self._field_order}=1")}
        return stream

    def write(self, frame: Frame) -> None:
        if self._start is None:
            self._start = frame.time
        picture = self._picture(frame.samples)
        start = frame.time - self._start
        self._last = max(round(start / self._tick), self._last + 1)
        self._durations[self._last] = max(1, round((start + frame.duration) / self._tick) - self._last)
        picture.pts, picture.time_base = self._last, self._tick
        if self._field_order:
            self._mark_fields = self._mark_fields or convert.Filter(picture, "setfield", self._field_order)
            self._encode(self._mark_fields(picture))
        else:
            self._encode(picture)

    def close(self) -> None:
        self._encode(None)
        self._container.close()

    def abandon(self) -> None:
        with suppress(av.FFmpegError, OSError):
            self._container.close()

    def _encode(self, picture: av.VideoFrame | None) -> None:
        for packet in self._stream.encode(picture):
            if packet.pts in self._durations:
                packet.duration = self._durations.pop(packet.pts)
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


def _pixel_format(layout: Layout) -> str:
    if layout.colour == "yuv":
        return convert.yuv_format(layout)
    names = ("gray", "gray16le") if layout.colour == "gray" else ("bgr0", "gbrp16le")
    return names[layout.stored == "uint16"]
