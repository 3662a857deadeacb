"""What was lost in reading a video, and how to tell the user."""

import math
from dataclasses import dataclass
from fractions import Fraction

from rpca_app.media.video.packet_index import PacketIndex
from rpca_app.media.video.timestamps import Timestamps


@dataclass
class Reading:
    """The tally of one pass over a video."""

    count: int = 0  # frames so far, any that a seek passed over included
    end: Fraction | None = None  # None until the last frame, since nothing is known of the rest
    failed_at_start: int = 0  # packets that did not decode, before the first that did
    failed: int = 0  # and after it
    patched: int = 0  # frames that the decoder had to conceal errors in
    resized: int = 0


def losses(reading: Reading, found: PacketIndex, table: Timestamps) -> list[str]:
    # A recording that begins between two key frames is not damaged.
    begins_midway = not found.is_key[:1].all()
    failed = reading.failed + (0 if begins_midway else reading.failed_at_start)
    expected = table.count + (0 if begins_midway else table.undecodable)
    faults = found.faults + failed + reading.patched
    undecoded = expected - reading.count if reading.end is not None and faults else failed
    lost = []
    if undecoded > 0:
        lost.append(f"{undecoded} of {expected} frames could not be decoded")
    if reading.patched:
        lost.append(f"{reading.patched} frames have errors in the picture")
    if reading.end is None:
        return lost
    length = reading.end - table.sound_lead
    if found.promised is not None and found.promised - length > 3 / table.rate:
        lost.append(
            f"it ends at {float(length):.2f} s of the {float(found.promised):.2f} s that its header promises, "
            f"about {math.floor((found.promised - length) * table.rate + Fraction(1, 2))} frames short"
        )
    skipped = round((reading.end - table.start) * table.rate) - max(reading.count, table.count)
    if faults and skipped > 0:
        lost.append(f"about {skipped} frames are missing in between")
    if found.faults and not lost:
        lost.append("some of its packets are cut short or corrupt")
    return lost
