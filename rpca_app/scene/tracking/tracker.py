"""The tracking stage: what is found in each frame becomes objects with steady numbers, and their motion events."""

from collections import deque
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from itertools import count

from rpca_app.media.layout import Frame, Layout
from rpca_app.scene.background.residual import Residual
from rpca_app.scene.foreground.detector import Detected
from rpca_app.scene.geometry.boxes import Box
from rpca_app.scene.geometry.reduced import MASK_PIXELS, reduced_shape
from rpca_app.scene.tracking.detections import Detection, FrameGeometry
from rpca_app.scene.tracking.events import Event, EventFinder
from rpca_app.scene.tracking.linking import Link, Linker
from rpca_app.scene.tracking.objects import Object, Separated
from rpca_app.scene.tracking.track import Track

COMPARED_SECONDS = 0.15  # a frame is compared with one at least this much older, so that slow things have moved
TRAIL_SECONDS = 2.0
SETTLING_SECONDS = 1.0  # that a track is followed before it is judged while still alive


class FrameByFrame:
    """It stands in for the tracker where nothing can be followed. Every frame that has a mask is active."""

    def __init__(self, layout: Layout, events: EventFinder) -> None:
        self._shape, self._events = layout.shapes[0], events

    def apply(self, part: Detected) -> Separated:
        objects = [Object(None, patch.box, patch.area, (patch,), ()) for _, patch in part.found if patch is not None]
        separated = Separated.of(part, self._shape, objects)
        if objects:
            box = reduce(Box.union, (found.box for found in objects))
            moment = Event.of_frame(separated.frame, box, separated.area, set(range(len(objects))))
            self._events.add(replace(moment, confidence=max(blob.appearance.belief for blob, _ in part.found)))
        return separated

    def finish(self) -> None:
        """Do nothing, since no frame waits for another."""


@dataclass
class _Label:
    number: int
    trail: deque[tuple[int, int]]


class Tracker:
    """It takes the frames in order. Masks leave at once and unchanged; an event is known when its track ends."""

    def __init__(self, layout: Layout, interval: float, events: EventFinder) -> None:
        self._shape, self._events = layout.shapes[0], events
        cell = layout.width / reduced_shape(self._shape, MASK_PIXELS)[1]
        self._linker = Linker(FrameGeometry(layout.width, layout.height, cell, interval))
        self._recent = deque[tuple[Fraction, Residual]]()
        self._numbers, self._labels = count(1), dict[Track, _Label]()
        self._trail_length = max(2, round(TRAIL_SECONDS / interval))

    def apply(self, part: Detected) -> Separated:
        frame, homography = part.rendered.frame, part.rendered.homography
        earlier = self._earlier(frame, part.residual)
        if homography is not None:  # only what moves of its own accord is in such a frame's mask
            earlier = None
            for track in self._linker.tracks:
                track.carry(homography)
        links = self._linker.link(frame, [Detection.of(found, earlier) for found in part.found])
        objects = [self._object(link) for link in links if link.detection.patches]
        self._retire(self._linker.remove_lost(frame.time))
        self._report(self._linker.tracks)
        if part.rendered.ends_view:
            self.finish()
        return Separated.of(part, self._shape, objects)

    def report_so_far(self) -> None:
        """Hand on what the living tracks are doing, for those who cannot wait until they rest or end."""
        for track in self._linker.tracks:
            if (stretch := track.stretch_so_far(SETTLING_SECONDS)) is not None:
                self._add(track, stretch, is_whole=False)

    @property
    def keys(self) -> set[int]:
        """These are the keys of the living tracks, by which events name their objects."""
        return {track.key for track in self._linker.tracks}

    def finish(self, born_before: Fraction | None = None) -> None:
        """End every track, as at the end of a view. One born too late saw only the view change, and is dropped."""
        ended = self._linker.remove_all()
        self._retire([track for track in ended if born_before is None or track.born < born_before])
        self._labels.clear()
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

    def _add(self, track: Track, stretch: Event, is_whole: bool) -> None:
        stretch = replace(stretch, seen_from=track.born) if track.event is None else stretch
        track.event = self._events.add_stretch(stretch, track.event, is_whole)

    def _retire(self, ended: list[Track]) -> None:
        self._report(ended)
        for track in ended:
            label = self._labels.pop(track, None)
            if track.event is not None:
                self._events.add(replace(track.event, active=Fraction(0), seen_until=max(track.seen, track.event.end)))
                self._events.real_tracks |= set() if label is None else {label.number}

    def _object(self, link: Link) -> Object:
        track, detection = link.track, link.detection
        if track not in self._labels:
            self._labels[track] = _Label(next(self._numbers), deque(maxlen=self._trail_length))
        box, area = detection.box, detection.area
        if not link.in_a_group:
            box = reduce(Box.union, (patch.box for patch in detection.patches))
            area = sum(patch.area for patch in detection.patches)
        label = self._labels[track]
        label.trail.append(((box.left + box.right) // 2, (box.top + box.bottom) // 2))
        return Object(label.number, box, area, detection.patches, tuple(label.trail))
