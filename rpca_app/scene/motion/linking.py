"""Linking each frame's sightings to tracks, by expected place, size and colour."""

from fractions import Fraction
from itertools import count

import numpy as np

from rpca_app.media.layout import Frame
from rpca_app.scene.foreground.outlines import Box
from rpca_app.scene.motion.sightings import Sighting, Stage
from rpca_app.scene.motion.track import Track

LONGEST_GAP = 1.0  # seconds that an established track may go unseen
LONGEST_GROUP = 2.0  # seconds that moving objects are told apart within one blob
ESTABLISHED = 4  # sightings
FASTEST = 1.5  # frame widths a second, for an object whose velocity is not yet known
COLOUR_TOLERANCE, AREA_TOLERANCE = 25.0, 2.5  # for a link with no overlap: grey levels, and a factor
LARGEST_JUMP = 6.0  # in area
FRAGMENT_GAP = 0.2  # of an object's length
REFUSED = 1e6


class Linker:
    def __init__(self, stage: Stage) -> None:
        self._stage, self._keys = stage, count()
        self.tracks: list[Track] = []

    def link(self, frame: Frame, sightings: list[Sighting]) -> list[tuple[Track, Sighting]]:
        """Every sighting goes to a track, new if need be. One that holds several objects goes to each."""
        specks = sum(sighting.looks.is_bright and sighting.is_speck(self._stage) for sighting in sightings)
        owners = self._owners(frame.time, sightings)
        groups = self._groups(frame.time, sightings, owners)
        linked, free = [], [index for index in range(len(sightings)) if index not in owners and index not in groups]
        for index, tracks in groups.items():
            for track in tracks:
                track.update(frame, _share_of(sightings[index], track, frame.time), specks, in_a_group=True)
                linked.append((track, track.last))
        for index, track in owners.items():
            if index not in groups:
                track.update(frame, self._with_fragments(track, frame.time, sightings, index, free), specks)
                linked.append((track, track.last))
        for index in free:
            self.tracks.append(Track(next(self._keys), frame, sightings[index], self._stage, specks))
            linked.append((self.tracks[-1], sightings[index]))
        return linked

    def remove_lost(self, time: Fraction | None) -> list[Track]:
        """Ends the tracks that have been unseen for too long, or with no time all of them."""
        lost = [track for track in self.tracks if time is None or time - track.seen > self._patience(track)]
        if lost:
            self.tracks = sorted(set(self.tracks) - set(lost), key=lambda track: track.key)
        for track in lost:
            track.end()
        return lost

    def _patience(self, track: Track) -> float:
        """A track is trusted through a gap no longer than its own life."""
        return max(0.5 * self._stage.interval, min(LONGEST_GAP, float(track.seen - track.born)))

    def _owners(self, time: Fraction, sightings: list[Sighting]) -> dict[int, Track]:
        if not sightings or not self.tracks:
            return {}
        costs = self._costs(time, sightings)
        allowed = costs < REFUSED
        rows, columns = np.nonzero(allowed)
        if max(allowed.sum(axis=0).max(), allowed.sum(axis=1).max()) > 1:
            from scipy.optimize import linear_sum_assignment

            # A refused pair costs little more than the worst link, or good links would be broken up to avoid it.
            rows, columns = linear_sum_assignment(np.minimum(costs, 4))
        return {
            int(column): self.tracks[row] for row, column in zip(rows, columns, strict=True) if allowed[row, column]
        }

    def _costs(self, time: Fraction, sightings: list[Sighting]) -> np.ndarray:
        """Tracks x sightings."""
        tracks, longer_side = self.tracks, max(self._stage.width, self._stage.height)
        expected = np.array([track.expected(time) for track in tracks], float)[:, None]
        boxes = np.array([sighting.box for sighting in sightings], float)[None]
        distance = np.linalg.norm((expected - boxes)[..., :2] + (expected - boxes)[..., 2:], axis=2) / 2
        overlap = _intersection(expected, boxes) / np.minimum(_area(expected), _area(boxes))
        areas = np.abs(np.log(np.divide.outer([t.last.area for t in tracks], [s.area for s in sightings])))
        own_colours = np.array([track.last.looks.colour for track in tracks])
        colours = np.linalg.norm(own_colours[:, None] - [sighting.looks.colour for sighting in sightings], axis=2)

        def reach(track: Track) -> float:
            seconds = float(time - track.seen)
            speed = FASTEST * longer_side if track.count == 1 else 0.4 * abs(track.velocity)
            return 0.75 * track.last.length + 2 * self._stage.cell + min(speed * seconds, longer_side / 2)

        nearness = distance / np.array([reach(track) for track in tracks])[:, None]
        is_alike = (colours < COLOUR_TOLERANCE) & (areas < np.log(AREA_TOLERANCE))
        # A flake does not turn into the person it falls on.
        differs = np.not_equal.outer([t.last.looks.is_bright for t in tracks], [s.looks.is_bright for s in sightings])
        is_jump = areas > np.log(np.where(differs, AREA_TOLERANCE, LARGEST_JUMP))
        youth = np.array([max(0, 1 - track.count / ESTABLISHED) for track in tracks])[:, None]
        costs = np.minimum(nearness, 1) + np.minimum(areas / 2, 1) + np.minimum(colours / 60, 1) - overlap / 2 + youth
        return np.where(((overlap > 0.25) & ~is_jump) | (is_alike & (nearness < 1)), costs, REFUSED)

    def _groups(self, time: Fraction, sightings: list[Sighting], owners: dict[int, Track]) -> dict[int, list[Track]]:
        """The sightings in which objects have met, with their tracks."""
        groups, linked = dict[int, list[Track]](), set(owners.values())
        boxes = np.array([sighting.box for sighting in sightings], float)
        for track in self.tracks if sightings else ():
            if track in linked or not _is_an_object(track, time) or track.journey.is_weather:
                continue
            expected = np.array(track.expected(time), float)
            covered = _intersection(expected, boxes) / _area(expected)
            index = int(covered.argmax())
            if covered[index] > 0.5 and index in owners:
                groups.setdefault(index, [owners[index]]).append(track)
        for index, tracks in list(groups.items()):
            groups[index] = [track for track in tracks if _is_an_object(track, time)]
            resting = sum(track.is_resting(time) for track in groups[index])
            is_passing = 0 < resting < len(groups[index]) and sightings[index].stirs
            if len(groups[index]) < 2 or (time - tracks[-1].alone > LONGEST_GROUP and not is_passing):
                del groups[index]
                owners[index] = max(tracks, key=lambda track: track.last.area)
        return groups

    def _with_fragments(
        self, track: Track, time: Fraction, sightings: list[Sighting], index: int, free: list[int]
    ) -> Sighting:
        """An object may fall apart in the mask. Its fragments are taken out of `free`."""
        whole = sightings[index]
        if track.count < ESTABLISHED or not free:
            return whole
        boxes, expected = np.array([sightings[other].box for other in free], float), np.array(track.expected(time))
        near = np.array(whole.box) + FRAGMENT_GAP * track.last.length * np.array([-1, -1, 1, 1])
        belongs = (_intersection(expected, boxes) > 0.5 * _area(boxes)) & (_intersection(near, boxes) > 0)
        for other in np.array(free)[belongs].tolist():
            whole = whole.joined(sightings[other])
            free.remove(other)
        return whole


def _is_an_object(track: Track, time: Fraction) -> bool:
    return track.count >= ESTABLISHED and (track.has_moved or track.journey.has_travelled or track.is_resting(time))


def _share_of(group: Sighting, track: Track, time: Fraction) -> Sighting:
    """The track keeps its size and velocity, as far as the group's box has room."""
    box, room = track.expected(time), group.box
    box = box.moved(max(0, room.left - box.left), max(0, room.top - box.top))
    box = box.moved(min(0, room.right - box.right), min(0, room.bottom - box.bottom))
    box = Box(max(box.left, room.left), max(box.top, room.top), box.right, box.bottom)
    return track.last._replace(box=box, stirs=group.stirs and not track.is_resting(time), blobs=group.blobs)


def _area(boxes: np.ndarray) -> np.ndarray:
    return (boxes[..., 2] - boxes[..., 0]) * (boxes[..., 3] - boxes[..., 1])


def _intersection(some: np.ndarray, others: np.ndarray) -> np.ndarray:
    sides = np.minimum(some[..., 2:], others[..., 2:]) - np.maximum(some[..., :2], others[..., :2])
    return np.maximum(sides, 0).prod(axis=-1)
