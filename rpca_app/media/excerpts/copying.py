"""Cutting without decoding. The copy begins at a key frame, and the file tells players where to start."""

from collections.abc import Iterator
from itertools import dropwhile
from pathlib import Path

import av
from av.video.frame import PictureType

from rpca_app.media.excerpts.mp4 import writing_mp4
from rpca_app.media.excerpts.stretches import Stretch
from rpca_app.media.video.container import open_video, packets
from rpca_app.media.video.reader import VideoSource

BROWSER_PROFILES = ("Constrained Baseline", "Baseline", "Main", "High")


def copy_stretch(path: Path, stretch: Stretch, *, is_lenient: bool) -> bool:
    """Copy a stretch, unless browsers could not play it, or more of it would be hidden than shown.

    A lenient copy may be mostly hidden, and may be in HEVC, which only some browsers play.
    """
    source = stretch.source
    if not (isinstance(source, VideoSource) and source.can_seek and source.is_as_coded):
        return False
    table = source.timestamps
    first = source.number_at(stretch.start)
    last = source.number_at(stretch.end - table.tick)
    key = table.key_frame_before(first)
    entry = source.entry_before(first)
    if first - entry > last - first and not is_lenient:
        return False
    if not _is_whole_picture(source, entry):
        return False
    with open_video(source.track) as (recording, stream):
        codec = stream.codec_context
        plays_anywhere = codec.name == "h264" and codec.profile in BROWSER_PROFILES
        if not (plays_anywhere or (is_lenient and codec.name == "hevc")):
            return False
        if key is not None:
            recording.seek(key.seek_to, stream=stream)
        wanted = _shown_between(filter(None, packets(recording, stream)), table.stamp_of(entry), table.stamp_of(last))
        zero = table.stamp_of(first)
        copied = 0
        with writing_mp4(path, [stretch], lambda container: container.add_stream_from_template(stream)) as mp4:
            for packet in wanted:
                if copied == 0 and not packet.is_keyframe:
                    break
                packet.pts = (packet.pts or 0) - zero
                # Matroska stores no times of decoding, so they are made from those of showing.
                packet.dts = table.stamp_of(entry + copied) - table.decoding_lead - zero
                mp4.add(packet)
                copied += 1
    return copied > last - entry


def _is_whole_picture(source: VideoSource, number: int) -> bool:
    """Return whether decoding can start here.

    With intra refresh, a frame that is marked as a key frame only begins to rebuild the picture.
    """
    key = source.timestamps.key_frame_before(number)
    stamp = source.timestamps.stamp_of(number)
    with open_video(source.track) as (recording, stream):
        if key is not None:
            recording.seek(key.seek_to, stream=stream)
        packet = next((each for each in packets(recording, stream) if each is not None and each.pts == stamp), None)
        frames = [] if packet is None else [*stream.codec_context.decode(packet), *stream.codec_context.decode(None)]
    return any(frame.pict_type == PictureType.I for frame in frames)


def _shown_between(given: Iterator[av.Packet], first: int, last: int) -> Iterator[av.Packet]:
    """Return the packets of a stretch, with the few after `last` that frames before it are predicted from."""
    latest = first - 1
    for packet in dropwhile(lambda packet: packet.pts != first, given):
        stamp = packet.pts or 0
        if stamp > latest >= last:
            return
        latest = max(latest, stamp)
        if stamp >= first:
            yield packet
