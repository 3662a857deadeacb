"""What each track comes to, where its identity is in doubt, and where the clip disagrees with a known count."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from rpca_app.scene.identity.census import Life
from rpca_app.scene.identity.settling import BRIDGED, SEEN, SHARED
from rpca_app.scene.identity.stretches import Doubt

SHORTEST_DISAGREEMENT = 0.5  # seconds


class TrackSummary(NamedTuple):
    track: int
    start: float
    end: float
    first_frame: int
    last_frame: int
    distance: float
    speed: float
    rest: float
    seen: int
    shared: int
    bridged: int
    doubts: int


class TrackDoubt(NamedTuple):
    track: int
    start: float
    end: float
    first_frame: int
    last_frame: int


class Disagreement(NamedTuple):
    start: float
    end: float
    found: int


def summaries(tracks: list[list[Life]]) -> list[TrackSummary]:
    return [_summary(number, lives) for number, lives in enumerate(tracks, 1)]


def doubts(tracks: list[list[Life]]) -> list[TrackDoubt]:
    """Return them in the order of time."""
    found = [TrackDoubt(number, *doubt) for number, lives in enumerate(tracks, 1) for doubt in _doubts(lives)]
    return sorted(found, key=lambda doubt: doubt.start)


def disagreements(tracks: list[list[Life]], animals: int, start: float, end: float) -> list[Disagreement]:
    """Return the stretches between two times in which more or fewer things were followed than there are."""
    steps = Counter({start: 0, end: 0})
    for life in (life for lives in tracks for life in lives):
        steps[life.first.time] += 1
        steps[life.last.time] -= 1
    found = 0
    stretches = []
    for earlier, later in pairwise(sorted(steps)):
        found += steps[earlier]
        if found != animals and later - earlier >= SHORTEST_DISAGREEMENT:
            stretches.append(Disagreement(earlier, later, found))
    return stretches


def _summary(number: int, lives: list[Life]) -> TrackSummary:
    distance = sum(life.distance for life in lives)
    kinds = [sum(int(life.kinds[kind]) for life in lives) for kind in (SEEN, SHARED, BRIDGED)]
    return TrackSummary(
        track=number,
        start=lives[0].first.time,
        end=lives[-1].last.time,
        first_frame=lives[0].first.frame,
        last_frame=lives[-1].last.frame,
        distance=round(distance, 1),
        speed=round(distance / sum(life.seconds for life in lives), 2),
        rest=round(sum(life.rest for life in lives), 3),
        seen=kinds[0],
        shared=kinds[1],
        bridged=kinds[2],
        doubts=len(_doubts(lives)),
    )


def _doubts(lives: list[Life]) -> list[Doubt]:
    """Return a track's doubts. That two of its lives are one animal rests on the count alone."""
    gaps = [Doubt(one.last.time, other.first.time, one.last.frame, other.first.frame) for one, other in pairwise(lives)]
    return [*gaps, *(doubt for life in lives for doubt in life.doubts)]
