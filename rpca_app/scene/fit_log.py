"""What the fits of a clip have to report: their solves, and what they could not see."""

from fractions import Fraction
from typing import NamedTuple

from rpca_app.media.frames.layout import Frame
from rpca_app.scene.background.fit.record import SolveRecord
from rpca_app.scene.background.windows import Window
from rpca_app.scene.camera.bursts import BurstCamera
from rpca_app.scene.subjects.moving import Canvas

LEAST_GAP = 1  # seconds; stretches that are closer are told as one
STRONG_PARALLAX = 0.1  # the share of the ground that a canvas does not follow
SOLVES_PER_RECORD = 400  # of a moving camera, which solves every few frames


class Stretch(NamedTuple):
    start: Fraction
    end: Fraction


class FitLog:
    def __init__(self) -> None:
        self.solves: list[SolveRecord] = []
        self.lost: list[Stretch] = []  # when a moving camera could not be followed
        self.parallax: list[Stretch] = []  # and when its canvases did not fit the ground
        self.unaligned: list[int] = []  # the indices of such photographs
        self.pans = False  # while it was taken as fixed

    def add_window(self, window: Window) -> None:
        if (view := window.view) is not None:
            self.pans |= view.camera.pans
            self.unaligned += view.camera.unaligned if isinstance(view.camera, BurstCamera) else []
            heading = _heading(window.span, "fixed", stabilised=view.camera.is_registered)
            self.solves.append(heading | view.background.solve)

    def add_canvas(self, fit: Canvas) -> None:
        """Note a canvas. Those of one stretch share a record, which is that of the solve with the widest gap."""
        record = _heading(fit.span, "moving", stabilised=True) | fit.solve | {"canvases": 1}
        last = self.solves[-1] if self.solves else SolveRecord()
        if 0 < last.get("canvases", 0) < SOLVES_PER_RECORD and last["last_frame"] + 1 == fit.span.start:
            worst = max(last, record, key=lambda solve: (not solve["converged"], solve["gap"]))
            both = SolveRecord(first_frame=last["first_frame"], last_frame=fit.span[-1], canvases=last["canvases"] + 1)
            self.solves[-1] = worst | both
        else:
            self.solves.append(record)
        for part in (believed.gathered.rendered for believed in fit.believed):
            if not part.is_judged:
                _extend(self.lost, part.frame)
            elif fit.misfit > STRONG_PARALLAX:
                _extend(self.parallax, part.frame)


def _extend(stretches: list[Stretch], frame: Frame) -> None:
    start = frame.time
    if stretches and start - stretches[-1].end <= LEAST_GAP:
        start = stretches.pop().start
    stretches.append(Stretch(start, frame.time + frame.duration))


def _heading(span: range, camera: str, *, stabilised: bool) -> SolveRecord:
    return {"first_frame": span.start, "last_frame": span.stop - 1, "camera": camera, "stabilised": stabilised}
