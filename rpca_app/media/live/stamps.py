"""Decoding a live source, and giving each frame a timestamp."""

import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

import av
from av.container import InputContainer

from rpca_app.media.live.connection import OPENING_SECONDS, Unreachable
from rpca_app.media.live.pipe import Pipe
from rpca_app.media.video.container import is_raw_stream

USUAL_RATE = 25
PACING_SECONDS = 1.5  # for which bare pictures are counted, to tell a camera from a file
MOST_PACED = 150  # pictures; so many in that time are a file's


class Stamped(NamedTuple):
    frame: av.VideoFrame
    stamp: float | None  # seconds on the source's own clock; None if its arrival has to serve
    arrived: float  # seconds since 1970


class _Received(NamedTuple):
    packet: av.Packet
    arrived: float


class _Pace(NamedTuple):
    """The rate by which frames are timed: all of them, or only the first `frames`."""

    rate: float | None
    frames: int | None = None


def stamped_frames(
    container: InputContainer, stream: av.VideoStream, pipe: Pipe | None, rate: float | None
) -> Iterator[Stamped]:
    """Yield what can be decoded. `rate` is the user's, for a stream that has no timestamps."""
    packets: Iterator[_Received] = (_Received(packet, _arrival_of(packet, pipe)) for packet in container.demux())
    is_raw = is_raw_stream(container)
    pace = _Pace(rate)
    if is_raw and rate is None and pipe is not None:
        pace = _Pace(float(stream.guessed_rate or USUAL_RATE))
        if stream.codec_context.codec.intra_only and not pipe.is_a_file:  # bare pictures, which state no rate
            first = _first_packets(packets)
            packets = chain(first, packets)
            pace = _pace_of(first) or pace

    for number, (frame, arrived) in enumerate(_decoded(packets, stream, is_patient=pipe is not None)):
        if not is_raw:
            yield Stamped(frame, frame.time, arrived)
        elif pace.rate is not None and (pace.frames is None or number < pace.frames):
            yield Stamped(frame, number / pace.rate, arrived)
        else:
            yield Stamped(frame, None, arrived)


def _arrival_of(packet: av.Packet, pipe: Pipe | None) -> float:
    if pipe is None:
        return time.time()
    return pipe.arrival_of(None if packet.pos is None else packet.pos + packet.size)


def _first_packets(packets: Iterator[_Received]) -> list[_Received]:
    first = []
    for received in packets:
        first.append(received)
        has_waited = received.arrived - first[0].arrived >= PACING_SECONDS
        if len(first) == MOST_PACED or (has_waited and len(first) > 2):
            break
    return first


def _pace_of(first: list[_Received]) -> _Pace | None:
    """Return the pace of a camera's first pictures, or None for a file's. The earliest may have come in a burst."""
    if len(first) < 3 or first[-1].arrived - first[0].arrived < PACING_SECONDS:
        return None
    after_burst = first[0].arrived + PACING_SECONDS / 5
    times = [each.arrived for each in first if each.arrived > after_burst]
    if times[-1] - times[0] < PACING_SECONDS / 5:  # they are so slow that all have to be counted
        times = [each.arrived for each in first]
    return _Pace((len(times) - 1) / (times[-1] - times[0]), len(first))


def _decoded(
    packets: Iterator[_Received], stream: av.VideoStream, *, is_patient: bool
) -> Iterator[tuple[av.VideoFrame, float]]:
    """Yield each frame with the time of its arrival. Damage is passed over, unless nothing else comes."""
    latest = time.monotonic()
    for packet, arrived in packets:
        frames = []
        if packet.stream_index == stream.index:
            with suppress(av.FFmpegError):
                frames = stream.decode(packet)
        for frame in frames:
            yield frame, arrived
            latest = time.monotonic()
        if time.monotonic() - latest > OPENING_SECONDS and not is_patient:
            raise Unreachable("it sends no picture that can be decoded")
