"""The driver for a whole clip: it takes each frame through camera → background → foreground → tracking.

A clip is read twice. `learn` runs a window ahead, and fits a background to each window's sample frames. `separate`
follows with every frame.
"""

from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from rpca_app.media.layout import Frame, Layout
from rpca_app.runtime.threads import mapped, prefetched
from rpca_app.scene.background.fit_log import FitLog
from rpca_app.scene.background.panoramic import PanoramicRenderer
from rpca_app.scene.background.plates import OnPlate, PlateMaker
from rpca_app.scene.background.rendering import Rendered, Renderer, batch_size, cross_faded, frames_ahead
from rpca_app.scene.background.single_picture import fit_texture
from rpca_app.scene.background.windows import Window, WindowLearner
from rpca_app.scene.camera.changes import Reread, ViewChange, ViewWatcher
from rpca_app.scene.camera.outages import Outage, OutageFinder
from rpca_app.scene.foreground.detector import Detector
from rpca_app.scene.settings import SceneSettings
from rpca_app.scene.tracking.events import Event, EventFinder
from rpca_app.scene.tracking.objects import Separated
from rpca_app.scene.tracking.tracker import FrameByFrame, Tracker


class Findings(NamedTuple):
    """It holds what was found out about a clip as a whole."""

    events: list[Event]
    possible_events: list[Event]
    real_tracks: set[int]  # the numbers of those that took part in an event
    view_changes: list[ViewChange]
    outages: list[Outage]
    fits: FitLog


class ClipSeparator:
    def __init__(self, layout: Layout, settings: SceneSettings, on_plate: OnPlate | None = None) -> None:
        self._layout, self._settings = layout, settings
        self._watcher, self._outages = ViewWatcher(layout, settings.camera), OutageFinder(layout)
        self._fits, self._plates = FitLog(), PlateMaker(layout, on_plate)
        self._detector = Detector(layout, settings)
        self._events = events = EventFinder(settings.min_duration, settings.merge_gap, settings.sensitivity)
        self._tracker = (
            FrameByFrame(layout, events) if settings.per_frame else Tracker(layout, settings.interval, events)
        )

    def learn(self, frames: Iterator[tuple[int, Frame]], expected: int, reread: Reread | None) -> Iterator[Window]:
        """Yield the windows, given frames with their indices. If frames are skipped, `reread` gives any others."""
        self._watcher.reread = reread
        learner = WindowLearner(self._layout, self._settings, self._watcher, expected)
        for window in chain(chain.from_iterable(learner.apply(*each) for each in frames), learner.finish()):
            self._fits.add_window(window)
            self._plates.add_window(window)
            yield window

    def separate(self, frames: Iterator[Frame], windows: Iterator[Window]) -> Iterator[Separated]:
        """Yield each frame with its background and its objects."""
        rendered = map(self._plates.apply, self._rendered(frames, windows))
        gathered = map(self._detector.gather, rendered)
        for believed in mapped(self._detector.believe, gathered, depth=frames_ahead(self._layout)):
            separated = self._tracker.apply(self._detector.outline(believed))
            if self._settings.finds_outages:
                self._outages.apply(separated.frame, separated.share)
            yield separated
        self._plates.finish()
        self._tracker.finish()

    def separate_picture(self, frame: Frame) -> Separated:
        """Return the defects of a single picture, whose background is its regular texture."""
        rendered, self._fits.solves = fit_texture(frame, self._layout, self._settings.solver)
        self._plates.add_picture(rendered.background)
        return self._tracker.apply(self._detector.apply(rendered))

    def findings(self) -> Findings:
        events, changes = self._events, self._watcher.changes
        return Findings(events.all, events.possible, events.real_tracks, changes, self._outages.all, self._fits)

    def _rendered(self, frames: Iterator[Frame], windows: Iterator[Window]) -> Iterator[Rendered]:
        """Yield each frame with its window's background, which fades into the next window's."""
        index, window = 0, next(windows, None)
        while window is not None:
            for part in self._of_window(window, frames, range(index, window.fading.start)):
                yield window.marked(part, index)
                index += 1
            following = next(windows, None)
            if following is not None and following.view is not None and window.view is not None:
                shared = range(index, min(window.fading.stop, following.span.stop))  # a change of view can end it early
                coming = Renderer(following.view, index)
                for part in self._of_window(window, frames, shared):
                    share = (index + 1 - window.fading.start) / (len(window.fading) + 1)
                    yield following.marked(cross_faded(part, coming.apply(part.frame), share), index)
                    index += 1
            window = following

    def _of_window(self, window: Window, frames: Iterator[Frame], indices: range) -> Iterator[Rendered]:
        taken = islice(frames, len(indices))
        if window.view is None:
            yield from chain.from_iterable(prefetched(self._of_moving_camera(taken, indices.start), 1))
            return
        renderer = Renderer(window.view, indices.start)
        while batch := list(islice(taken, batch_size(self._layout))):
            yield from renderer.apply_batch(batch)

    def _of_moving_camera(self, frames: Iterator[Frame], first_index: int) -> Iterator[list[Rendered]]:
        renderer = PanoramicRenderer(self._layout, self._settings, first_index)
        for fit in chain(chain.from_iterable(map(renderer.apply, frames)), renderer.finish()):
            self._fits.add_canvas(fit)
            yield fit.rendered
