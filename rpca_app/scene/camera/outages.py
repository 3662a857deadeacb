"""The stretches in which a camera saw nothing, because it was covered, blinded or frozen."""

from dataclasses import dataclass
from fractions import Fraction

import cv2
import numpy as np

from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.scene.geometry.reduced import reduce

LOOK_SECONDS = 0.5
THUMBNAIL = (36, 48)  # so small that even a dark camera's noise averages out
LEAST_DETAIL = 1.5  # grey levels
BLANK_SHARE = 0.07  # of the thumbnail has detail, at most, in a blank picture, which may still have a clock
DETAILED_SHARE = 0.25  # at least, in a real one
# Grey levels, beyond which a blank picture is no wall or fog.
DARK = 40
BRIGHT = 225

# A live picture's noise changes its samples by more grey levels than this, on average. An encoder alone does not.
REPEATED = 0.2
SAMPLES = 20_000
COVERING = 0.5  # of the picture; a larger object may be what covers the lens
# Seconds. A flash or a passing lorry is briefer, and an encoder can repeat a live picture until its next sample frame.
SHORTEST = {"covered": 2, "blinded": 2, "frozen": 10}


@dataclass
class Outage:
    kind: str  # covered, blinded or frozen
    start: Fraction
    end: Fraction


@dataclass
class _Look:
    time: Fraction
    samples: np.ndarray  # some of the frame's, in grey levels
    luma: np.ndarray  # the thumbnail


class OutageFinder:
    """A finder of outages, which takes the frames in order."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._ended = list[Outage]()
        self._open = dict[str, Outage]()
        self._due = Fraction(-1)
        self._unchanged = _Look(Fraction(0), np.empty(0), np.empty(0))
        self._has_seen_detail = False

    def apply(self, frame: Frame, masked: float) -> None:
        """Take a frame and the share of it that is masked. An object proves that the camera sees."""
        if frame.time >= self._due:
            self._due = frame.time + Fraction(LOOK_SECONDS)
            look = self._look_at(frame)
            blankness = None if 0 < masked < COVERING else self._blankness(look.luma)
            for kind in ("covered", "blinded"):
                self._update(kind, holds=blankness == kind, since=frame.time)
            self._update("frozen", holds=self._repeats(look) and blankness is None, since=self._unchanged.time)
        for outage in self._open.values():
            outage.end = frame.time + frame.duration

    @property
    def all(self) -> list[Outage]:
        return sorted([*self._ended, *filter(_is_long, self._open.values())], key=lambda outage: outage.start)

    def forget_before(self, time: Fraction) -> None:
        self._ended = [outage for outage in self._ended if outage.end > time]

    def _look_at(self, frame: Frame) -> _Look:
        samples = frame.samples[:: self._layout.size // SAMPLES | 1] / np.float32(self._layout.grey_level)
        return _Look(frame.time, samples, reduce(frame.samples, self._layout, THUMBNAIL)[0])

    def _blankness(self, luma: np.ndarray) -> str | None:
        detailed = np.mean(np.abs(luma - cv2.blur(luma, (5, 5))) > LEAST_DETAIL)
        self._has_seen_detail |= bool(detailed > DETAILED_SHARE)
        if detailed > BLANK_SHARE:
            return None
        brightness = np.median(luma)
        if brightness > BRIGHT:
            return "blinded"
        return "covered" if brightness < DARK or self._has_seen_detail else None

    def _repeats(self, look: _Look) -> bool:
        first = self._unchanged
        is_same = (
            first.samples.size > 0
            and np.abs(look.samples - first.samples).mean() < REPEATED
            and np.abs(look.luma - first.luma).max() < LEAST_DETAIL
        )
        self._unchanged = first if is_same else look
        return bool(is_same)

    def _update(self, kind: str, *, holds: bool, since: Fraction) -> None:
        if holds:
            self._open.setdefault(kind, Outage(kind, since, since))
        elif (outage := self._open.pop(kind, None)) is not None and _is_long(outage):
            self._ended.append(outage)


def _is_long(outage: Outage) -> bool:
    return outage.end - outage.start >= SHORTEST[outage.kind]
