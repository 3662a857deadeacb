"""Opening a video file safely, choosing its stream, and reading its packets."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import av
from av.container import InputContainer
from av.format import Flags
from av.stream import Disposition

from rpca_app.errors import InputError
from rpca_app.media.paths import VIDEO_SUFFIXES
from rpca_app.media.signatures import refuse_unread_format

# Only demuxers that read the one file they are given: no playlists, scripts or numbered sequences.
# The sound formats are here so that they can be refused by name.
DEMUXERS = (
    "mov,avi,matroska,mpegts,mpeg,mpegvideo,h264,hevc,vvc,m4v,h263,vc1,av1,obu,ivf,gif,apng,flv,live_flv,asf,"
    "ogg,mxf,nut,yuv4mpegpipe,mjpeg,mpjpeg,jpeg_pipe,dv,rm,dhav,hxvs,ifv,wtv,swf,ser,cine,"
    "h261,dirac,dnxhd,cavsvideo,avs2,avs3,evc,vc1test,ingenient,gxf,lxf,nsv,nuv,pva,flic,"
    "wav,mp3,flac,aac,aiff,ac3"
)
HXVS_INDEX_MARK = b"HXFI"
HXVS_INDEX_REACH = 1 << 14  # bytes of sound that may lie between the last frame and the index
JPEG_SEQUENCES = ("mjpeg", "mpjpeg", "jpeg_pipe")
# Before version 19, PyAV refuses a file whose tags are not UTF-8 unless it is told otherwise.
LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
PLAYLIST_MARKS = (b"#EXTM3U", b"ffconcat", b"<MPD", b"[playlist]")


class Track(NamedTuple):
    path: Path
    stream_index: int


def find_track(path: Path) -> Track:
    """Return the largest video stream that moves. Not every still picture is flagged as a cover."""
    refuse_unread_format(path)
    with _open(path) as container:
        if container.format.name in JPEG_SEQUENCES and not _is_jpeg_sequence(path):
            raise InputError(f"{path}: holds JPEG pictures, but in a format that is not known")
        streams = [s for s in container.streams.video if not s.disposition & Disposition.attached_pic]
        if not streams:
            raise InputError(f"{path}: has no video stream" + (", only audio" if container.streams.audio else ""))
        known = [stream for stream in streams if stream.codec_context is not None]
        if not known:
            raise InputError(f"{path}: its video codec is unknown")
        known.sort(key=lambda stream: -stream.codec_context.width * stream.codec_context.height)
        return Track(path, _first_moving(container, known).index)


def _is_jpeg_sequence(path: Path) -> bool:
    """Return whether it is only JPEGs. FFmpeg finds them inside any file, and would pass over all else in it."""
    with path.open("rb") as file:
        return path.suffix.lower() in VIDEO_SUFFIXES or file.read(64).lstrip().startswith((b"\xff\xd8", b"--"))


def read_header(path: Path) -> tuple[dict[str, str], float | None]:
    """Return the file's tags, by their names in lower case, and the seconds that it claims to last."""
    with _open(path) as container:
        holders = [*(stream.metadata for stream in container.streams.video), container.metadata]
        tags = {name.lower(): text for holder in holders for name, text in holder.items()}
        return tags, container.duration / av.time_base if container.duration else None


def _first_moving(container: InputContainer, streams: list[av.VideoStream]) -> av.VideoStream:
    counts = Counter[int]()
    if len(streams) > 1:
        with suppress(av.FFmpegError, IndexError):
            for packet in container.demux(streams):
                counts[packet.stream_index] += packet.size > 0
                if counts[streams[0].index] > 1:
                    break
    return max(streams, key=lambda stream: min(counts[stream.index], 2))


@contextmanager
def open_video(track: Track) -> Iterator[tuple[InputContainer, av.VideoStream]]:
    with _open(track.path) as container:
        matches = [stream for stream in container.streams.video if stream.index == track.stream_index]
        if not matches:
            raise InputError(f"{track.path}: changed while it was being read")
        yield container, matches[0]


def _open(path: Path) -> InputContainer:
    # PyAV would have FFmpeg make up missing times, which it gets wrong in AVI files.
    options = {"format_whitelist": DEMUXERS, "protocol_whitelist": "file", "fflags": "-genpts"}
    try:
        return av.open(f"file:{path.absolute()}", container_options=options, **LENIENT_TAGS)
    except av.FFmpegError as error:
        raise InputError(f"{path}: {_why_unreadable(path)}") from error


def is_raw_stream(container: InputContainer) -> bool:
    """Return whether the file is bare frames, so that any timestamps are FFmpeg's invention."""
    form = container.format
    return Flags.no_timestamps in Flags(form.flags) or form.name in JPEG_SEQUENCES


def _why_unreadable(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(1024)
    if any(mark in head for mark in PLAYLIST_MARKS):
        return "is a playlist, which is never followed; give the video file itself"
    if head[4:8] == b"ftyp":
        return "is still being recorded, or was cut short: its index (the moov atom) cannot be read"
    return "is not a video or a picture in a known format"


def packets(container: InputContainer, stream: av.VideoStream) -> Iterator[av.Packet | None]:
    """Yield the stream's packets, with None for each that could not be read. An error is not the end."""
    failures = 0
    last = None
    while failures < 100:
        try:
            for packet in container.demux(stream):
                if packet.size:
                    failures = 0
                    last = packet
                    yield packet
            return
        except (av.FFmpegError, IndexError):  # IndexError: damage made up a new stream
            if _is_at_hxvs_index(container, last):
                return
            failures += 1
            yield None


def _is_at_hxvs_index(container: InputContainer, last: av.Packet | None) -> bool:
    """Return whether the rest of the file is an index.

    The demuxer for IP cameras' files takes the index that ends a whole file for damage.
    """
    if container.format.name != "hxvs" or last is None or last.pos is None:
        return False
    with open(container.name.removeprefix("file:"), "rb") as file:
        file.seek(last.pos + last.size)
        return HXVS_INDEX_MARK in file.read(HXVS_INDEX_REACH)


def fraction(rational: Any) -> Fraction | None:
    """Return one of PyAV's rationals, which differ in type between its versions, as a Fraction; None if it is unset."""
    if rational is None or rational.numerator <= 0 or rational.denominator <= 0:
        return None
    return Fraction(rational.numerator, rational.denominator)
