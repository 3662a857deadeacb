"""Opening a video file safely, and what its packets say before anything is decoded."""

from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer
from av.stream import Disposition

from rpca_app.errors import InputError

# Only demuxers that read the one file they are given: no playlists, scripts or numbered sequences.
# The sound formats are here so that they can be refused by name.
DEMUXERS = (
    "mov,avi,matroska,mpegts,mpeg,mpegvideo,h264,hevc,vvc,m4v,h263,vc1,av1,obu,ivf,gif,apng,flv,live_flv,asf,"
    "ogg,mxf,nut,yuv4mpegpipe,mjpeg,mpjpeg,jpeg_pipe,dv,rm,dhav,ifv,wtv,swf,ser,cine,wav,mp3,flac,aac,aiff,ac3"
)
# Before version 19, PyAV refuses a file whose tags are not UTF-8 unless it is told otherwise.
LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
PLAYLIST_MARKS = (b"#EXTM3U", b"ffconcat", b"<MPD", b"[playlist]")


@contextmanager
def open_video(path: Path) -> Iterator[tuple[InputContainer, av.VideoStream]]:
    # PyAV would have FFmpeg make up missing times, which it gets wrong in AVI files.
    options = {"format_whitelist": DEMUXERS, "protocol_whitelist": "file", "fflags": "-genpts"}
    try:
        container = av.open(f"file:{path.absolute()}", container_options=options, **LENIENT_TAGS)
    except av.FFmpegError as error:
        raise InputError(f"{path}: {_why_unreadable(path)}") from error
    with container:
        streams = [s for s in container.streams.video if not s.disposition & Disposition.attached_pic]
        if not streams:
            raise InputError(f"{path}: has no video stream" + (", only audio" if container.streams.audio else ""))
        known = [stream for stream in streams if stream.codec_context is not None]
        if not known:
            raise InputError(f"{path}: its video codec is unknown")
        yield (
            container,
            max(known, key=lambda stream: stream.codec_context.width * stream.codec_context.height),
        )


def _why_unreadable(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(1024)
    if any(mark in head for mark in PLAYLIST_MARKS):
        return "is a playlist, which is never followed; give the video file itself"
    if head[4:8] == b"ftyp":
        return "the recording is cut short or damaged: its index (the moov atom) cannot be read"
    return "is not a video or a picture in a known format"


def packets(container: InputContainer, stream: av.VideoStream) -> Iterator[av.Packet | None]:
    """The stream's packets, with None for each that could not be read. An error is not the end."""
    failures = 0
    while failures < 100:
        try:
            for packet in container.demux(stream):
                if packet.size:
                    failures = 0
                    yield packet
            return
        except (av.FFmpegError, IndexError):  # IndexError: damage made up a new stream
            failures += 1
            yield None


@dataclass
class Survey:
    stamps: array = field(default_factory=lambda: array("q"))  # of the packets that have one
    count: int = 0
    faults: int = 0
    promised: Fraction | None = None  # the duration that the header gives, in seconds


def survey(path: Path) -> Survey:
    """Count packets, because headers lie about frame counts and rates."""
    found = Survey()
    with open_video(path) as (container, stream), _logged_errors() as errors:
        for packet in packets(container, stream):
            if packet is None or packet.is_corrupt:
                found.faults += 1
            if packet is not None and not packet.is_discard:
                found.count += 1
                stamp = packet.pts if packet.pts is not None else packet.dts
                if stamp is not None:
                    found.stamps.append(stamp)
        # A demuxer that skips over damage says so only in the log.
        found.faults += sum(name == container.format.name for _, name, _ in errors)
        found.promised = _promised_duration(container, stream)
    return found


@contextmanager
def _logged_errors() -> Iterator[list[tuple[int, str, str]]]:
    level, skipping = av.logging.get_level(), av.logging.get_skip_repeated()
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


def fraction(rational: Any) -> Fraction | None:
    """PyAV's rationals differ in type between its versions; an unset one becomes None."""
    if rational is None or rational.numerator <= 0 or rational.denominator <= 0:
        return None
    return Fraction(rational.numerator, rational.denominator)
