"""The motion stage: blobs become objects with steady numbers, and their journeys become events.

Masks wait a few frames, to drop flicker and bridge dropouts. Events wait as long as they need, holding no pixels.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import reduce
from itertools import count
from weakref import WeakKeyDictionary

import numpy as np

from rpca_app.scene.foreground.outlines import Box, Outliner
from rpca_app.scene.motion.events import Event, EventFinder
from rpca_app.scene.motion.journeys import SLOW_RECORDER
from rpca_app.scene.motion.linking import Linker
from rpca_app.scene.motion.sightings import Sighting, Stage
from rpca_app.scene.motion.track import Track
from rpca_app.scene.records import Detected, Object, Patch, Separated

DELAY = 8  # frames
# Fewer sightings are flicker.
FEWEST_SHOWN, FEWEST_SPECKS_SHOWN = 3, 5
STIR_SECONDS = 0.15  # a frame is compared with one at least this much older
TRAIL_SECONDS = 2.0


def frame_by_frame(parts: Iterator[Detected], shape: tuple[int, int], events: EventFinder) -> Iterator[Separated]:
    """With no tracks, every blob is an object and every frame that has one is active."""
    for part in parts:
        objects = [Object(None, blob.box, blob.area, (Patch(blob.box, blob.inside),), ()) for blob in part.blobs]
        separated = Separated(part.frame, part.background, part.level, shape, objects)
        if objects:
            box = reduce(Box.union, (found.box for found in objects))
            events.add(Event.of_frame(part.frame, box, separated.area, set(range(len(objects)))))
        yield separated


def following_tracks(
    parts: Iterator[Detected], outliner: Outliner, interval: float, events: EventFinder
) -> Iterator[Separated]:
    follower = None
    for part in parts:
        follower = follower or _Follower(part, outliner, interval, events)
        follower.add(part)
        yield from follower.release(DELAY)
    if follower is not None:
        follower.end_view()
        yield from follower.release(0)


@dataclass
class _Waiting:
    part: Detected
    objects: dict[Track, Object] = field(default_factory=dict)


@dataclass
class _Shown:
    number: int
    trail: deque[tuple[int, int]]


class _Follower:
    def __init__(self, first: Detected, outliner: Outliner, interval: float, events: EventFinder) -> None:
        height, width = outliner.shape
        self._stage = Stage(width, height, width / first.contrast.shape[1], interval)
        self._outliner, self._events = outliner, events
        self._linker, self._numbers = Linker(self._stage), count(1)
        self._waiting = deque[_Waiting]()
        self._shown = WeakKeyDictionary[Track, _Shown]()

    def add(self, part: Detected) -> None:
        older = (
            held.part for held in reversed(self._waiting) if part.frame.time - held.part.frame.time >= STIR_SECONDS
        )
        earlier = next(older, self._waiting[0].part if self._waiting else part)
        sightings = [Sighting.of(blob, part.contrast, earlier.contrast) for blob in part.blobs]
        if part.step is not None:  # only what moves of its own accord is in such a frame's mask
            sightings = [sighting._replace(stirs=True) for sighting in sightings]
            for track in self._linker.tracks:
                track.carry(part.step)
        waiting = _Waiting(part)
        for track, sighting in self._linker.link(part.frame, sightings):
            patches = tuple(Patch(blob.box, blob.inside) for blob in sighting.blobs)
            waiting.objects[track] = Object(None, sighting.box, sighting.area, patches, ())
            self._bridge(track, waiting.objects[track])
        self._waiting.append(waiting)
        self._report(self._linker.remove_lost(None if part.ends_view else part.frame.time))

    def end_view(self) -> None:
        self._report(self._linker.remove_lost(None))

    def release(self, kept: int) -> Iterator[Separated]:
        while len(self._waiting) > kept:
            waiting = self._waiting.popleft()
            part = waiting.part
            objects = [self._numbered(track, found) for track, found in waiting.objects.items() if self._shows(track)]
            yield Separated(part.frame, part.background, part.level, self._outliner.shape, objects)

    def _report(self, ended: list[Track]) -> None:
        for track in ended:
            for event in track.events:
                self._events.add(event)
            if track.has_moved:
                self._events.movers.add(self._record_of(track).number)

    def _shows(self, track: Track) -> bool:
        if track.has_moved:
            return True
        if track.is_light:
            return False
        if not track.last.is_speck(self._stage):
            return track.count >= FEWEST_SHOWN or self._stage.interval >= SLOW_RECORDER
        return track.count >= FEWEST_SPECKS_SHOWN and not track.journey.is_weather

    def _record_of(self, track: Track) -> _Shown:
        if track not in self._shown:
            length = max(2, round(TRAIL_SECONDS / self._stage.interval))
            self._shown[track] = _Shown(next(self._numbers), deque(maxlen=length))
        return self._shown[track]

    def _numbered(self, track: Track, found: Object) -> Object:
        shown, box = self._record_of(track), found.box
        shown.trail.append(((box.left + box.right) // 2, (box.top + box.bottom) // 2))
        return found._replace(number=shown.number, trail=tuple(shown.trail))

    def _bridge(self, track: Track, found: Object) -> None:
        """Put an object that is seen again into the waiting frames that missed it, on a straight line."""
        missed = next((back for back, held in enumerate(reversed(self._waiting)) if track in held.objects), 0)
        if missed == 0 or not track.journey.has_travelled:  # a blinking light is not missed; it is off
            return
        before = self._waiting[-missed - 1].objects[track]
        shift = (np.array(found.box) - before.box).reshape(2, 2).mean(axis=0)
        for step in range(1, missed + 1):
            across, down = np.rint(shift * step / (missed + 1)).astype(int).tolist()
            self._waiting[step - missed - 1].objects[track] = self._moved(before, across, down)

    def _moved(self, found: Object, across: int, down: int) -> Object:
        """No further than the frame's edge, and only where it is watched."""
        extent = reduce(Box.union, (patch.box for patch in found.patches), found.box)
        across = min(max(across, -extent.left), self._stage.width - extent.right)
        down = min(max(down, -extent.top), self._stage.height - extent.bottom)
        patches = [Patch(patch.box.moved(across, down), patch.inside) for patch in found.patches]
        if (watched := self._outliner.watched) is not None:
            patches = [Patch(box, inside & watched[box.region]) for box, inside in patches]
        return found._replace(box=found.box.moved(across, down), patches=tuple(patches))
