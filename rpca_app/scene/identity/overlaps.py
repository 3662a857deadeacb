"""Which sightings of a frame continue which of the frame before. Things that meet or part have several such links."""

import numpy as np

from rpca_app.scene.foreground.outlines import Patch
from rpca_app.scene.geometry.boxes import Box
from rpca_app.scene.identity.sightings import Sighting

LEAST_OVERLAP = 0.2  # of the smaller of two
SURE_AREA_RATIO = 1.35  # within which two blobs are surely the same thing
POSSIBLE_AREA_RATIO = 2.0  # within which they may be
FARTHEST_JUMP = 2.0  # of its own lengths, beyond where it was expected
CLEARLY_NEAREST = 0.6  # of the distance to the next nearest


class OverlapLinker:
    """The linker of consecutive frames, which remembers the latest one's bodies and how they moved."""

    def __init__(self) -> None:
        self._bodies: list[Patch] = []
        self._sightings: list[Sighting] = []
        self._steps: list[complex] = []

    def apply(self, bodies: list[Patch], sightings: list[Sighting]) -> list[Sighting]:
        """Return the sightings with their parents."""
        links = np.zeros((len(self._bodies), len(bodies)), bool)
        if links.size:
            ratios = np.abs(np.log(np.divide.outer(_areas(self._bodies), _areas(bodies))))
            links = _without_near_misses(self._overlaps(bodies), ratios)
            self._add_jumps(links, sightings, ratios)
        linked = [
            sighting._replace(parents=tuple(np.flatnonzero(column).tolist()))
            for sighting, column in zip(sightings, links.T, strict=True)
        ]
        children = links.sum(axis=1)
        self._steps = [
            each.centre - self._sightings[each.parents[0]].centre
            if len(each.parents) == 1 and children[each.parents[0]] == 1
            else 0j
            for each in linked
        ]
        self._bodies = bodies
        self._sightings = linked
        return linked

    def _overlaps(self, bodies: list[Patch]) -> np.ndarray:
        """Return the share of each pair that overlaps, whether the earlier one has gone on or has stopped."""
        overlaps = np.zeros((len(self._bodies), len(bodies)))
        boxes = np.array([body.box for body in bodies])[None]
        gone_on = [
            body._replace(box=body.box.moved(round(step.real), round(step.imag)))
            for body, step in zip(self._bodies, self._steps, strict=True)
        ]
        for earlier in (self._bodies, gone_on):
            theirs = np.array([body.box for body in earlier])[:, None]
            meet = (np.minimum(theirs[..., 2:], boxes[..., 2:]) > np.maximum(theirs[..., :2], boxes[..., :2])).all(
                axis=2
            )
            for row, column in np.argwhere(meet & (overlaps < 0.5)).tolist():
                overlaps[row, column] = max(overlaps[row, column], _overlap(earlier[row], bodies[column]))
        return overlaps

    def _add_jumps(self, links: np.ndarray, sightings: list[Sighting], ratios: np.ndarray) -> None:
        """Link what moved too fast to overlap itself, where there is no doubt about it."""
        rows = np.flatnonzero(~links.any(axis=1))
        columns = np.flatnonzero(~links.any(axis=0))
        if not len(rows) or not len(columns):
            return
        expected = np.array([self._sightings[row].centre + self._steps[row] for row in rows])
        lengths = np.array([self._sightings[row].length for row in rows])
        distances = np.abs(np.subtract.outer(expected, [sightings[column].centre for column in columns]))
        distances = np.where(
            ratios[np.ix_(rows, columns)] < np.log(POSSIBLE_AREA_RATIO), distances / lengths[:, None], np.inf
        )
        for row, column in enumerate(distances.argmin(axis=1)):
            nearest = distances[row, column]
            rivals = np.count_nonzero(CLEARLY_NEAREST * np.r_[distances[row], distances[:, column]] <= nearest)
            links[rows[row], columns[column]] = nearest < FARTHEST_JUMP and rivals == 2  # itself, twice


def _areas(bodies: list[Patch]) -> list[int]:
    return [body.area for body in bodies]


def _overlap(one: Patch, other: Patch) -> float:
    shared = Box(*map(max, one.box[:2], other.box[:2]), *map(min, one.box[2:], other.box[2:]))
    ours, theirs = (each.inside[shared.moved(-each.box.left, -each.box.top).region] for each in (one, other))
    return np.count_nonzero(ours & theirs) / min(one.area, other.area)


def _without_near_misses(overlaps: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """Return the links. Two that pass close by overlap each other's places, but each also goes on as it was."""
    links = overlaps > LEAST_OVERLAP
    if max(links.sum(axis=0).max(), links.sum(axis=1).max()) > 1:
        from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

        worth = overlaps * links * (ratios < np.log(SURE_AREA_RATIO))
        rows, columns = linear_sum_assignment(worth, maximize=True)
        rows, columns = (each[worth[rows, columns] > 0] for each in (rows, columns))
        links[np.ix_(rows, columns)] = np.eye(len(rows), dtype=bool)
    return links
