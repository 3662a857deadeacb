"""Separating live frames of any size. Large ones are judged smaller, so that a fit ends before it is needed."""

from dataclasses import replace

import cv2
import numpy as np

from rpca_app.jobs.live.settings import live_settings
from rpca_app.jobs.options import Options
from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.scene.background.rolling import LiveRenderer
from rpca_app.scene.foreground.outlines import Patch
from rpca_app.scene.geometry.reduced import MASK_PIXELS, reduction_factor
from rpca_app.scene.live import LiveSeparator
from rpca_app.scene.tracking.events import Event

FINER = 2  # times as fine as the network's picture, at which outlines are settled


class AnySizeSeparator:
    """A separator for frames of any one layout, which gives masks, backgrounds and events in their own pixels."""

    def __init__(self, layout: Layout, options: Options, name: str, interval: float) -> None:
        self.layout = layout
        self._judged = _judged_layout(layout)
        shape = layout.shapes[0]
        self._across = layout.width / self._judged.width
        self._down = layout.height / self._judged.height
        self._settings = live_settings(options, name, shape, layout, interval)
        self._separator = LiveSeparator(self._judged, live_settings(options, name, shape, self._judged, interval))
        self._full_size: LiveRenderer | None = None  # which fits only if `background` is asked for

    def apply(self, frame: Frame) -> np.ndarray:
        """Return the frame's mask."""
        if self._judged == self.layout:
            self._latest = self._separator.apply(frame)
            return self._latest.mask()
        self._latest = self._separator.apply(frame._replace(samples=self.layout.shrink(frame.samples, self._judged)))
        if self._full_size is None or self._separator.change is not None:
            self._full_size = LiveRenderer(self.layout, self._settings)
        self._full_size.add(frame)
        return self._enlarged(self._latest.patches)

    def background(self) -> np.ndarray:
        """Return the samples of the latest frame's background."""
        return self._latest.background if self._full_size is None else self._full_size.render().background

    @property
    def sample_frames(self) -> list[np.ndarray]:
        """The frames that the scene is learned from, at their full size."""
        return self._separator.sample_frames if self._full_size is None else self._full_size.sample_frames

    @property
    def is_moving(self) -> bool:
        return self._separator.is_moving

    def take_events(self, final: bool) -> list[Event]:
        """Return and forget the events that are over. With `final`, all are."""
        finished = self._separator.finish() if final else self._separator.take_finished()
        return [event.scaled(self._across, self._down) for event in finished.events]

    def _enlarged(self, patches: list[Patch]) -> np.ndarray:
        mask = np.zeros(self.layout.shapes[0], np.uint8)
        for patch in patches:
            box = patch.box.scaled(self._across, self._down)
            mask[box.region][cv2.resize(patch.inside, (box.width, box.height)) > 127] = 255
        return mask if self._settings.watched is None else mask & self._settings.watched


def _judged_layout(layout: Layout) -> Layout:
    """Return twice the size of the network's picture of such a frame, so that it sees what `separate` shows it."""
    factor = reduction_factor(layout.shapes[0], MASK_PIXELS)
    if factor <= FINER:
        return layout
    height, width = (max(1, FINER * (side // factor)) for side in layout.shapes[0])
    return replace(layout, width=width, height=height)
