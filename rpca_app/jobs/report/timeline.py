"""How much moves, over the length of a clip, in bounded memory."""

from fractions import Fraction

from rpca_app.jobs.report.record import Activity
from rpca_app.jobs.report.rows import seconds
from rpca_app.media.frames.layout import Frame

TIMELINE_BINS = 512


class Timeline:
    """The largest share of the picture in motion, in equal steps of time that double as the clip goes on."""

    def __init__(self) -> None:
        self.start = self.end = self.step = Fraction(0)
        self.peaks: list[float] = []
        self.busiest = Fraction(0)  # the time of the first frame with the most motion
        self._most = -1.0

    def add(self, frame: Frame, share: float) -> None:
        if not self.peaks:
            self.start = frame.time
            self.step = frame.duration
        self.end = frame.time + frame.duration
        if share > self._most:
            self.busiest = frame.time
            self._most = share
        while self.end - self.start > TIMELINE_BINS * self.step:
            self.step *= 2
            self.peaks = [max(self.peaks[index : index + 2]) for index in range(0, len(self.peaks), 2)]
        first = (frame.time - self.start) // self.step
        stop = -((self.start - self.end) // self.step)
        self.peaks += [0.0] * (stop - len(self.peaks))
        for index in range(first, stop):
            self.peaks[index] = max(self.peaks[index], share)

    def record(self) -> Activity:
        return {
            "start": seconds(self.start),
            "step": float(self.step),
            "peaks": [round(peak, 5) for peak in self.peaks],
        }
