"""What a video's packets say before anything is decoded."""

from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction

import av
import numpy as np
from av.container import InputContainer

from rpca_app.media.video.container import Track, fraction, open_video, packets

NO_STAMP = -(2**63)


@dataclass(frozen=True)
class PacketIndex:
    """The arrays have an entry for each packet that is to be shown, in file order."""

    shown_at: np.ndarray  # in the stream's ticks, or NO_STAMP
    decoded_at: np.ndarray
    is_key: np.ndarray
    packets: int  # those that an edit list hides included
    faults: int
    promised: Fraction | None  # the duration that the header gives, in seconds


def index_packets(track: Track) -> PacketIndex:
    """Count packets, because headers lie about frame counts and rates."""
    shown_at = array("q")
    decoded_at = array("q")
    is_key = array("b")
    count = faults = 0
    with open_video(track) as (container, stream), _logged_errors() as errors:
        for packet in packets(container, stream):
            if packet is None:
                faults += 1
                continue
            count += 1
            faults += packet.is_corrupt
            if not packet.is_discard:
                shown_at.append(NO_STAMP if packet.pts is None else packet.pts)
                decoded_at.append(NO_STAMP if packet.dts is None else packet.dts)
                is_key.append(packet.is_keyframe)
        # A demuxer that skips over damage says so only in the log.
        faults += sum(name == container.format.name for _, name, _ in errors)
        return PacketIndex(
            shown_at=np.array(shown_at, np.int64),
            decoded_at=np.array(decoded_at, np.int64),
            is_key=np.array(is_key, bool),
            packets=count,
            faults=faults,
            promised=_promised_duration(container, stream),
        )


@contextmanager
def _logged_errors() -> Iterator[list[tuple[int, str, str]]]:
    level = av.logging.get_level()
    skipping = av.logging.get_skip_repeated()
    av.logging.set_level(av.logging.ERROR)
    av.logging.set_skip_repeated(False)
    try:
        with av.logging.Capture() as lines:
            yield lines
    finally:
        av.logging.set_level(level)
        av.logging.set_skip_repeated(skipping)


def _promised_duration(container: InputContainer, stream: av.VideoStream) -> Fraction | None:
    base = fraction(stream.time_base) or Fraction(0)
    if container.format.name == "avi":
        return stream.frames * base or None
    if stream.duration and container.format.name.startswith("mov"):
        return stream.duration * base
    if container.format.name.startswith("matroska"):
        start = (stream.start_time or 0) * base
        try:
            hours, minutes, seconds = map(Fraction, stream.metadata["DURATION"].split(":"))
            return 3600 * hours + 60 * minutes + seconds - start
        except (KeyError, ValueError):
            if container.duration and len(container.streams) == 1:
                return Fraction(container.duration, av.time_base) - start
    return None
