"""The sound of some stretches, as an AAC or Opus track that keeps pace with the pictures."""

from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from fractions import Fraction
from itertools import chain

import av
import numpy as np
from av.container import InputContainer, OutputContainer

from rpca_app.media.excerpts.stretches import Stretch
from rpca_app.media.video.container import open_video
from rpca_app.media.video.reader import VideoSource

RATES = (8000, 16000, 22050, 32000, 44100, 48000)
LAYOUTS = {1: "mono", 2: "stereo", 3: "3.0", 4: "quad", 5: "5.0", 6: "5.1"}  # that both AAC and Opus take
MOST_BIT_RATE = 64_000
SLIP = 0.1  # seconds by which a stamp may be out before sound is dropped or silence put in
RUN_UP = 1  # seconds decoded before a stretch


class Soundtrack:
    """The sound of a file that is being written.

    Make it before anything is muxed. Without sound in the sources, it does nothing.
    """

    def __init__(
        self,
        container: OutputContainer,
        stretches: list[Stretch],
        codec: str = "aac",
        channel_bit_rate: int | None = None,
        track: int = 0,
    ) -> None:
        """Add a sound stream, by default small enough for an event's clip. `track` counts the sources' tracks."""
        self._container = container
        self._track = track
        self._written = 0
        is_whole = channel_bit_rate is not None
        streams = (_add_stream_like(container, stretch, codec, track, keeps_channels=is_whole) for stretch in stretches)
        self._stream = next(filter(None, streams), None)
        if self._stream is not None and channel_bit_rate is not None:
            self._stream.codec_context.bit_rate = channel_bit_rate * self._stream.codec_context.channels
        self._blocks = self._read(stretches)

    def write_until(self, time: float) -> None:
        if self._stream is None:
            return
        codec = self._stream.codec_context
        while self._written < time * codec.rate and (block := next(self._blocks, None)) is not None:
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(block), "fltp", codec.layout.name)
            frame.rate = codec.rate
            frame.time_base = Fraction(1, codec.rate)
            frame.pts = self._written
            self._written += frame.samples
            self._container.mux(self._stream.encode(frame))

    def finish(self) -> None:
        self.write_until(np.inf)
        if self._stream:
            self._container.mux(self._stream.encode(None))

    def close(self) -> None:
        self._blocks.close()

    def _read(self, stretches: list[Stretch]) -> Generator[np.ndarray]:
        assert self._stream is not None
        for stretch in stretches:
            with closing(_blocks(stretch, self._stream.codec_context, self._track)) as blocks:
                yield from (block for block in blocks if block.size)


def _add_stream_like(
    container: OutputContainer, stretch: Stretch, codec: str, track: int, *, keeps_channels: bool
) -> av.AudioStream | None:
    if not isinstance(stretch.source, VideoSource):
        return None
    with open_video(stretch.source.track) as (recording, _):
        if (sound := _sound_of(recording, track)) is None:
            return None
        own = sound.codec_context
        rate = next((rate for rate in RATES if rate >= own.rate and codec == "aac"), RATES[-1])
        layout = LAYOUTS.get(own.channels if keeps_channels else min(own.channels, 2), "stereo")
        stream = container.add_stream(codec, rate=rate, layout=layout)
        stream.metadata.update(labels_of(sound))
        assert isinstance(stream, av.AudioStream)
        stream.codec_context.bit_rate = min(MOST_BIT_RATE, 2 * rate, max(own.bit_rate or MOST_BIT_RATE, rate // 2))
        stream.codec_context.options = {"aac_coder": "fast"} if codec == "aac" else {}
        return stream


def sound_tracks(recording: InputContainer) -> list[av.AudioStream]:
    return [sound for sound in recording.streams.audio if sound.codec_context and sound.codec_context.rate]


def labels_of(sound: av.AudioStream) -> dict[str, str]:
    return {name: text for name, text in sound.metadata.items() if name in ("language", "title")}


def _sound_of(recording: InputContainer, track: int) -> av.AudioStream | None:
    sounds = sound_tracks(recording)
    return sounds[track] if track < len(sounds) else None


def _blocks(stretch: Stretch, like: av.AudioCodecContext, track: int) -> Generator[np.ndarray]:
    """Yield exactly the stretch's length, as channels x samples, with silence where the recording has no sound."""
    wanted = round((stretch.end - stretch.start) * like.rate)
    given = 0

    def silence(samples: int) -> Iterator[np.ndarray]:
        for start in range(0, samples, like.rate):
            yield np.zeros((like.channels, min(like.rate, samples - start)), np.float32)

    with closing(_timed_blocks(stretch, like, track)) as blocks:
        for time, block in blocks:
            late = 0 if time is None else round((time - stretch.start) * like.rate) - given
            if given and abs(late) < SLIP * like.rate:
                late = 0
            if given + late >= wanted:
                break
            yield from silence(late)
            given += max(0, late)
            block = block[:, max(0, -late) :][:, : wanted - given]
            given += block.shape[1]
            yield block
            if given == wanted:
                break
    yield from silence(wanted - given)


def _timed_blocks(
    stretch: Stretch, like: av.AudioCodecContext, track: int
) -> Generator[tuple[float | None, np.ndarray]]:
    """Yield the sound from a little before the stretch. Times are the source's."""
    source = stretch.source
    if not isinstance(source, VideoSource):
        return
    with open_video(source.track) as (recording, _):
        if (sound := _sound_of(recording, track)) is None:
            return
        resampler = av.AudioResampler("fltp", like.layout.name, like.rate)
        if stretch.start > RUN_UP and source.can_seek:
            with suppress(av.FFmpegError):
                recording.seek(int((source.origin + stretch.start - RUN_UP) * av.time_base))
        with suppress(av.FFmpegError, IndexError, ValueError):  # damage ends the sound, not the clip
            for frame in chain.from_iterable(map(_decoded, recording.demux(sound))):
                time = None if frame.time is None else frame.time - source.origin
                if time is None or time > stretch.start - RUN_UP:
                    frame.pts = None
                    if converted := resampler.resample(frame):
                        yield time, np.hstack([part.to_ndarray() for part in converted])


def _decoded(packet: av.Packet) -> list[av.AudioFrame]:
    try:
        return [frame for frame in packet.decode() if isinstance(frame, av.AudioFrame)]
    except av.FFmpegError:
        return []
