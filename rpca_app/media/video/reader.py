"""Frames from a video file, each with its number and its real time."""

from bisect import bisect_left
from collections import deque
from collections.abc import Collection, Generator, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain, dropwhile, groupby, islice, pairwise
from pathlib import Path

import av
import numpy as np
from av.video.frame import PictureType

from rpca_app.errors import InputError
from rpca_app.media.frames.convert import has_exact_rgb
from rpca_app.media.frames.layout import Frame
from rpca_app.media.frames.levels import black_and_white
from rpca_app.media.frames.source import Source, Spacing
from rpca_app.media.video.aperture import Crop, clean_aperture, matroska_crop
from rpca_app.media.video.container import find_track, open_video, packets
from rpca_app.media.video.damage import Reading, losses
from rpca_app.media.video.packet_index import index_packets
from rpca_app.media.video.timestamps import KeyFrame, Timestamps, mended
from rpca_app.media.video.unpack import Unpacker
from rpca_app.runtime.threads import thread_count

PROBED_FRAMES = 16
PROBED_SAMPLES = 100_000
NUMBERING_SLACK = 64  # frames; packets that do not decode move the numbering
MOST_UNTHREADED_SAMPLES = 1 << 18  # handing a smaller frame to another thread costs more than decoding it
MOST_THREADS = 8

Stamps = Collection[int]


class VideoSource(Source):
    natural_format = "mp4"
    has_clock = True

    def __init__(self, path: Path, raw_rate: Fraction | None = None) -> None:
        """Open a video. `raw_rate` replaces the frame rate of a stream that has no timestamps."""
        self.name = str(path)
        self.files = [path]
        self.track = find_track(path)
        self._size = path.stat().st_size
        self._index = index_packets(self.track)
        with open_video(self.track) as (container, stream):
            first = next(_decode(stream, packets(container, stream), Reading()), None)
            if first is None:
                raise InputError(f"{path}: no frame of its video can be decoded")
            crop = Crop(0, 0, first.width, first.height)
            if container.format.name.startswith("mov"):
                crop = clean_aperture(path, stream.id, crop)
            elif container.format.name.startswith("matroska"):
                crop = matroska_crop(path, [each.index for each in container.streams.video].index(stream.index), crop)
            self._unpacker = Unpacker(first, stream, crop)
            self.timestamps = table = Timestamps(self._index, container, stream, first, raw_rate)
        self.layout = self._unpacker.layout
        self.count = table.count
        self.rate = table.rate
        self.has_own_times = table.has_own_times
        self.can_seek = table.can_seek
        self.origin = table.origin
        self.is_as_coded = self._unpacker.is_as_coded
        self.time_base = table.tick if table.is_stamped else 1 / table.rate
        self._notes = self._first_notes(raw_rate)
        if self.layout.colour != "yuv" and self.layout.stored == "uint16":
            black, white = black_and_white(self._probed_samples(), self.layout.dtype)
            self.layout = replace(self.layout, black=black, white=white)
        self.warnings = self._notes

    def time_of(self, number: int) -> Fraction:
        return self.timestamps.time_of(number)

    @property
    def longest_step(self) -> Fraction:
        return self.timestamps.longest_step

    def entry_before(self, number: int) -> int:
        key = self.timestamps.key_frame_before(number)
        return 0 if key is None else key.number

    def frames(self, first: int = 0) -> Generator[Frame]:
        return self._frames(first, None)

    def spaced_frames(self, numbers: range, interval: Fraction) -> Generator[Frame]:
        spacing = Spacing(interval, self.rate, numbers)
        if not self.can_seek:
            return self._frames(numbers.start, spacing)
        return self._chosen_frames([number for number in numbers if spacing.takes(number, self.time_of(number))])

    def frames_at(self, times: list[Fraction]) -> Generator[Frame]:
        if not self.can_seek:
            yield from super().frames_at(times)
            return
        numbers = (bisect_left(range(self.count - 1), time, key=self.time_of) for time in times)
        for _, together in groupby(numbers, self.entry_before):
            yield from self._chosen_frames(list(together))

    def _chosen_frames(self, numbers: list[int]) -> Generator[Frame]:
        """Yield the chosen frames. Others are decoded only if some are predicted from them."""
        table = self.timestamps
        reading = Reading()
        wanted = {table.stamp_of(number): number for number in numbers}
        try:
            with closing(self._decoded(numbers[0], reading, wanted)) as decoded:
                for frame in decoded:
                    if (number := wanted.get(frame.pts or 0)) is None:
                        continue
                    time = self.time_of(number)
                    is_last = number + 1 == self.count
                    end = self._last_end(frame, time) if is_last else self.time_of(number + 1)
                    reading.count = number + 1 - reading.failed
                    reading.end = end if is_last else None
                    yield self._unpacked(frame, number, time, end, reading)
                    if number == numbers[-1]:
                        break
        finally:
            self.warnings = self._notes + self._describe(reading)

    def _unpacked(self, frame: av.VideoFrame, number: int, time: Fraction, end: Fraction, reading: Reading) -> Frame:
        reading.resized += self._unpacker.has_other_size(frame)
        name = str(number).zfill(max(6, len(str(self.count))))
        return Frame(self._unpacker.samples(frame), number, time, end - time, name)

    def _frames(self, first: int, spacing: Spacing | None) -> Generator[Frame]:
        reading = Reading()
        first = min(first, self.count - 1)
        slack = 0 if self.timestamps.can_seek else NUMBERING_SLACK
        # The caller may go by number or by time, and damage can part the two.
        early_number = max(0, first - slack)
        early_time = self.time_of(max(0, early_number - 1))
        try:
            with closing(self._decoded(first, reading)) as decoded:
                for frame, time, end in self._timed(decoded, reading):
                    number = reading.count
                    reading.count += 1
                    if (number >= early_number or time > early_time) and (not spacing or spacing.takes(number, time)):
                        yield self._unpacked(frame, number, time, end, reading)
                    reading.end = end
        except GeneratorExit:
            self.warnings = self._notes + self._describe(replace(reading, end=None))
            raise
        self.warnings = self._notes + self._describe(reading)

    def _decoded(self, first: int, reading: Reading, wanted: Stamps | None = None) -> Generator[av.VideoFrame]:
        """Decode from the key frame before `first` if that can be found, and otherwise from the start."""
        key = self.timestamps.key_frame_before(first)
        if key is not None and not self._has_grown():
            with closing(self._decoded_from(key, reading, wanted)) as frames:
                head = next(frames, None)
                if head is not None and head.pts == key.stamp and head.pict_type == PictureType.I:
                    reading.count = key.number
                    reading.failed_at_start = 0
                    yield head
                    yield from frames
                    return
            reading.failed_at_start = reading.failed = reading.patched = 0
        yield from self._decoded_from(None, reading, wanted)

    def _decoded_from(self, key: KeyFrame | None, reading: Reading, wanted: Stamps | None) -> Generator[av.VideoFrame]:
        with open_video(self.track) as (container, stream):
            # Frame threads drop good frames that are in flight when the last packet fails.
            stream.codec_context.thread_type = "SLICE" if self._index.faults else "AUTO"
            skips = wanted is not None and stream.codec_context.has_b_frames
            stream.codec_context.thread_count = _decoder_threads(self.layout.size, skips=skips)
            readable: Iterator[av.Packet] = (packet for packet in packets(container, stream) if packet is not None)
            if wanted is not None:
                readable = _skipping(readable, stream, {*wanted, key.stamp} if key else wanted)
            if key is None:
                # No further than the index, so that all passes over a growing file agree.
                yield from _decode(stream, islice(readable, self._index.packets), reading)
                return
            try:
                container.seek(key.seek_to, stream=stream)
            except av.FFmpegError:
                return
            from_key = dropwhile(lambda packet: packet.pts is None or packet.pts < key.stamp, readable)
            frames = _decode(stream, from_key, reading)
            # In an open group, frames shown before the key frame follow it in the file.
            shown = dropwhile(lambda frame: frame.pts is not None and frame.pts < key.stamp, frames)
            yield from islice(shown, self.count - key.number)

    def _timed(
        self, frames: Iterator[av.VideoFrame], reading: Reading
    ) -> Iterator[tuple[av.VideoFrame, Fraction, Fraction]]:
        """Yield each frame with its start and end."""
        head = next(frames, None)  # only now is it known where decoding began
        if head is None:
            return
        held = deque[av.VideoFrame]()
        stamps = self._stamps(chain([head], frames), held)
        times = mended(stamps, self.time_of(reading.count), 1 / self.rate)
        for time, end in pairwise(chain(times, [None])):
            assert time is not None
            frame = held.popleft()
            yield frame, time, self._last_end(frame, time) if end is None else end

    def _stamps(self, frames: Iterable[av.VideoFrame], held: deque[av.VideoFrame]) -> Iterator[Fraction | None]:
        """Yield the frames' stamps.

        The frames wait in `held` for their times. `tee` would keep dozens of them alive.
        """
        for frame in frames:
            held.append(frame)
            stamp = frame.best_effort_timestamp if self.timestamps.uses_stamps else None
            yield None if stamp is None else stamp * self.timestamps.tick

    def _last_end(self, frame: av.VideoFrame, time: Fraction) -> Fraction:
        table = self.timestamps
        step = 1 / self.rate
        end = time + (frame.duration * table.tick if frame.duration and table.is_stamped else step)
        if self._index.promised is None:
            return end
        # AVI's empty frames at the start are swallowed with the decoder's delay; show the last one longer.
        promised = table.sound_lead + self._index.promised
        return promised if 0 < promised - end <= 3 * step else end

    def _probed_samples(self) -> np.ndarray:
        """Return a thinned copy of frames from all over the video, one a row."""
        numbers = set(np.linspace(0, self.count - 1, PROBED_FRAMES).round().astype(int).tolist())
        stride = self.layout.size // PROBED_SAMPLES | 1
        if not self.timestamps.can_seek:
            return np.array(
                [frame.samples[::stride].astype(float) for frame in self.frames() if frame.number in numbers]
            )
        rows = []
        for number in sorted(numbers):
            with closing(self.frames(number)) as frames:
                rows += [frame.samples[::stride].astype(float) for frame in islice(frames, 1)]
        return np.array(rows)

    def _first_notes(self, raw_rate: Fraction | None) -> list[str]:
        notes = []
        if raw_rate is not None and self.has_own_times:
            notes.append("--fps was not used: this video has timestamps of its own")
        if self.timestamps.start:
            notes.append(
                f"the first {float(self.timestamps.start):.2f} s come before the first key frame and have no picture; "
                "times count from the start of the file, as in a player"
            )
        if not has_exact_rgb(self.layout):
            notes.append("its colour matrix is read as BT.2020, so colours are approximate in pictures and arrays")
        return notes

    def _has_grown(self) -> bool:
        with suppress(OSError):
            return self.track.path.stat().st_size > self._size
        return False

    def _describe(self, reading: Reading) -> list[str]:
        warnings = []
        if self._has_grown():
            warnings.append(f"the file is still being recorded: it had {self.count} frames when reading began")
        elif lost := losses(reading, self._index, self.timestamps):
            warnings.append(f"the recording is damaged or truncated: {'; '.join(lost)}")
        if reading.resized:
            size = f"{self.layout.width}x{self.layout.height}"
            warnings.append(f"the frame size changes in mid-stream: {reading.resized} frames were scaled to {size}")
        return warnings


def _decoder_threads(samples: int, *, skips: bool) -> int:
    """Return how many frames a decoder works on at once. Each packet takes a thread's turn, even if it is skipped."""
    if samples <= MOST_UNTHREADED_SAMPLES or thread_count() == 1:
        return 1
    return min((thread_count() + 1) * (2 if skips else 1), MOST_THREADS)


def _skipping(given: Iterator[av.Packet], stream: av.VideoStream, wanted: Stamps) -> Iterator[av.Packet]:
    for packet in given:
        stream.codec_context.skip_frame = "DEFAULT" if packet.pts in wanted else "NONREF"
        yield packet


def _decode(stream: av.VideoStream, given: Iterable[av.Packet | None], reading: Reading) -> Iterator[av.VideoFrame]:
    begun = False
    readable = (packet for packet in given if packet is not None)
    for packet in chain(readable, [None]):
        try:
            frames = stream.codec_context.decode(packet)
        except av.FFmpegError:
            reading.failed += begun
            reading.failed_at_start += not begun
            continue
        for frame in frames:
            begun = True
            reading.patched += frame.is_corrupt
            yield frame
