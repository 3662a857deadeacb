"""`watch`: from a live source to a review folder and announcements, until it is stopped or its pipe ends."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, NamedTuple

from rpca_app.jobs.live.announcer import Announcer
from rpca_app.jobs.live.page_keeper import PageKeeper
from rpca_app.jobs.live.session import Destination, Session
from rpca_app.jobs.live.warm_up import warm_up
from rpca_app.jobs.options import Options
from rpca_app.media.live.address import LiveSource
from rpca_app.media.live.connection import STALL_SECONDS
from rpca_app.media.live.feed import Arrival, Ended, Feed, Lost
from rpca_app.media.live.pipe import Pipe
from rpca_app.media.recordings.moment import Moment
from rpca_app.runtime.stops import before_stop
from rpca_app.runtime.threads import single_threaded_blas

TIMED_FRAMES = 3  # the fewest from which the frame rate is judged
TIMED_SECONDS = 0.8  # and the least time that they must span
POLL_SECONDS = 0.1
STOP_SECONDS = 2.5  # less than a stop's watchdog allows
REMINDER_SECONDS = 60  # between warnings that frames are skipped


class Voice(NamedTuple):
    announce: Callable[[dict[str, Any]], None]  # is given each event's records
    inform: Callable[[str], None]
    notify: Callable[[str], None]  # is given the warnings


def run_watch(source: LiveSource, pipe: Pipe | None, camera: str, output: Path, options: Options, voice: Voice) -> None:
    output = output.absolute()
    options.mask_files()  # raises if one is missing
    page = PageKeeper(output, options.record(), voice.notify)
    watcher = _Watcher(source, camera, output, options, voice, page)
    with single_threaded_blas(), ThreadPoolExecutor(1, thread_name_prefix="rpca_watch") as thread:
        warm_up()
        # A stop interrupts the main thread anywhere, so the work runs on another, which can end in good order.
        running = thread.submit(watcher.run, pipe)

        def finish() -> None:
            watcher.is_stopped.set()
            wait([running], STOP_SECONDS)

        with before_stop(finish):
            running.result()


class _Watcher:
    def __init__(
        self, source: LiveSource, camera: str, output: Path, options: Options, voice: Voice, page: PageKeeper
    ) -> None:
        self._source = source
        self._options = options
        self._voice = voice
        self._page = page
        self._to = Destination(output, camera, Announcer(camera, voice.announce), self._warn, page.renew_soon)
        self._session: Session | None = None
        self._first_frames = list[Arrival]()  # of a session that has not begun
        self._first_shape: tuple[int, int] | None = None
        self._is_missing = False
        self._lost_at = 0.0
        self._told_skipped = 0
        self._told_at = -math.inf
        self.is_stopped = threading.Event()

    def run(self, pipe: Pipe | None) -> None:
        feed = Feed(self._source, self._options.fps if self._options.is_fps_chosen else None, pipe)
        heard = time.monotonic()
        try:
            while not self.is_stopped.is_set() and not isinstance(item := feed.take(POLL_SECONDS), Ended):
                if isinstance(item, Arrival):
                    self._add(item)
                    self._tell_skipped(feed.skipped, REMINDER_SECONDS)
                    heard = time.monotonic()
                elif isinstance(item, Lost):
                    self._lose(item.cause)
                elif time.monotonic() - heard > STALL_SECONDS:
                    self._lose("nothing came in time")
            if not self.is_stopped.is_set() and isinstance(item, Ended) and item.error is not None:
                raise item.error
            self._tell_skipped(feed.skipped, 0)
        finally:
            feed.close()
            self._end_session()
            self._page.finish()

    def _add(self, arrival: Arrival) -> None:
        if self._session is not None and arrival.shape != self._session.stream.shape:
            self._warn(f"the frames are now {arrival.shape[1]}x{arrival.shape[0]}; regions are scaled to fit")
            self._end_session()
        if self._session is not None and self._session.gap_before(arrival) > STALL_SECONDS:
            self._lose("frames are missing")
        if self._session is not None:
            self._session.add(arrival)
            return
        self._first_frames = [*(each for each in self._first_frames if each.shape == arrival.shape), arrival]
        if len(self._first_frames) >= TIMED_FRAMES and arrival.time - self._first_frames[0].time >= TIMED_SECONDS:
            self._begin_session()

    def _begin_session(self) -> None:
        frames = self._first_frames
        self._first_frames = []
        first = frames[0]
        interval = (frames[-1].time - frames[0].time) / (len(frames) - 1)
        self._first_shape = self._first_shape or first.shape
        self._session = Session(first, interval, self._first_shape, self._options, self._to)
        self._voice.inform(f"{self._source.shown}: watching {first.shape[1]}x{first.shape[0]} as {self._to.camera}")
        if self._is_missing and self._lost_at:
            self._warn(f"it is back; nothing was seen for {first.time - first.lead - self._lost_at:.1f} s")
        self._is_missing = False
        for frame in frames:
            self._session.add(frame)

    def _lose(self, cause: str) -> None:
        if self._session is not None:
            self._lost_at = self._session.latest
            self._session.note(
                f"the camera was lost at {Moment.at(self._lost_at).local[:-4].replace('T', ' ')}: {cause}"
            )
        if not self._is_missing:
            self._warn(f"{cause}; waiting for it")
        self._is_missing = True
        self._first_frames = []
        self._end_session()

    def _end_session(self) -> None:
        session = self._session
        self._session = None
        if session is not None:
            session.close()

    def _tell_skipped(self, skipped: int, pause: float) -> None:
        if skipped > self._told_skipped and time.monotonic() - self._told_at >= pause and self._session is not None:
            warning = f"{skipped - self._told_skipped} frames were skipped, because this machine fell behind"
            self._told_skipped = skipped
            self._told_at = time.monotonic()
            self._session.note(warning)
            self._warn(warning)

    def _warn(self, warning: str) -> None:
        self._voice.notify(f"warning: {self._source.shown}: {warning}")
