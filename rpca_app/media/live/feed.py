"""Reading a live source on a thread of its own, which reconnects, and drops the frames that nobody takes in time."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import av
from av.container import InputContainer
from av.video.reformatter import ColorRange, VideoReformatter

from rpca_app.errors import InputError
from rpca_app.media.excerpts.encoding import clip_size
from rpca_app.media.frames.convert import swscale_matrix
from rpca_app.media.live.address import LiveSource
from rpca_app.media.live.clock import StreamClock
from rpca_app.media.live.connection import NO_VIDEO, Unreachable, connected
from rpca_app.media.live.login import Refused
from rpca_app.media.live.pipe import Pipe, start_reading
from rpca_app.media.live.stamps import stamped_frames

LONGEST_QUEUE = 1.5  # seconds
MOST_QUEUED = 90  # frames
EARLY = 0.75  # seconds; frames that come earlier than this, and ever earlier, are from a file, which can wait
PATIENCE = 5.0  # seconds after a backlog in which the queue, which it has filled, may drain without loss
RETRY_SECONDS = 1.0
# A camera that has let us in may refuse while it restarts. But its password may have changed, and many tries lock it.
FIRST_LOGIN_PAUSE = 60  # seconds
LONGEST_LOGIN_PAUSE = 3600


class Arrival(NamedTuple):
    picture: av.VideoFrame  # in 8-bit YUV 4:2:0, at the size of a clip
    shape: tuple[int, int]  # as it was sent
    time: float  # seconds since 1970, which never fall
    lead: float = 0  # seconds by which `time` is known to be too late
    keeps_pace: bool = True  # the source now sends as a camera does, and no backlog or file


class Lost(NamedTuple):
    """The news that the source is not there, and is being tried again."""

    cause: str


class Ended(NamedTuple):
    """The news that nothing more will come."""

    error: BaseException | None


class Feed:
    """The frames of a live source, and the news of its connection."""

    def __init__(self, source: LiveSource, rate: float | None, pipe: Pipe | None = None) -> None:
        """Prepare to read a source.

        `rate` times the frames of a stream that has no timestamps. `pipe` is the source's, if it is being read.
        """
        self._source = source
        self._rate = rate
        self._pipe = pipe or start_reading(source)
        self._is_recording = self._pipe is not None and self._pipe.is_a_file
        self._queue = deque[Arrival | Lost | Ended]()
        self._changed = threading.Condition()
        self._is_closed = threading.Event()
        self._has_worked = False
        self._login_pause = FIRST_LOGIN_PAUSE
        self._patient_until = 0.0
        self._began = time.time()
        self._backlog: float | None = None  # seconds by which frames are late since they came before `_began`
        self.skipped = 0  # frames so far
        threading.Thread(target=self._run, name="feed", daemon=True).start()

    def take(self, timeout: float) -> Arrival | Lost | Ended | None:
        with self._changed:
            item = self._queue.popleft() if self._changed.wait_for(lambda: self._queue, timeout) else None
            self._changed.notify()
        return item

    def close(self) -> None:
        """Read no more, and do not connect again."""
        self._is_closed.set()

    def _run(self) -> None:
        try:
            while self._pipe is None:
                self._read_camera()
                if self._is_closed.is_set():
                    return
            cause = self._read_once() or (None if self._has_worked else NO_VIDEO)
            self._put(Ended(InputError(f"{self._source.shown}: {cause}") if cause else None))
        except BaseException as error:  # it is raised again by the thread that takes it
            self._put(Ended(error))

    def _read_camera(self) -> None:
        """Read until the connection ends, and wait until it is worth trying again."""
        try:
            self._put(Lost(self._read_once() or "the stream ended"))
            self._is_closed.wait(RETRY_SECONDS)
        except Refused as refusal:
            if not self._has_worked:
                raise InputError(f"{self._source.shown}: {refusal}") from None
            self._put(Lost(str(refusal)))
            self._is_closed.wait(self._login_pause)
            self._login_pause = min(2 * self._login_pause, LONGEST_LOGIN_PAUSE)

    def _read_once(self) -> str | None:
        """Read until the connection ends, and return what broke it, if anything did."""
        try:
            with connected(self._source, self._pipe) as container:
                for arrival in self._arrivals(container):
                    self._has_worked = True
                    self._login_pause = FIRST_LOGIN_PAUSE
                    self._put(arrival)
                    if self._is_closed.is_set():
                        break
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
        clock = StreamClock(self._is_recording)
        reformatter = VideoReformatter()
        for frame, stamp, arrived in stamped_frames(container, streams[0], self._pipe, self._rate):
            taken = clock.time_of(stamp, arrived)
            self._note_backlog(arrived)
            frame.colorspace = swscale_matrix(frame.colorspace)
            size = clip_size(frame.width, frame.height)
            picture = reformatter.reformat(frame, *size, "yuv420p", dst_color_range=ColorRange.MPEG, threads=1)
            yield Arrival(picture, (frame.height, frame.width), taken, clock.lead, clock.keeps_pace)

    def _note_backlog(self, arrived: float) -> None:
        """Follow the frames that piled up while the program loaded, for as long as it is catching up with them."""
        lateness = time.time() - arrived
        if self._backlog is None:
            self._backlog = lateness if arrived < self._began else 0
        elif lateness < EARLY or lateness > self._backlog + 2 * LONGEST_QUEUE:
            self._backlog = 0

    def _put(self, item: Arrival | Lost | Ended) -> None:
        with self._changed:
            while isinstance(item, Arrival) and self._is_full(item):
                if self._can_wait(item):
                    self._changed.wait(EARLY / 10)
                else:
                    self._queue.remove(next(each for each in self._queue if isinstance(each, Arrival)))
                    self.skipped += 1
            self._queue.append(item)
            self._changed.notify()

    def _can_wait(self, arrival: Arrival) -> bool:
        is_from_a_file = self._is_recording or (arrival.lead > EARLY and not arrival.keeps_pace)
        if is_from_a_file or self._backlog:
            self._patient_until = time.monotonic() + PATIENCE
        return time.monotonic() < self._patient_until

    def _is_full(self, coming: Arrival) -> bool:
        waiting = [each for each in self._queue if isinstance(each, Arrival)]
        return len(waiting) >= MOST_QUEUED or (len(waiting) > 1 and coming.time - waiting[0].time > LONGEST_QUEUE)
