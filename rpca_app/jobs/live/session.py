"""One unbroken stretch of a live source at one size: its frames are judged, and its events stored and announced."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rpca_app.jobs.clip.reading.passes import LEAST_RATE, quick_shape
from rpca_app.jobs.live.announcer import Announcer
from rpca_app.jobs.live.segments import Segment, Stream, store_segment
from rpca_app.jobs.live.settings import live_settings
from rpca_app.jobs.options import Options
from rpca_app.jobs.report.record import OUTAGE_WORDS
from rpca_app.jobs.report.timeline import Timeline
from rpca_app.media.frames.convert import plane_views, with_yuv_levels
from rpca_app.media.frames.layout import Frame, Layout, shrink_plane
from rpca_app.media.live.feed import Arrival
from rpca_app.media.live.history import History
from rpca_app.scene.camera.outages import OutageFinder
from rpca_app.scene.live import LONGEST_EVENT, Finished, LiveSeparator
from rpca_app.scene.settings import LONGEST_REST
from rpca_app.scene.tracking.events import Event

LONGEST_SEGMENT = 600  # seconds of quiet, after which it is stored that the camera was watched
MOVING = "the camera moves, so nothing is looked for until it rests"


class Destination(NamedTuple):
    output: Path
    camera: str
    announcer: Announcer
    warn: Callable[[str], None]
    on_stored: Callable[[], None]


@dataclass
class _Notes:
    """What has been seen since the last segment was stored."""

    start: Fraction
    began: float = field(default_factory=time.perf_counter)
    frames: int = 0
    timeline: Timeline = field(default_factory=Timeline)
    warnings: list[str] = field(default_factory=list)


class Session:
    """One unbroken stream, whose times count from its first frame."""

    def __init__(
        self, first: Arrival, interval: float, regions: tuple[int, int], options: Options, to: Destination
    ) -> None:
        """Start on a stream. `regions` is the shape of the frames that the user's regions are given in."""
        self._options = options
        self._to = to
        self._pad = options.pad or 0
        stride = max(1, int(1 / interval / LEAST_RATE)) if options.quick else 1
        self._step = Fraction(stride * interval).limit_denominator(1000)
        self._least_step = (stride - 0.5) * interval
        height, width = (max(2, side - side % 2) for side in quick_shape(*first.shape))
        self._layout = replace(with_yuv_levels(Layout("yuv", width, height), bits=8, full_range=False), subsampled=True)
        settings = live_settings(options, to.camera, regions, self._layout, stride * interval)
        self._separator = LiveSeparator(self._layout, settings)
        self._outages = OutageFinder(self._layout)
        remembered = LONGEST_EVENT + LONGEST_REST + 2 * self._pad
        history = History(first.picture, Fraction(1 / interval).limit_denominator(100), remembered)
        self.stream = Stream(first.time, first.shape, history)
        self._origin = first.time  # on the source's clock, which may run ahead of `stream.began`
        self._has_spoken = False
        self._notes = _Notes(Fraction(0))
        self._troubles = set[str]()
        self._count = 0
        self._now = Fraction(-1)
        self._due = 0.0

    @property
    def latest(self) -> float:
        """The clock time of its latest frame."""
        return self.stream.began + float(self._now)

    def gap_before(self, arrival: Arrival) -> float:
        """Return the seconds from its latest frame to this one."""
        return arrival.time - self._origin - float(self._now)

    def add(self, arrival: Arrival) -> None:
        self._correct_dates(arrival)
        tick = Fraction(1, 1000)
        self._now = max(round((arrival.time - self._origin) / tick) * tick, self._now + tick)
        self.stream.history.add(arrival.picture, self._now)
        if self._now >= self._due:
            self._due = self._now + self._least_step
            planes = map(shrink_plane, plane_views(arrival.picture, np.dtype(np.uint8)), self._layout.shapes)
            self._judge(Frame(self._layout.pack(planes), self._count, self._now, self._step, ""))
        self._count += 1
        self._notes.frames += 1

    def note(self, warning: str) -> None:
        """Keep a warning for the report and the page."""
        self._notes.warnings.append(warning)

    def close(self) -> None:
        self._store(self._separator.finish(), self._now + self._step)

    def _correct_dates(self, arrival: Arrival) -> None:
        """Take off the lead of a source that has sent a backlog. A file's grows for ever, and its events keep apart."""
        if self._separator.open_events:
            self._has_spoken = True
        elif arrival.keeps_pace or not self._has_spoken:
            self.stream = self.stream._replace(began=self._origin - arrival.lead)

    def _judge(self, frame: Frame) -> None:
        part = self._separator.apply(frame)
        self._notes.timeline.add(frame, part.share)
        self._outages.apply(frame, part.share)
        self._tell_troubles()
        for event in self._separator.open_events:
            self._to.announcer.start(self._as_listed(event), self.stream.began)
        finished = self._separator.take_finished(quiet=self._pad)
        if any(finished) or self._now - self._notes.start >= LONGEST_SEGMENT:
            # What is still doubtful may yet become an event, so the last seconds are left to the next segment.
            self._store(finished, max([self._now - LONGEST_REST, *(event.end for event in finished.events)]))

    def _tell_troubles(self) -> None:
        """Say each when it begins."""
        troubles = {OUTAGE_WORDS[outage.kind] for outage in self._outages.all if outage.end > self._now}
        troubles |= {MOVING} if self._separator.is_moving else set()
        for trouble in sorted(troubles - self._troubles):
            self._to.warn(trouble)
        if MOVING in troubles and MOVING not in self._notes.warnings:
            self.note(MOVING)
        self._troubles = troubles

    def _store(self, finished: Finished, until: Fraction) -> None:
        """Store the time up to `until`, or up to an event that goes on. An end is announced only once it is stored."""
        notes = self._notes
        starts = (event.start for event in self._separator.open_events)
        end = max(notes.start, min([until, *starts]))
        segment = Segment(
            start=notes.start,
            end=end,
            frames=notes.frames,
            events=list(map(self._as_listed, finished.events)),
            possible_events=list(map(self._as_listed, finished.possible_events)),
            outages=self._outages.all,
            timeline=notes.timeline,
            warnings=notes.warnings,
            seconds=time.perf_counter() - notes.began,
        )
        files = store_segment(segment, self.stream, self._options, self._to.output, self._to.camera)
        self._notes = _Notes(end)
        self._has_spoken = True
        self._outages.forget_before(end)
        self._to.on_stored()
        for event, own_files in zip(segment.events, files, strict=True):
            self._to.announcer.end(event, self.stream.began, own_files)

    def _as_listed(self, event: Event) -> Event:
        """Return it in the pixels of the frames as they are sent, and within the time that is not stored yet."""
        height, width = self.stream.shape
        event = replace(event, start=min(event.end, max(event.start, self._notes.start)))
        return event.scaled(width / self._layout.width, height / self._layout.height)
