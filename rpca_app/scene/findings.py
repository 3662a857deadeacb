"""What the pipeline finds out about a clip as a whole, as its frames pass."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from rpca_app.media.layout import Layout
from rpca_app.scene.background.panoramic import CanvasFit
from rpca_app.scene.camera.changes import ViewWatcher
from rpca_app.scene.camera.panorama import Panorama
from rpca_app.scene.records import Rendered, Window
from rpca_app.scene.tracking.events import EventFinder

LOST_GAP = 1  # seconds; stretches of a lost camera that are closer are told as one
SOLVES_PER_RECORD = 400  # of a moving camera, which solves every few frames


class Findings:
    def __init__(self, layout: Layout, watcher: ViewWatcher, events: EventFinder) -> None:
        self._layout, self.watcher, self.events = layout, watcher, events
        self.on_plate: Callable[[np.ndarray, Layout], None] | None = None  # is given the empty scene of each view
        self.solves: list[dict[str, Any]] = []
        self.never_seen: np.ndarray | None = None  # of the first window that has such a part
        self.lost: list[tuple[Fraction, Fraction]] = []  # when a moving camera could not be followed
        self.pans = False  # while it was taken as fixed
        self._panorama: Panorama | None = None

    def note_window(self, window: Window) -> None:
        if (view := window.view) is None:
            return
        self.pans |= view.camera.pans
        self.never_seen = view.never_seen if self.never_seen is None else self.never_seen
        self.solves.append(_place(window.span, "fixed", view.camera.registrar is not None) | view.background.solve)
        if window.ends_view and self.on_plate is not None:
            self._end_panorama()
            self.on_plate(view.background.plate(), self._layout)

    def note_canvas(self, fit: CanvasFit) -> None:
        """The canvases of a stretch share a record: that of the solve with the widest gap."""
        record = _place(fit.span, "moving", stabilised=True) | fit.solve | {"canvases": 1}
        last = self.solves[-1] if self.solves else {}
        if 0 < last.get("canvases", 0) < SOLVES_PER_RECORD and last["last_frame"] + 1 == fit.span.start:
            joined = {"first_frame": last["first_frame"], "last_frame": fit.span[-1], "canvases": last["canvases"] + 1}
            self.solves[-1] = max(last, record, key=lambda solve: (not solve["converged"], solve["gap"])) | joined
        else:
            self.solves.append(record)
        for frame in fit.lost:
            start = self.lost.pop()[0] if self.lost and frame.time - self.lost[-1][1] <= LOST_GAP else frame.time
            self.lost.append((start, frame.time + frame.duration))

    def noting_panoramas(self, batches: Iterator[list[Rendered]]) -> Iterator[list[Rendered]]:
        for batch in batches:
            for part in batch if self.on_plate is not None else ():
                if part.movers is not None and part.is_judged:
                    self._extend_panorama(part)
                if part.ends_view or not part.is_judged:
                    self._end_panorama()
            yield batch
        self._end_panorama()

    def _extend_panorama(self, part: Rendered) -> None:
        if self._panorama is None or part.step is None or not self._panorama.add(part.background, part.step):
            self._end_panorama()
            self._panorama = Panorama(part.background, self._layout)

    def _end_panorama(self) -> None:
        if self._panorama is not None and self.on_plate is not None:
            self.on_plate(self._panorama.samples(), self._panorama.layout)
        self._panorama = None


def _place(span: range, camera: str, stabilised: bool) -> dict[str, Any]:
    return {"first_frame": span.start, "last_frame": span.stop - 1, "camera": camera, "stabilised": stabilised}
