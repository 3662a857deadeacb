"""What a video for an editor takes over from its input: the sound, the timecode and the time of creation."""

import re
from collections.abc import Generator
from contextlib import suppress
from fractions import Fraction

import av
from av.container import OutputContainer

from rpca_app.media.excerpts.sound import Soundtrack, labels_of, sound_tracks
from rpca_app.media.excerpts.stretches import Stretch
from rpca_app.media.video.container import open_video
from rpca_app.media.video.reader import VideoSource

KEPT_TAGS = ("creation_time", "timecode")
# The sound that players take in each muxer. Other sound is encoded anew.
COPIED = {
    "mp4": ("aac", "mp3", "ac3", "eac3", "alac"),
    "mov": ("aac", "ac3", "alac", "pcm_s16le", "pcm_s16be", "pcm_s24le", "pcm_s24be", "pcm_s32le", "pcm_f32le"),
    "webm": ("opus", "vorbis"),
    "matroska": (
        *("aac", "mp3", "mp2", "ac3", "eac3", "dts", "truehd", "alac", "flac", "opus", "vorbis"),
        *("pcm_u8", "pcm_s16le", "pcm_s16be", "pcm_s24le", "pcm_s24be", "pcm_s32le", "pcm_f32le"),
    ),
}
CHANNEL_BIT_RATE = 96_000
TIMECODE = re.compile(r"(\d+):(\d+):(\d+)([:;.])(\d+)")


class Original:
    """The sound, timecode and date that a video takes over.

    Make it after the pictures' stream is added, and before anything is muxed.
    """

    def __init__(self, container: OutputContainer, muxer: str, stretch: Stretch) -> None:
        source = stretch.source
        assert isinstance(source, VideoSource)
        self._container = container
        self._copies = dict[int, av.AudioStream]()  # by the index of the input's stream
        self._encoded = list[Soundtrack]()
        with open_video(source.track) as (recording, _):
            tags = {
                name.lower(): text
                for holder in (*recording.streams, recording)
                for name, text in holder.metadata.items()
            }
            for track, sound in enumerate(sound_tracks(recording)):
                if sound.codec_context.codec.canonical_name in COPIED[muxer]:
                    self._copies[sound.index] = _add_copy(container, sound)
                else:
                    codec = "libopus" if muxer == "webm" else "aac"
                    self._encoded.append(Soundtrack(container, [stretch], codec, CHANNEL_BIT_RATE, track))
        container.metadata.update({name: tags[name] for name in KEPT_TAGS if name in tags})
        if "timecode" in tags:
            container.metadata["timecode"] = later_timecode(
                tags["timecode"], source.number_at(stretch.start), source.rate
            )
        self._packets = self._read(source, stretch)
        self._copied_until = -1.0

    def write_until(self, time: float) -> None:
        for track in self._encoded:
            track.write_until(time)
        while self._copies and self._copied_until < time and (packet := next(self._packets, None)) is not None:
            self._copied_until = float(packet.pts * packet.time_base)  # type: ignore[operator]
            self._container.mux(packet)

    def finish(self) -> None:
        self.write_until(float("inf"))
        for track in self._encoded:
            track.finish()

    def close(self) -> None:
        self._packets.close()
        for track in self._encoded:
            track.close()

    def _read(self, source: VideoSource, stretch: Stretch) -> Generator[av.Packet]:
        """Yield the packets that sound in the stretch, timed from its start. Damage ends the sound, not the video."""
        latest = dict[int, int]()
        length = stretch.end - stretch.start
        with open_video(source.track) as (recording, _), suppress(av.FFmpegError, IndexError):
            for packet in recording.demux([each for each in recording.streams.audio if each.index in self._copies]):
                if not packet.size or packet.pts is None:
                    continue
                index = packet.stream_index
                tick = packet.time_base
                stamp = packet.pts - round((source.origin + stretch.start) / tick)
                if -(packet.duration or 0) <= stamp < length / tick and stamp > latest.get(index, stamp - 1):
                    packet.pts = packet.dts = latest[index] = stamp
                    packet.stream = self._copies[index]
                    yield packet


def _add_copy(container: OutputContainer, sound: av.AudioStream) -> av.AudioStream:
    copy = container.add_stream_from_template(sound, opaque=True)
    copy.metadata.update(labels_of(sound))
    return copy


def later_timecode(timecode: str, frames: int, rate: Fraction) -> str:
    """Return the SMPTE timecode so many frames on. A semicolon marks one that drops frame numbers."""
    if (match := TIMECODE.fullmatch(timecode)) is None:
        return timecode
    hours, minutes, seconds, frame = (int(match[group]) for group in (1, 2, 3, 5))
    per_second = max(1, round(rate))
    minutes = 60 * hours + minutes
    dropped = 0 if match[4] == ":" else per_second // 15  # from each minute but every tenth
    count = (60 * minutes + seconds) * per_second + frame - dropped * (minutes - minutes // 10) + frames
    tens, rest = divmod(count, 600 * per_second - 9 * dropped)
    count += dropped * (9 * tens + max(0, rest - dropped) // (60 * per_second - dropped))
    seconds, frame = divmod(count, per_second)
    return f"{seconds // 3600 % 24:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}{match[4]}{frame:02d}"
