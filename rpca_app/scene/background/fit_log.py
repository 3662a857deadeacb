"""What the fits of a clip have to report: their solves, and what they could not see."""

from fractions import Fraction
from typing import Any

import numpy as np

from rpca_app.scene.background.panoramic import CanvasFit
from rpca_app.scene.background.windows import Window
from rpca_app.scene.camera.bursts import BurstCamera

LOST_GAP = 1  # seconds; stretches of a lost camera that are closer are told as one
SOLVES_PER_RECORD = 400  # of a moving camera, which solves every few frames


class FitLog:
    def __init__(self) -> None:
        self.solves: list[dict[str, Any]] = []
        self.never_seen: np.ndarray | None = None  # of the first window that has such a part
        self.lost: list[tuple[Fraction, Fraction]] = []  # when a moving camera could not be followed
        self.unaligned: list[int] = []  # the indices of such photographs
        self.pans = False  # while it was taken as fixed

    def add_window(self, window: Window) -> None:
        if (view := window.view) is not None:
            self.pans |= view.camera.pans
            self.never_seen = view.never_seen if self.never_seen is None else self.never_seen
            self.unaligned += view.camera.unaligned if isinstance(view.camera, BurstCamera) else []
            self.solves.append(_heading(window.span, "fixed", view.camera.is_registered) | view.background.solve)

    def add_canvas(self, fit: CanvasFit) -> None:
        """Note a canvas. Those of one stretch share a record, which is that of the solve with the widest gap."""
        record = _heading(fit.span, "moving", stabilised=True) | fit.solve | {"canvases": 1}
        last = self.solves[-1] if self.solves else {}
        if 0 < last.get("canvases", 0) < SOLVES_PER_RECORD and last["last_frame"] + 1 == fit.span.start:
            joined = {"first_frame": last["first_frame"], "last_frame": fit.span[-1], "canvases": last["canvases"] + 1}
            self.solves[-1] = max(last, record, key=lambda solve: (not solve["converged"], solve["gap"])) | joined
        else:
            self.solves.append(record)
        for frame in (part.frame for part in fit.rendered if not part.is_judged):
            start = self.lost.pop()[0] if self.lost and frame.time - self.lost[-1][1] <= LOST_GAP else frame.time
            self.lost.append((start, frame.time + frame.duration))


def _heading(span: range, camera: str, stabilised: bool) -> dict[str, Any]:
    return {"first_frame": span.start, "last_frame": span.stop - 1, "camera": camera, "stabilised": stabilised}
