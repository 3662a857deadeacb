"""The tracking stage: what is found in each frame is followed as it goes, and its motion makes events."""

from collections import deque
from dataclasses import replace
from fractions import Fraction
from functools import reduce

from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.scene.background.residual import Residual
from rpca_app.scene.foreground.detector import Detected
from rpca_app.scene.geometry.boxes import Box
from rpca_app.scene.geometry.reduced import MASK_PIXELS, reduced_shape
from rpca_app.scene.tracking.detections import Detection, FrameGeometry
from rpca_app.scene.tracking.events import Event, EventFinder
from rpca_app.scene.tracking.linking import Linker
from rpca_app.scene.tracking.track import Track

COMPARED_SECONDS = 0.15  # a frame is compared with one at least this much older, so that slow things have moved
SETTLING_SECONDS = 1.0  # that a track is followed before it is judged while still alive


class FrameByFrame:
    """A stand-in for the tracker where nothing can be followed. Every frame that has a mask is active."""

    def __init__(self, events: EventFinder) -> None:
        self._events = events

    def apply(self, part: Detected) -> None:
        patches = [found.patch for found in part.found if found.patch is not None]
        if patches:
            box = reduce(Box.union, (patch.box for patch in patches))
            area = sum(patch.area for patch in patches)
            moment = Event.of_frame(part.rendered.frame, box, area, set(range(len(patches))))
            self._events.add(replace(moment, confidence=max(each.blob.appearance.belief for each in part.found)))

    def finish(self) -> None:
        """Do nothing, since no frame waits for another."""


class Tracker:
    """The tracking that events need. It takes the frames in order, and knows an event when its track ends.

    The numbered tracks that users get come from `identity/`.
    """

    def __init__(self, layout: Layout, interval: float, events: EventFinder) -> None:
        self._events = events
        cell = layout.width / reduced_shape(layout.shapes[0], MASK_PIXELS)[1]
        self._linker = Linker(FrameGeometry(layout.width, layout.height, cell, interval))
        self._recent = deque[tuple[Fraction, Residual]]()

    def apply(self, part: Detected) -> None:
        frame = part.rendered.frame
        homography = part.rendered.homography
        earlier = self._earlier(frame, part.residual)
        if homography is not None:  # only what moves of its own accord is in such a frame's mask
            earlier = None
            for track in self._linker.tracks:
                track.carry(homography)
        self._linker.link(frame, [Detection.of(found, earlier) for found in part.found])
        self._retire(self._linker.remove_lost(frame.time))
        self._report(self._linker.tracks)
        if part.rendered.ends_view:
            self.finish()

    def report_so_far(self) -> None:
        """Hand on what the living tracks are doing, for those who cannot wait until they rest or end."""
        for track in self._linker.tracks:
            if (stretch := track.stretch_so_far(SETTLING_SECONDS)) is not None:
                self._add(track, stretch, is_whole=False)

    @property
    def keys(self) -> set[int]:
        """The keys of the living tracks, by which events name their objects."""
        return {track.key for track in self._linker.tracks}

    def finish(self, born_before: Fraction | None = None) -> None:
        """End every track, as at the end of a view. One born too late saw only the view change, and is dropped."""
        ended = self._linker.remove_all()
        self._retire([track for track in ended if born_before is None or track.born < born_before])
        self._recent.clear()

    def _earlier(self, frame: Frame, residual: Residual) -> Residual | None:
        recent = self._recent
        while len(recent) > 1 and frame.time - recent[1][0] >= COMPARED_SECONDS:
            recent.popleft()
        earlier = recent[0][1] if recent else None
        recent.append((frame.time, residual))
        return earlier

    def _report(self, tracks: list[Track]) -> None:
        for track in tracks:
            while track.stretches:
                self._add(track, track.stretches.pop(0), is_whole=True)

    def _add(self, track: Track, stretch: Event, *, is_whole: bool) -> None:
        stretch = replace(stretch, seen_from=track.born) if track.event is None else stretch
        track.event = self._events.add_stretch(stretch, track.event, is_whole=is_whole)

    def _retire(self, ended: list[Track]) -> None:
        self._report(ended)
        for track in ended:
            if track.event is not None:
                self._events.add(replace(track.event, active=Fraction(0), seen_until=max(track.seen, track.event.end)))
