"""The stage of identity. It settles a long run of frames at a time, so that a clip of any length fits in memory."""

from collections import Counter
from collections.abc import Callable
from itertools import count

import numpy as np

from rpca_app.media.frames.layout import Layout
from rpca_app.runtime.process import give_back_memory
from rpca_app.scene.foreground.detector import Detected
from rpca_app.scene.identity.fragments import Frames
from rpca_app.scene.identity.joining import View
from rpca_app.scene.identity.overlaps import OverlapLinker
from rpca_app.scene.identity.settling import SEEN, Settled, settled
from rpca_app.scene.identity.sightings import bodies_of, sighting_of
from rpca_app.scene.identity.stretches import MOMENT, Stretch

# The size of a run.
MOST_SIGHTINGS = 30_000
MOST_FRAMES = 12_000
FEWEST_FRAMES = 90

OVERLAP = 1 / 3  # of a run, which the next one settles again. They part in its middle, where both can see far


class Follower:
    """The stage of identity, which hands on the stretches of track in each run of frames once it is settled."""

    def __init__(self, layout: Layout, interval: float, on_settled: Callable[[list[Stretch]], None]) -> None:
        self._view = View(layout.width, layout.height, interval)
        self._on_settled = on_settled
        self._keys = count()
        self._begin_view()

    def apply(self, part: Detected) -> None:
        height, width = part.residual.shape
        scale = (width / self._view.width, height / self._view.height)
        bodies = []
        sightings = []
        for blob, patch in part.found:
            for body in () if patch is None else bodies_of(patch):
                bodies.append(body)
                sightings.append(sighting_of(body, blob.appearance.scenery, part.residual.picture, scale))
        self._frames.append(self._linker.apply(bodies, sightings))
        frame = part.rendered.frame
        self._moments.append((frame.number, round(float(frame.time), 6), part.rendered.prior is not None))
        self._sightings += len(sightings)
        is_full = self._sightings > MOST_SIGHTINGS or len(self._frames) > MOST_FRAMES
        if part.rendered.ends_view:
            self.finish()
        elif is_full and len(self._frames) >= FEWEST_FRAMES:
            self._settle(overlap=round(OVERLAP * len(self._frames)))
            give_back_memory()  # fragments refer to each other, so only the collector frees them

    def finish(self) -> None:
        """End every track, as at the end of a view."""
        self._settle(overlap=0)
        self._begin_view()

    def _begin_view(self) -> None:
        self._linker = OverlapLinker()
        self._frames: Frames = []
        self._moments: list[tuple[int, float, bool]] = []
        self._sightings = 0
        self._handed_on = 0  # frames of those that are held
        self._known: dict[tuple[int, complex], int] = {}  # the key of what the last run saw alone, by frame and place

    def _settle(self, overlap: int) -> None:
        tracks = settled(self._frames, self._view)
        keys = self._keys_of(tracks)
        moments = np.array(self._moments, MOMENT)
        due = range(self._handed_on, len(self._frames) - overlap // 2)
        stretches = (Stretch.of(key, track, due, moments) for key, track in zip(keys, tracks, strict=True))
        self._on_settled([stretch for stretch in stretches if len(stretch.places)])
        dropped = len(self._frames) - overlap
        self._known = {
            (index - dropped, centre): key
            for key, track in zip(keys, tracks, strict=True)
            if track.places["index"][0] < due.stop
            for index, centre in _seen(track, range(dropped, len(self._frames)))
        }
        del self._frames[:dropped], self._moments[:dropped]
        self._sightings = sum(map(len, self._frames))
        self._handed_on = due.stop - dropped

    def _keys_of(self, tracks: list[Settled]) -> list[int]:
        """Return for each track the key of the last run's track that it agrees with, or a new one."""
        votes = Counter[tuple[int, int]]()
        for place, track in enumerate(tracks if self._known else ()):
            for index, centre in _seen(track, range(2 * self._handed_on + 1)):
                if (key := self._known.get((index, centre))) is not None:
                    votes[place, key] += 1 + self._handed_on // (1 + abs(index - self._handed_on))
        inherited: dict[int, int] = {}
        taken = set[int]()
        for (place, key), _ in votes.most_common():
            if place not in inherited and key not in taken:
                inherited[place] = key
                taken.add(key)
        return [inherited[place] if place in inherited else next(self._keys) for place in range(len(tracks))]


def _seen(track: Settled, indices: range) -> list[tuple[int, complex]]:
    """Return the frames and places in which a track was seen alone."""
    places = track.places
    chosen = (places["kind"] == SEEN) & (places["index"] >= indices.start) & (places["index"] < indices.stop)
    return places[chosen][["index", "centre"]].tolist()
