"""What each track comes to over the whole clip, whether it is listed or left out as clutter, and its number."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rpca_app.scene.identity.parts import PART
from rpca_app.scene.identity.settling import BRIDGED, SEEN, SHARED
from rpca_app.scene.identity.stretches import Doubt, Stretch

FEWEST_SIGHTINGS = 3
LEAST_TRAVEL = 0.5  # of its own length; less is a ghost, a lamp or a leaf
BRIEF_SECONDS = 1.0  # what is briefer may be rain, unless it is mostly seen and dashes
MOSTLY_SEEN = 0.7  # the share of its frames in which it is then seen
DASH_LENGTHS = 2.0  # and how far it then goes, in its own lengths
SPECK_SIZE = 0.25  # of the clip's usual thing
STEADY_SECONDS = 2.0  # for which a speck must be seen at a time, on average
# Where the scene's own edges show this well, only the light has changed. In a camouflaged animal they show less.
SHOWS_PLAINLY = 0.65  # in what keeps its shape
SHOWS_THROUGH = 0.5  # in what keeps falling apart
FAR_LENGTHS = 5.0  # what goes further is no patch of light, but a translucent animal

SHORTEST_RUN = 3  # frames that anything is seen at a time, on average
JITTER = 0.1  # of its length: a centre that stays within this has not moved
LEAST_JITTER = 1.0  # pixels
SHORTEST_REST = 0.5  # seconds


class Spot(NamedTuple):
    frame: int
    time: float
    centre: complex


@dataclass
class Life:
    """One track's totals. Distances are in pixels."""

    key: int
    first: Spot
    last: Spot
    kinds: np.ndarray = field(default_factory=lambda: np.zeros(3, int))  # its rows, by how their places are known
    runs: int = 0  # of rows that were not bridged
    distance: float = 0.0
    rest: float = 0.0  # seconds
    reach: float = 0.0  # from where it began, in its own lengths
    size: float = 0.0  # as a multiple of the usual one
    scenery: float = 1.0  # how much its edges are just those of the scene, in its clearest stretch
    is_throughout: bool = False  # then it is not brief, though its clip may be
    doubts: list[Doubt] = field(default_factory=list)
    _waypoint: Spot | None = None

    def add(self, stretch: Stretch) -> None:
        places = stretch.places
        moments = stretch.moments
        boxes = places["box"]
        length = float(np.median((boxes[:, 2:] - boxes[:, :2]).max(axis=1)))
        self.kinds += np.bincount(places["kind"], minlength=3)
        is_there = places["kind"] != BRIDGED
        self.runs += int(np.count_nonzero(is_there[1:] > is_there[:-1])) + (self.runs == 0)
        self.reach = max(self.reach, np.abs(places["centre"] - self.first.centre).max() / length)
        if moments["camera_moves"].any():  # then the mask holds only what moves, though it may keep its place
            self.reach = math.inf
        self.size = max(self.size, stretch.size)
        self.scenery = min(self.scenery, stretch.scenery)
        self.is_throughout |= stretch.is_throughout
        self.doubts += stretch.doubts
        for spot in zip(moments["frame"].tolist(), moments["time"].tolist(), places["centre"].tolist(), strict=True):
            self._go_to(Spot(*spot), max(LEAST_JITTER, JITTER * length))

    def end(self) -> None:
        """Count what it did since it last moved."""
        self._rest_until(self.last.time)

    @property
    def seconds(self) -> float:
        return self.last.time - self.first.time

    @property
    def is_clutter(self) -> bool:
        rows = self.kinds.sum()
        sightings = self.kinds[SEEN] + self.kinds[SHARED]
        run = sightings / max(1, self.runs)
        if self.kinds[SEEN] < FEWEST_SIGHTINGS or run < SHORTEST_RUN or self.reach < LEAST_TRAVEL:
            return True
        if self._is_light:
            return True
        if sightings < MOSTLY_SEEN * rows and self.reach < DASH_LENGTHS:
            return True  # it comes and goes in place, as a clock's digits do
        seconds_alone = self.seconds * self.kinds[SEEN] / rows
        if self.size < PART and seconds_alone < BRIEF_SECONDS and self.kinds[SEEN] < self.kinds[SHARED]:
            return True  # small, and only briefly apart from another, whose part it is
        if self.size < SPECK_SIZE:
            return self.seconds * run / rows < STEADY_SECONDS or self.reach < DASH_LENGTHS
        is_brief = self.seconds < BRIEF_SECONDS and not self.is_throughout
        return is_brief and (sightings < MOSTLY_SEEN * rows or self.reach < DASH_LENGTHS)

    @property
    def _is_light(self) -> bool:
        keeps_its_shape = self.kinds[SEEN] >= MOSTLY_SEEN * self.kinds.sum()
        return self.reach < FAR_LENGTHS and self.scenery > (SHOWS_PLAINLY if keeps_its_shape else SHOWS_THROUGH)

    def _go_to(self, spot: Spot, jitter: float) -> None:
        self._waypoint = self._waypoint or self.first
        if (step := abs(spot.centre - self._waypoint.centre)) > jitter:
            self._rest_until(self.last.time)
            self.distance += step
            self._waypoint = spot
        self.last = spot

    def _rest_until(self, time: float) -> None:
        if self._waypoint is not None and time - self._waypoint.time >= SHORTEST_REST:
            self.rest += time - self._waypoint.time


class Census:
    """The lives of the tracks that are listed, and a count of the others."""

    def __init__(self, lists_clutter: bool) -> None:
        self.left_out = 0
        self._lists_clutter = lists_clutter
        self._open: dict[int, Life] = {}
        self._listed: list[Life] = []

    def add(self, stretches: list[Stretch]) -> None:
        """Take the stretches of one run. A track that has none is over."""
        going_on: dict[int, Life] = {}
        for stretch in stretches:
            frame, time, _ = stretch.moments[0].tolist()
            first = Spot(frame, time, complex(stretch.places["centre"][0]))
            going_on[stretch.key] = self._open.pop(stretch.key, Life(stretch.key, first, first))
            going_on[stretch.key].add(stretch)
        for life in self._open.values():
            life.end()
            if life.is_clutter and not (self._lists_clutter and life.kinds.sum() > 1):
                self.left_out += 1
            else:
                self._listed.append(life)
        self._open = going_on

    def tracks(self, animals: int | None) -> list[list[Life]]:
        """Return the lives under each number, from 1 on.

        Once there are as many as `animals`, a newcomer is taken for the nearest one that has gone missing.
        """
        self.add([])
        tracks: list[list[Life]] = []
        for life in sorted(self._listed, key=lambda life: (life.first.frame, life.key)):
            is_full = animals is not None and len(tracks) >= animals
            missing = [track for track in tracks if track[-1].last.frame < life.first.frame] if is_full else []
            if missing:
                nearest = min(missing, key=lambda track: abs(track[-1].last.centre - life.first.centre))
                nearest.append(life)
            else:
                tracks.append([life])
        return tracks
