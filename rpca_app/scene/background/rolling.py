"""The background stage of a live camera: model (4.4) is solved again and again on recent frames, on another thread.

Each fit is started and put to use at a fixed frame, so the same frames give the same backgrounds on any machine.
"""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rpca_app.media.layout import Frame, Layout
from rpca_app.runtime.threads import single_threaded_blas
from rpca_app.scene.background.rendering import Rendered, Renderer
from rpca_app.scene.background.sampling import SampleFrames, Sampler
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
    """It takes the frames of one view, and gives each a background from itself and earlier frames alone."""

    def __init__(self, layout: Layout, settings: SceneSettings) -> None:
        self._layout, self._settings = layout, replace(settings, camera="fixed")
        self._sampler, self._slots = Sampler(settings.sample_frames, settings.window), dict[int, np.ndarray]()
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="rpca_fit")
        self._index = self._next_start = 0
        self._pending: _PendingFit | None = None
        self.view: FixedView | None = None

    def apply(self, frame: Frame) -> Rendered:
        """Return the frame with its background. Its samples are kept, so nobody may change them afterwards."""
        index, self._index = self._index, self._index + 1
        if (slot := self._sampler.slot_for(index)) is not None:
            self._slots[slot] = frame.samples
        if index >= self._next_start and self._pending is None:
            self._start_fit(index)
        if self._pending is not None and index >= self._pending.due:
            self.view = self._pending.view.result()  # which waits only if the frames come faster than a camera's
            self._renderer, self._is_judged = Renderer(self.view, index), self._pending.samples >= FEWEST_SAMPLES
            self._pending = None
        return self._renderer.apply(frame)._replace(is_judged=self._is_judged)

    def _start_fit(self, index: int) -> None:
        frames = [self._slots[slot] for slot in np.argsort(self._sampler.indices)]
        pause = min(round((GROWTH - 1) * index), self._settings.window // FITS_PER_WINDOW)
        self._next_start = max(index + pause, index + 1, FEWEST_SAMPLES - 1)
        span = range(min(self._sampler.indices), index + 1)
        self._pending = _PendingFit(
            index + pause // 2, len(frames), self._thread.submit(self._fit, frames, span, self.view)
        )

    def _fit(self, frames: list[np.ndarray], span: range, previous: FixedView | None) -> FixedView:
        with single_threaded_blas():
            sampled = SampleFrames(np.stack(frames), self._layout, span)
            view = learn_view(sampled, self._settings, previous and previous.background)
        assert view is not None  # the camera is taken as fixed
        return view
