"""A fragment is a blob's life between two meetings or partings. It holds one thing, or a group that touch."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rpca_app.scene.identity.sightings import Sighting

Frames = list[list[Sighting]]

LARGER = 1.3  # times the largest of its members, from which a blob holds more than one
SCRAP = 0.1  # of the usual thing; what is smaller, such as a scrap of a shadow, makes no group
BRIEF = 0.8  # seconds, for which one of a group may be wholly behind another
TELLING = 3.0  # seconds, over which a thing's own size becomes known
STEEPEST = 4.0  # by which the logarithm of a thing's area may grow from the top of the picture to the bottom


@dataclass(eq=False)
class Fragment:
    first: int  # the index of its first frame
    sightings: list[Sighting] = field(default_factory=list)
    places: list[int] = field(default_factory=list)  # of each among the sightings of its frame
    parents: list["Fragment"] = field(default_factory=list)
    children: list["Fragment"] = field(default_factory=list)
    is_group: bool = False

    @property
    def last(self) -> int:
        return self.first + len(self.sightings) - 1


Neighbours = dict[Fragment, list[Fragment]]  # those that each one comes from, or those that it goes into


def fragments_of(frames: Frames) -> list[Fragment]:
    """Return the fragments in the order of their first frames."""
    fragments: list[Fragment] = []
    before: list[Fragment] = []
    for index, sightings in enumerate(frames):
        children = Counter(parent for sighting in sightings for parent in sighting.parents)
        now = []
        for place, sighting in enumerate(sightings):
            parents = [before[parent] for parent in sighting.parents] if index else []
            if len(parents) == 1 and children[sighting.parents[0]] == 1:
                fragment = parents[0]
            else:
                fragment = Fragment(index, parents=parents)
                fragments.append(fragment)
                for parent in parents:
                    parent.children.append(fragment)
            fragment.sightings.append(sighting)
            fragment.places.append(place)
            now.append(fragment)
        before = now
    return fragments


class UsualSize:
    """The area of the clip's usual thing, which in a street grows towards the bottom of the picture."""

    def __init__(self, fragments: list[Fragment], height: int) -> None:
        sightings = [sighting for fragment in fragments for sighting in fragment.sightings]
        self._height = height
        rows = np.array([sighting.box.bottom / height for sighting in sightings])
        sizes = np.log([sighting.area for sighting in sightings])
        lives = [len(fragment.sightings) for fragment in fragments for _ in fragment.sightings]
        # Specks are many, but small and brief.
        weights = np.minimum(lives, 30) * np.exp(sizes / 2)
        fits = [_densest(sizes - slope * rows, weights) for slope in np.arange(0, STEEPEST, 0.25)]
        best = int(np.argmax([share * (1 - 0.02 * step) for step, (_, share) in enumerate(fits)]))
        self._level = fits[best][0]
        self._slope = 0.25 * best

    def at(self, row: float) -> float:
        """Return the area at a row. It is level outside the picture, where a hidden thing may be thought to drift."""
        depth = min(max(row / self._height, 0.0), 1.0)
        return float(np.exp(self._level + self._slope * depth))

    def of(self, fragment: Fragment) -> float:
        """Return a fragment's area as a multiple of the usual one."""
        sample = fragment.sightings[:: len(fragment.sightings) // 32 + 1]
        return float(np.median([sighting.area / self.at(sighting.box.bottom) for sighting in sample]))


def _densest(values: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """Return the value that most others lie near, and their share of the weight."""
    counts, edges = np.histogram(values, np.arange(values.min() - 0.5, values.max() + 0.5, 0.05), weights=weights)
    smoothed = np.convolve(counts, np.hanning(15), mode="same")
    return float(edges[smoothed.argmax()]) + 0.025, float(smoothed.max() / weights.sum())


class _Contents(NamedTuple):
    """What a fragment may hold."""

    things: int
    largest: float  # as a multiple of the usual size


def mark_groups(fragments: list[Fragment], usual: UsualSize, interval: float) -> None:
    """Mark those that things came together in, or went apart from, and that are large enough to hold them."""
    sizes = {fragment: usual.of(fragment) for fragment in fragments}
    parents = {each: _without_scraps(each.parents, each, sizes) for each in fragments}
    children = {each: _without_scraps(each.children, each, sizes) for each in fragments}

    def whole_size(fragment: Fragment) -> float:
        """Return the size of a fragment's thing, which if it is brief and small is more likely half hidden."""
        trust = min(1.0, len(fragment.sightings) * interval / TELLING)
        return max(sizes[fragment], trust * sizes[fragment] + 1 - trust)

    def mark(ordered: list[Fragment], sources: Neighbours, sequels: Neighbours) -> None:
        groups: dict[Fragment, _Contents] = {}

        def handed_on(source: Fragment, fragment: Fragment) -> _Contents:
            if source not in groups:
                return _Contents(1, whole_size(source))
            elsewhere = sum(sequel is not fragment for sequel in sequels[source])  # each takes at least one thing
            return _Contents(max(1, groups[source].things - elsewhere), groups[source].largest)

        for fragment in ordered:
            given = [handed_on(source, fragment) for source in sources[fragment]]
            if (things := sum(each.things for each in given)) > 1:
                largest = max(each.largest for each in given)
                is_passing = len(given) > 1 and len(fragment.sightings) * interval < BRIEF
                if is_passing or sizes[fragment] > LARGER * largest:
                    groups[fragment] = _Contents(things, largest)
                    fragment.is_group = True

    mark(fragments, parents, children)
    mark(fragments[::-1], children, parents)


def _without_scraps(neighbours: list[Fragment], fragment: Fragment, sizes: dict[Fragment, float]) -> list[Fragment]:
    least = SCRAP * min(1.0, sizes[fragment])
    return [neighbour for neighbour in neighbours if sizes[neighbour] >= least]
