"""Repeating a frame in H.264 without encoding it. The clauses are those of ITU-T H.264.

x264 takes as long to find that nothing has changed as to encode a change, and a background mostly has not. So a
repeated frame is written here, as a slice in which every macroblock is skipped.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator

import av
import numpy as np

START_CODE = b"\0\0\0\1"
# What the slices below assume of the sequence parameter set (7.3.2.1.1): the Baseline profile; and after the level,
# frame numbers of 4 bits, frames that are shown in their coded order, and one reference frame.
BASELINE_START = START_CODE + b"\x67\x42"
FRAME_ORDER_PLACE = 8
FRAME_ORDER = b"\xda"
FRAME_NUMBERS = 16
# The header of a P slice (7.3.3) that holds a whole frame, as bits on either side of its number.
SLICE_START = START_CODE + b"\x41"
BEFORE_NUMBER = "1" + "00110" + "1"  # from the first macroblock; predicted; the first picture parameter set
AFTER_NUMBER = "000" + "1" + "010"  # the usual reference frame; the usual quantiser; no deblocking
MACROBLOCK = 16  # pixels along each side
PROBE_STEP = 997  # samples; frames that differ mostly do so among these


def are_equal(samples: np.ndarray, other: np.ndarray) -> bool:
    if samples is other:
        return True
    return np.array_equal(samples[::PROBE_STEP], other[::PROBE_STEP]) and np.array_equal(samples, other)


def takes_repeats(codec: av.VideoCodecContext) -> bool:
    """Return whether an open encoder's stream is of the one kind that `Repeats` can add to."""
    parameters = codec.extradata or b""
    return parameters.startswith(BASELINE_START) and parameters.startswith(FRAME_ORDER, FRAME_ORDER_PLACE)


class Repeats:
    """The repeated frames of one stream, which wait until the encoder has given the frame before them."""

    def __init__(self, stream: av.VideoStream) -> None:
        self._stream = stream
        self._macroblocks = math.ceil(stream.width / MACROBLOCK) * math.ceil(stream.height / MACROBLOCK)
        self._waiting = deque[int]()
        self._number = 0

    def add(self, stamp: int) -> None:
        self._waiting.append(stamp)

    def among(self, encoded: Iterable[av.Packet]) -> Iterator[av.Packet]:
        """Yield the encoder's packets, each after the repeats that come before it."""
        for packet in encoded:
            assert packet.pts is not None
            yield from self.before(packet.pts)
            if packet.is_keyframe:
                self._number = 0
                yield packet
            else:
                yield self._predicted(bytes(packet), packet.pts)

    def before(self, stamp: float) -> Iterator[av.Packet]:
        """Yield the repeats that wait, up to a stamp."""
        while self._waiting and self._waiting[0] < stamp:
            yield self._predicted(_skipping_slice(self._macroblocks), self._waiting.popleft())

    def _predicted(self, data: bytes, stamp: int) -> av.Packet:
        """Return a P slice as the next frame. The encoder's own numbers do not count the repeats."""
        self._number = (self._number + 1) % FRAME_NUMBERS
        packet = av.Packet(_renumbered(data, self._number))
        packet.stream = self._stream
        packet.time_base = self._stream.codec_context.time_base
        packet.pts = packet.dts = stamp
        return packet


def _skipping_slice(macroblocks: int) -> bytes:
    count = f"{macroblocks + 1:b}"
    skipped = "0" * (len(count) - 1) + count  # in Exp-Golomb code (9.1)
    bits = BEFORE_NUMBER + "0000" + AFTER_NUMBER + skipped + "1"
    bits += "0" * (-len(bits) % 8)
    return SLICE_START + int(bits, 2).to_bytes(len(bits) // 8)


def _renumbered(data: bytes, number: int) -> bytes:
    """Return a P slice with another frame number, which lies in its first two bytes."""
    start = len(SLICE_START)
    bits = f"{int.from_bytes(data[start : start + 2]):016b}"
    assert data.startswith(SLICE_START) and bits.startswith(BEFORE_NUMBER)
    bits = BEFORE_NUMBER + f"{number:04b}" + bits[len(BEFORE_NUMBER) + 4 :]
    return data[:start] + int(bits, 2).to_bytes(2) + data[start + 2 :]
