"""Reading a live source on a thread of its own, which reconnects, and drops the frames that nobody takes in time."""

import os
import stat
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import av
from av.container import InputContainer
from av.video.reformatter import ColorRange, VideoReformatter

from rpca_app.errors import InputError
from rpca_app.media.convert import swscale_matrix
from rpca_app.media.excerpts.encoding import clip_size
from rpca_app.media.live.address import LiveSource, LocalSource
from rpca_app.media.live.clock import StreamClock
from rpca_app.media.live.connection import NO_VIDEO, OPENING_SECONDS, Unreachable, connected
from rpca_app.media.video.container import is_raw_stream

LONGEST_QUEUE, MOST_QUEUED = 1.5, 90  # seconds, and frames
EARLY = 0.75  # seconds; frames that come earlier than this are from a file, which can wait
RETRY_SECONDS = 1.0


class Arrival(NamedTuple):
    picture: av.VideoFrame  # in 8-bit YUV 4:2:0, at the size of a clip
    shape: tuple[int, int]  # as it was sent
    time: float  # seconds since 1970


class Lost(NamedTuple):
    """The source is not there, and is being tried again."""

    cause: str


class Ended(NamedTuple):
    """Nothing more will come."""

    error: BaseException | None


class Feed:
    def __init__(self, source: LiveSource, rate: float | None) -> None:
        """`rate` times the frames of a stream that has no timestamps. Without it they are timed as they arrive."""
        self._source, self._rate = source, rate
        self._is_pipe = isinstance(source, LocalSource) and not source.is_device
        is_stdin = isinstance(source, LocalSource) and source.path is None
        self._is_recording = is_stdin and stat.S_ISREG(os.fstat(sys.stdin.fileno()).st_mode)
        self._queue, self._changed = deque[Arrival | Lost | Ended](), threading.Condition()
        self._has_worked = False
        self.skipped = 0  # frames so far
        threading.Thread(target=self._run, name="feed", daemon=True).start()

    def take(self, timeout: float) -> Arrival | Lost | Ended | None:
        with self._changed:
            item = self._queue.popleft() if self._changed.wait_for(lambda: self._queue, timeout) else None
            self._changed.notify()
        return item

    def _run(self) -> None:
        try:
            while not self._is_pipe:
                self._put(Lost(self._read_once() or "the stream ended"))
                time.sleep(RETRY_SECONDS)
            cause = self._read_once() or (None if self._has_worked else NO_VIDEO)
            self._put(Ended(InputError(f"{self._source.shown}: {cause}") if cause else None))
        except BaseException as error:  # it is raised again by the thread that takes it
            self._put(Ended(error))

    def _read_once(self) -> str | None:
        """Read until the connection ends, and return what broke it, if anything did."""
        try:
            with connected(self._source) as container:
                for arrival in self._arrivals(container):
                    self._has_worked = True
                    self._put(arrival)
        except Unreachable as error:
            return str(error)
        except InputError as error:
            if not self._has_worked:
                raise
            return str(error).removeprefix(f"{self._source.shown}: ")  # a camera that restarts may answer anything
        return None

    def _arrivals(self, container: InputContainer) -> Iterator[Arrival]:
        streams = [stream for stream in container.streams.video if stream.codec_context is not None]
        if not streams:
            raise InputError(f"{self._source.shown}: {NO_VIDEO}")
        clock, reformatter, is_raw = StreamClock(self._is_recording), VideoReformatter(), is_raw_stream(container)
        rate = self._rate or (float(streams[0].guessed_rate or 25) if self._is_pipe else None)
        for number, frame in enumerate(_decoded(container, streams[0], is_patient=self._is_pipe)):
            stamp = (rate and number / rate) if is_raw else frame.time
            arrived = clock.time_of(stamp, time.time())
            frame.colorspace = swscale_matrix(frame.colorspace)
            size = clip_size(frame.width, frame.height)
            picture = reformatter.reformat(frame, *size, "yuv420p", dst_color_range=ColorRange.MPEG, threads=1)
            yield Arrival(picture, (frame.height, frame.width), arrived)

    def _put(self, item: Arrival | Lost | Ended) -> None:
        with self._changed:
            while isinstance(item, Arrival) and self._is_full(item):
                if self._is_recording or item.time - time.time() > EARLY:
                    self._changed.wait(EARLY / 10)
                else:
                    self._queue.remove(next(each for each in self._queue if isinstance(each, Arrival)))
                    self.skipped += 1
            self._queue.append(item)
            self._changed.notify()

    def _is_full(self, coming: Arrival) -> bool:
        waiting = [each for each in self._queue if isinstance(each, Arrival)]
        return len(waiting) >= MOST_QUEUED or (len(waiting) > 1 and coming.time - waiting[0].time > LONGEST_QUEUE)


def _decoded(container: InputContainer, stream: av.VideoStream, is_patient: bool) -> Iterator[av.VideoFrame]:
    """Yield what can be decoded. Damage is passed over, unless nothing else comes."""
    latest = time.monotonic()
    for packet in container.demux():
        frames = []
        with suppress(av.FFmpegError):
            frames = stream.decode(packet) if packet.stream_index == stream.index else []
        yield from frames
        latest = time.monotonic() if frames else latest
        if time.monotonic() - latest > OPENING_SECONDS and not is_patient:
            raise Unreachable("it sends no picture that can be decoded")
