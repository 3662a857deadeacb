"""The background stage of a live camera: model (4.4) is solved again and again on recent frames, on another thread.

Each fit is started at a fixed frame, and put to use when the next is started. So the same frames give the same
backgrounds on any machine, if the same ones are rendered.
"""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.runtime.threads import single_threaded_blas
from rpca_app.scene.background.fit.sampling import SampleFrames, Sampler
from rpca_app.scene.background.rendering import Rendered, Renderer
from rpca_app.scene.background.view import FixedView, learn_view
from rpca_app.scene.settings import SceneSettings

FEWEST_SAMPLES = 5  # frames; fewer say too little about the noise for a mask to be made
GROWTH = 1.6  # at first, a fit is started whenever there are this many times as many frames as at the last
FITS_PER_WINDOW = 5  # later


class _PendingFit(NamedTuple):
    due: int  # the index of the first frame that it serves
    samples: int
    view: Future[FixedView]


class LiveRenderer:
    """The source of backgrounds for one live view, each from its own frame and earlier ones alone."""

    def __init__(self, layout: Layout, settings: SceneSettings) -> None:
        self._layout = layout
        self._settings = replace(settings, camera="fixed")
        self._sampler = Sampler(settings.sample_frames, settings.window)
        self._slots = dict[int, np.ndarray]()
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="rpca_fit")
        self._index = -1  # of the latest frame
        self._next_start = 0  # the index at which a fit is to be started
        self._pending: _PendingFit | None = None
        self._view: FixedView | None = None
        self.fits = 0  # that have been put to use

    def __getstate__(self) -> dict[str, Any]:
        """Return the state with the pending fit's result in place of its thread."""
        pending = self._pending and (self._pending.due, self._pending.samples, self._pending.view.result())
        return self.__dict__ | {"_thread": None, "_pending": pending}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="rpca_fit")
        if state["_pending"] is not None:
            due, samples, view = state["_pending"]
            self._pending = _PendingFit(due, samples, self._thread.submit(lambda: view))

    @property
    def sample_frames(self) -> list[np.ndarray]:
        """The frames that the scene is learned from, the oldest first."""
        return [self._slots[slot] for slot in np.argsort(self._sampler.indices)]

    def apply(self, frame: Frame) -> Rendered:
        """Return the frame with its background."""
        self.add(frame)
        return self.render()

    def add(self, frame: Frame) -> None:
        """Take the next frame. Its samples are kept, so nobody may change them afterwards."""
        self._frame = frame
        self._index = self._index + 1
        if (slot := self._sampler.slot_for(self._index)) is not None:
            self._slots[slot] = frame.samples

    def render(self) -> Rendered:
        """Return the latest frame with its background. A fit that is overdue is made at once."""
        self._take_due_fit()
        if self._index >= self._next_start:
            self._start_fit()
            self._take_due_fit()
        return self._renderer.apply(self._frame)._replace(is_judged=self._is_judged)

    def _take_due_fit(self) -> None:
        if self._pending is not None and self._index >= self._pending.due:
            self._view = self._pending.view.result()  # which waits only if the frames come faster than a camera's
            self._renderer = Renderer(self._view, self._index)
            self._is_judged = self._pending.samples >= FEWEST_SAMPLES
            self._pending = None
            self.fits += 1

    def _start_fit(self) -> None:
        frames = self.sample_frames
        due = self._next_start + self._pause_after(self._next_start)  # already past, if this fit starts late
        self._next_start = max(self._index + self._pause_after(self._index), self._index + 1, FEWEST_SAMPLES - 1)
        span = range(min(self._sampler.indices), self._index + 1)
        self._pending = _PendingFit(due, len(frames), self._thread.submit(self._fit, frames, span, self._view))

    def _pause_after(self, index: int) -> int:
        return min(round((GROWTH - 1) * index), self._settings.window // FITS_PER_WINDOW)

    def _fit(self, frames: list[np.ndarray], span: range, previous: FixedView | None) -> FixedView:
        with single_threaded_blas():
            sampled = SampleFrames(np.stack(frames), self._layout, span)
            view = learn_view(sampled, self._settings, previous and previous.background)
        assert view is not None  # the camera is taken as fixed
        return view
