"""The driver for a live camera: it takes each frame through the same stages as offline.py, and never looks ahead."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.scene.background.rolling import LiveRenderer
from rpca_app.scene.camera.changes import ViewChange, ViewWatcher
from rpca_app.scene.foreground.detector import Detector
from rpca_app.scene.foreground.separated import Separated
from rpca_app.scene.settings import LONGEST_REST, SceneSettings
from rpca_app.scene.tracking.events import Event, EventFinder
from rpca_app.scene.tracking.tracker import SETTLING_SECONDS, Tracker

LONGEST_EVENT = 300  # seconds; on a busy road an event would otherwise never end, and never be stored


class Finished(NamedTuple):
    events: list[Event]
    possible_events: list[Event]


class LiveSeparator:
    def __init__(self, layout: Layout, settings: SceneSettings) -> None:
        self._layout = layout
        self._settings = settings
        self._watcher = ViewWatcher(layout, settings.camera)
        self._renderer = LiveRenderer(layout, settings)
        self._detector = Detector(layout, settings)
        self._events = EventFinder(settings.min_duration, settings.merge_gap, settings.sensitivity)
        self._tracker = Tracker(layout, settings.interval, self._events)
        self._index = 0
        self._now = Fraction(0)
        self.change: ViewChange | None = None  # if the latest frame showed that the view has changed

    def apply(self, frame: Frame) -> Separated:
        self.change = self._watcher.apply(self._index, frame)
        self._watcher.changes.clear()
        self._index = self._index + 1
        self._now = frame.time + frame.duration
        if self.change is not None:
            self._tracker.finish(born_before=self.change.time)
            self._renderer = LiveRenderer(self._layout, self._settings)
        fits = self._renderer.fits
        rendered = self._renderer.apply(frame)
        if self._renderer.fits != fits:
            self._detector.forget_dismissed()
        if (doubted_since := self._watcher.doubted_since()) is not None:
            self._tracker.finish(born_before=doubted_since)
        if doubted_since is not None or self._watcher.is_moving:
            rendered = rendered._replace(is_judged=False)
        detected = self._detector.apply(rendered)
        self._tracker.apply(detected)
        self._tracker.report_so_far()
        return Separated.of(detected, self._layout.shapes[0])

    @property
    def sample_frames(self) -> list[np.ndarray]:
        return self._renderer.sample_frames

    @property
    def is_moving(self) -> bool:
        """While the camera itself moves, nothing is looked for."""
        return self._watcher.is_moving

    @property
    def open_events(self) -> list[Event]:
        """The events that have begun, and have not been taken."""
        return self._events.all

    def take_finished(self, quiet: float = 0) -> Finished:
        """Return and forget the events that nothing can lengthen, and that ended at least `quiet` seconds ago."""
        if any(self._now - event.start > LONGEST_EVENT for event in self._events.pending):
            return self.finish()
        settled = self._now - Fraction(max(quiet, self._settings.merge_gap + SETTLING_SECONDS))
        resting = self._tracker.keys

        def is_over(event: Event) -> bool:
            return event.end <= settled and (self._now - event.end > LONGEST_REST or not event.objects & resting)

        return Finished(*self._events.take(is_over))

    def finish(self) -> Finished:
        """Return all events that have not been taken, as if everything had left the view."""
        self._tracker.finish()
        return Finished(*self._events.take(lambda event: True))
