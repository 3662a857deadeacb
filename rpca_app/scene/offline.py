"""The driver for a whole clip: it takes each frame through camera → background → foreground → tracking.

A clip is read twice. `learn` runs a window ahead, and fits a background to each window's sample frames. `separate`
follows with every frame. Where the camera moves, a survey reads the frames once more in between.
"""

from collections.abc import Iterator
from contextlib import closing
from functools import partial
from itertools import chain, groupby, islice
from typing import NamedTuple

from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.runtime.threads import mapped, shared
from rpca_app.scene.background.fit.single_picture import fit_texture
from rpca_app.scene.background.plates import OnPlate, PlateMaker
from rpca_app.scene.background.rendering import Rendered, Renderer, batch_size, cross_faded, frames_ahead
from rpca_app.scene.background.windows import Window, WindowLearner
from rpca_app.scene.camera.changes import Reread, ViewChange, ViewWatcher
from rpca_app.scene.camera.outages import Outage, OutageFinder
from rpca_app.scene.fit_log import FitLog
from rpca_app.scene.foreground.detector import Believed, Detected, Detector
from rpca_app.scene.foreground.rejections import Rejection, RejectionFinder
from rpca_app.scene.foreground.separated import Separated
from rpca_app.scene.identity.follower import Follower
from rpca_app.scene.settings import SceneSettings
from rpca_app.scene.subjects.fixed import learn_empty_view
from rpca_app.scene.subjects.moving import MovingSeparator
from rpca_app.scene.tracking.events import Event, EventFinder
from rpca_app.scene.tracking.tracker import FrameByFrame, Tracker


class Findings(NamedTuple):
    """What was found out about a clip as a whole."""

    events: list[Event]
    possible_events: list[Event]
    view_changes: list[ViewChange]
    outages: list[Outage]
    fits: FitLog
    rejections: list[Rejection]


class ClipSeparator:
    def __init__(
        self, layout: Layout, settings: SceneSettings, on_plate: OnPlate | None, follower: Follower | None
    ) -> None:
        self._follower = follower
        self._layout = layout
        self._settings = settings
        self._watcher = ViewWatcher(layout, settings.camera)
        self._outages = OutageFinder(layout)
        self._fits = FitLog()
        self._plates = PlateMaker(layout, on_plate)
        self._detector = Detector(layout, settings)
        self._rejections = RejectionFinder(layout.shapes[0], settings.watched)
        self._events = events = EventFinder(settings.min_duration, settings.merge_gap, settings.sensitivity)
        self._tracker = FrameByFrame(events) if settings.per_frame else Tracker(layout, settings.interval, events)

    def learn(self, frames: Iterator[tuple[int, Frame]], expected: int, reread: Reread | None) -> Iterator[Window]:
        """Yield the windows, given frames with their indices. If frames are skipped, `reread` gives any others."""
        self._watcher.reread = reread
        learn = partial(learn_empty_view, settings=self._settings)
        learner = WindowLearner(self._layout, self._settings, self._watcher, expected, learn)
        for window in chain(chain.from_iterable(learner.apply(*each) for each in frames), learner.finish()):
            self._fits.add_window(window)
            self._plates.add_window(window)
            yield window

    def separate(
        self, frames: Iterator[Frame], windows: Iterator[Window], again: Iterator[Frame] | None
    ) -> Iterator[Separated]:
        """Yield each frame with its background and its objects.

        `again` gives the same frames once more, for a moving camera's survey. Without it they are held meanwhile.
        """
        for believed in self._believed(frames, windows, None if again is None else enumerate(again)):
            self._plates.apply(believed.gathered.rendered)
            if not self._settings.per_frame:
                self._rejections.apply(believed)
            separated = self._followed(self._detector.outline(believed))
            if self._settings.finds_outages:
                self._outages.apply(separated.frame, separated.share)
            yield separated
        self._plates.finish()
        self._tracker.finish()
        if self._follower is not None:
            self._follower.finish()

    def separate_picture(self, frame: Frame) -> Separated:
        """Return the defects of a single picture, whose background is its regular texture."""
        rendered, self._fits.solves = fit_texture(frame, self._layout, self._settings.solver)
        self._plates.add_picture(rendered.background)
        return self._followed(self._detector.apply(rendered))

    def findings(self) -> Findings:
        events = self._events
        changes = self._watcher.changes
        return Findings(
            events.all,
            events.possible,
            changes,
            self._outages.all,
            self._fits,
            self._rejections.all,
        )

    def _followed(self, part: Detected) -> Separated:
        self._tracker.apply(part)
        if self._follower is not None:
            self._follower.apply(part)
        return Separated.of(part, self._layout.shapes[0])

    def _believed(
        self, frames: Iterator[Frame], windows: Iterator[Window], again: Iterator[tuple[int, Frame]] | None
    ) -> Iterator[Believed]:
        index = 0
        for is_moving, run in groupby(windows, key=lambda window: window.view is None):
            if is_moving:
                believed = self._of_moving_camera(frames, run, index, again)
            else:
                gathered = map(self._detector.gather, _of_fixed_camera(frames, run, index, self._layout))
                believed = mapped(self._detector.believe, gathered, depth=frames_ahead(self._layout))
            for part in believed:
                index += 1
                yield part

    def _of_moving_camera(
        self, frames: Iterator[Frame], windows: Iterator[Window], index: int, again: Iterator[tuple[int, Frame]] | None
    ) -> Iterator[Believed]:
        if again is not None or self._settings.holds_frames:  # otherwise the frames of a whole view would pile up
            windows = _last_of_each_view(windows)
        for window in windows:
            span = range(index, window.span.stop)
            taken: Iterator[Frame] = islice(frames, len(span))
            if again is None:
                surveyed, taken = shared(taken)
            else:
                surveyed = islice((frame for place, frame in again if place >= span.start), len(span))
            canvases = MovingSeparator(self._layout, self._settings).canvases(surveyed, taken, span.start)
            with closing(canvases):
                for canvas in canvases:
                    self._fits.add_canvas(canvas)
                    for believed in canvas.believed:
                        yield believed.with_rendered(window.marked(believed.gathered.rendered, index))
                        index += 1


def _last_of_each_view(windows: Iterator[Window]) -> Iterator[Window]:
    """Yield only the windows that end a view, so that a moving camera is surveyed and followed without a break."""
    window = None
    for window in windows:
        if window.ends_view:
            yield window
    if window is not None and not window.ends_view:
        yield window


def _of_fixed_camera(
    frames: Iterator[Frame], windows: Iterator[Window], index: int, layout: Layout
) -> Iterator[Rendered]:
    """Yield each frame with its window's background, which fades into the next window's."""

    def rendered(window: Window, indices: range) -> Iterator[Rendered]:
        assert window.view is not None
        renderer = Renderer(window.view, indices.start)
        taken = islice(frames, len(indices))
        while batch := list(islice(taken, batch_size(layout))):
            yield from renderer.apply_batch(batch)

    window = next(windows, None)
    while window is not None:
        for part in rendered(window, range(index, window.fading.start)):
            yield window.marked(part, index)
            index += 1
        following = next(windows, None)
        if following is not None and following.view is not None:
            fading = range(index, min(window.fading.stop, following.span.stop))  # a change of view can end it early
            coming = Renderer(following.view, index)
            for part in rendered(window, fading):
                share = (index + 1 - window.fading.start) / (len(window.fading) + 1)
                yield following.marked(cross_faded(part, coming.apply(part.frame), share), index)
                index += 1
        window = following
