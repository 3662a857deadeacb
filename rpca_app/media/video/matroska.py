"""What Matroska allows but PyAV cannot ask of the muxer, put into the header of the finished file.

The file must have been written without checksums. Nothing after the header moves.
"""

import re
from fractions import Fraction
from pathlib import Path

from rpca_app.media.video.ebml import HEADER_BYTES, VIDEO, element_at

MUXER_TICK = Fraction(1, 1000)
TIMESTAMP_SCALE = b"\x2a\xd7\xb1\x83"  # the element's id and size; three bytes of nanoseconds follow
DURATION_TAG = re.compile(rb"DURATION\x44\x87.{1,8}?(\d+:\d\d:\d\d\.\d+)", re.DOTALL)
DISPLAY_UNIT = b"\x54\xb2\x81"
DISPLAY_WIDTH = b"\x54\xb0\x84"
DISPLAY_HEIGHT = b"\x54\xba\x84"
UNKNOWN_UNIT = b"\4"
RATIO_UNIT = b"\3"
PLACEHOLDER_TITLE = "placeholder"  # as an element it is as long as the display width and height together
PLACEHOLDER = b"\x53\x6e\x8b" + PLACEHOLDER_TITLE.encode()


def matroska_tick(rate: Fraction) -> Fraction:
    if rate * MUXER_TICK <= 1:
        return MUXER_TICK
    return Fraction(1, 10**6 if rate <= 10**5 else 10**9)


def relabel_ticks(path: Path, tick: Fraction, duration: Fraction) -> None:
    """Mend the label of ticks finer than a millisecond, which were handed to the muxer as if they were milliseconds."""
    with path.open("r+b") as file:
        header = file.read(HEADER_BYTES)
        file.seek(header.index(TIMESTAMP_SCALE) + len(TIMESTAMP_SCALE))
        file.write(int(tick * 10**9).to_bytes(3, "big"))
        if tag := DURATION_TAG.search(header):
            minutes, seconds = divmod(duration, 60)
            text = f"{minutes // 60:02d}:{minutes % 60:02d}:{float(seconds):012.9f}".encode()
            room = len(tag[1])
            file.seek(tag.start(1))
            file.write(text[:room].ljust(room, b"\0"))


def set_display_aspect(path: Path, aspect: Fraction) -> None:
    """Trade the track's title, which must be PLACEHOLDER_TITLE, for a display size."""
    aspect = aspect.limit_denominator(1 << 16)
    display = DISPLAY_WIDTH + aspect.numerator.to_bytes(4) + DISPLAY_HEIGHT + aspect.denominator.to_bytes(4)
    with path.open("r+b") as file:
        header = file.read(HEADER_BYTES)
        title = header.index(PLACEHOLDER)
        after_title = title + len(PLACEHOLDER)
        video = element_at(header, after_title)
        while video.name != VIDEO:
            video = element_at(header, video.end)
        size = int.from_bytes(header[video.size_start : video.start]) + len(display)
        content = header[video.start : video.end].replace(DISPLAY_UNIT + UNKNOWN_UNIT, DISPLAY_UNIT + RATIO_UNIT)
        file.seek(title)
        file.write(header[after_title : video.size_start])
        file.write(size.to_bytes(video.start - video.size_start))
        file.write(content + display)
