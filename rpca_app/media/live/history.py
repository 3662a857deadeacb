"""The last minutes of a live source, held in memory as H.264, so that a clip can begin before its event."""

from collections import deque
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np
from av.video.frame import PictureType

from rpca_app.media.excerpts.encoding import TICK

# With no delay, each frame gives its packet at once. The bit rate bounds the memory: about 19 MB a minute.
X264 = {"preset": "superfast", "tune": "zerolatency", "crf": "26", "maxrate": "2500k", "bufsize": "5000k"}
KEY_INTERVAL = 1  # seconds; a clip begins at a key frame


class _Encoded(NamedTuple):
    time: Fraction
    data: bytes
    is_key: bool


class History:
    """The latest minutes of a stream, as pictures of one size in YUV 4:2:0."""

    def __init__(self, first: av.VideoFrame, rate: Fraction, seconds: float) -> None:
        self._seconds = seconds
        self._held = deque[_Encoded]()
        self._key_due = Fraction(0)
        self._encoder = encoder = av.CodecContext.create("libx264", "w")
        encoder.width = first.width
        encoder.height = first.height
        encoder.pix_fmt = "yuv420p"
        encoder.time_base = TICK
        encoder.framerate = rate
        encoder.colorspace = first.colorspace
        encoder.thread_count = 1
        encoder.options = X264 | {"forced-idr": "1"}

    def add(self, picture: av.VideoFrame, time: Fraction) -> None:
        """Keep a picture. `time` is in whole milliseconds, and rises."""
        is_key = time >= self._key_due
        self._key_due = time + KEY_INTERVAL if is_key else self._key_due
        picture.pts = round(time / TICK)
        picture.time_base = TICK
        picture.pict_type = PictureType.I if is_key else PictureType.NONE
        self._held.extend(_Encoded(time, bytes(each), each.is_keyframe) for each in self._encoder.encode(picture))
        while time - self._held[0].time > self._seconds:
            self._held.popleft()

    def save_clip(self, path: Path, start: Fraction, end: Fraction) -> None:
        held = self._between(start, end)
        ends = [*(each.time for each in held[1:]), held[-1].time + 1 / self._encoder.framerate]
        with av.open(f"file:{path.absolute()}", "w", "mp4", container_options={"movflags": "+faststart"}) as mp4:
            size = {"width": self._encoder.width, "height": self._encoder.height}
            stream = mp4.add_mux_stream("h264", self._encoder.framerate, time_base=TICK, **size)
            for encoded, until in zip(held, ends, strict=True):
                packet = av.Packet(encoded.data)
                packet.pts = packet.dts = round((encoded.time - held[0].time) / TICK)
                packet.duration = round((until - encoded.time) / TICK)
                packet.is_keyframe = encoded.is_key
                packet.stream = stream
                packet.time_base = TICK
                mp4.mux(packet)

    def picture_at(self, time: Fraction) -> np.ndarray:
        """Return the frame that was showing then, in RGB."""
        decoder = av.CodecContext.create("h264", "r")
        packets = [av.Packet(each.data) for each in self._between(time, time)]
        *_, last = (frame for packet in (*packets, None) for frame in decoder.decode(packet))
        return last.to_ndarray(format="rgb24")

    def _between(self, start: Fraction, end: Fraction) -> list[_Encoded]:
        """Return the frames up to `end`, from the last key frame before `start`, or else the first that is held."""
        keys = [each.time for each in self._held if each.is_key]
        first = max((time for time in keys if time <= start), default=keys[0])
        return [each for each in self._held if first <= each.time <= max(first, end)]
