"""Linking each frame's detections to tracks, by expected place, size and colour."""

from bisect import bisect
from fractions import Fraction
from itertools import count
from typing import NamedTuple

import numpy as np

from rpca_app.media.frames.layout import Frame
from rpca_app.scene.geometry.boxes import Box
from rpca_app.scene.tracking.detections import Detection, FrameGeometry
from rpca_app.scene.tracking.track import Track
from rpca_app.scene.tracking.tracklet import Surroundings

LONGEST_GAP = 1.0  # seconds that an established track may go unseen
LONGEST_GROUP = 2.0  # seconds that moving objects are told apart within one blob
ESTABLISHED = 4  # detections
FASTEST = 1.5  # frame widths a second, for an object whose velocity is not yet known
COLOUR_TOLERANCE = 25.0  # grey levels, for a link with no overlap
AREA_TOLERANCE = 2.5  # a factor, for the same
LARGEST_JUMP = 6.0  # in area
LARGEST_FADING = 3.0  # in contrast; what is so much fainter is the shade that an object has left behind
FRAGMENT_GAP = 0.2  # of an object's length
REACH = 0.75  # of the object's length, that a link reaches
SWERVE = 0.4  # of the way that it was expected to go, that is added
LEAST_OVERLAP = 0.25  # of the smaller box, from which colour does not matter
WORST_COLOUR = 60  # grey levels of difference, which cost as much as the farthest link
WORST_LINK = 4  # a cost
REFUSED = 1e6  # the cost of a link that is not allowed


class Link(NamedTuple):
    track: Track
    detection: Detection
    in_a_group: bool = False  # then its box is the track's guess


class Linker:
    def __init__(self, geometry: FrameGeometry) -> None:
        self._geometry = geometry
        self._keys = count()
        self.tracks: list[Track] = []
        self._view_start: Fraction | None = None

    def link(self, frame: Frame, detections: list[Detection]) -> None:
        """Give every detection to a track, new if need be. One that holds several objects goes to each."""
        self._view_start = frame.time if self._view_start is None else self._view_start
        owners = self._owners(frame.time, detections)
        groups = self._groups(frame.time, detections, owners)
        free = [index for index in range(len(detections)) if index not in owners and index not in groups]
        links = [
            Link(track, _share_of(detections[index], track, frame.time), in_a_group=True)
            for index, tracks in groups.items()
            for track in tracks
        ]
        for index, track in owners.items():
            if index not in groups:
                links.append(Link(track, self._with_fragments(track, frame.time, detections, index, free)))
        areas = sorted(detection.area for detection in detections)
        age = float(frame.time - self._view_start)

        def around(detection: Detection) -> Surroundings:
            alike = bisect(areas, detection.area * LARGEST_JUMP) - bisect(areas, detection.area / LARGEST_JUMP)
            return Surroundings(max(0, alike - 1), age)

        for link in links:
            link.track.update(frame, link.detection, around(link.detection), in_a_group=link.in_a_group)
        for detection in (detections[index] for index in free):
            self.tracks.append(Track(next(self._keys), frame, detection, self._geometry, around(detection)))

    def remove_lost(self, time: Fraction) -> list[Track]:
        """End and return the tracks that have been unseen for too long."""
        return self._remove([track for track in self.tracks if time - track.seen > self._max_age(track)])

    def remove_all(self) -> list[Track]:
        self._view_start = None
        return self._remove(self.tracks)

    def _remove(self, lost: list[Track]) -> list[Track]:
        if lost:
            self.tracks = sorted(set(self.tracks) - set(lost), key=lambda track: track.key)
        for track in lost:
            track.end_tracklet()
        return lost

    def _max_age(self, track: Track) -> float:
        """Return the seconds for which a track may go unseen, which are no more than it has lived."""
        return max(0.5 * self._geometry.interval, min(LONGEST_GAP, float(track.seen - track.born)))

    def _owners(self, time: Fraction, detections: list[Detection]) -> dict[int, Track]:
        if not detections or not self.tracks:
            return {}
        costs = self._costs(time, detections)
        allowed = costs < REFUSED
        rows, columns = np.nonzero(allowed)
        if max(allowed.sum(axis=0).max(), allowed.sum(axis=1).max()) > 1:
            from scipy.optimize import linear_sum_assignment

            # A refused pair costs little more than the worst link, or good links would be broken up to avoid it.
            rows, columns = linear_sum_assignment(np.minimum(costs, WORST_LINK))
        return {
            int(column): self.tracks[row] for row, column in zip(rows, columns, strict=True) if allowed[row, column]
        }

    def _costs(self, time: Fraction, detections: list[Detection]) -> np.ndarray:
        """Return the cost of each link, as tracks x detections."""
        tracks = self.tracks
        longer_side = max(self._geometry.width, self._geometry.height)
        expected = np.array([track.expected(time) for track in tracks], float)[:, None]
        boxes = np.array([detection.box for detection in detections], float)[None]
        distance = np.linalg.norm((expected - boxes)[..., :2] + (expected - boxes)[..., 2:], axis=2) / 2
        overlap = _intersection(expected, boxes) / np.minimum(_area(expected), _area(boxes))
        areas = np.abs(np.log(np.divide.outer([t.last.area for t in tracks], [d.area for d in detections])))
        own_colours = np.array([track.last.appearance.colour for track in tracks])[:, None]
        colours = np.linalg.norm(own_colours - [detection.appearance.colour for detection in detections], axis=2)

        def reach(track: Track) -> float:
            seconds = float(time - track.seen)
            speed = FASTEST * longer_side if track.count == 1 else SWERVE * abs(track.velocity)
            return REACH * track.last.length + 2 * self._geometry.cell + min(speed * seconds, longer_side / 2)

        nearness = distance / np.array([reach(track) for track in tracks])[:, None]
        is_alike = (colours < COLOUR_TOLERANCE) & (areas < np.log(AREA_TOLERANCE))
        youth = np.array([max(0, 1 - track.count / ESTABLISHED) for track in tracks])[:, None]
        costs = np.minimum([nearness, areas / 2, colours / WORST_COLOUR], 1).sum(axis=0) - overlap / 2 + youth
        overlaps = (overlap > LEAST_OVERLAP) & (areas < np.log(LARGEST_JUMP))
        own_contrasts = [track.last.appearance.contrast for track in tracks]
        fading = np.divide.outer(own_contrasts, [detection.appearance.contrast for detection in detections])
        is_allowed = (overlaps | (is_alike & (nearness < 1))) & (fading < LARGEST_FADING)
        return np.where(is_allowed, costs, REFUSED)

    def _groups(self, time: Fraction, detections: list[Detection], owners: dict[int, Track]) -> dict[int, list[Track]]:
        """Return the detections in which objects have met, with their tracks."""
        groups = dict[int, list[Track]]()
        linked = set(owners.values())
        boxes = np.array([detection.box for detection in detections], float)
        for track in self.tracks if detections else ():
            if track in linked or not _is_an_object(track, time):
                continue
            expected = np.array(track.expected(time), float)
            covered = _intersection(expected, boxes) / _area(expected)
            index = int(covered.argmax())
            if covered[index] > 0.5 and index in owners:
                groups.setdefault(index, [owners[index]]).append(track)
        for index, tracks in list(groups.items()):
            groups[index] = [track for track in tracks if _is_an_object(track, time)]
            resting = sum(track.is_resting(time) for track in groups[index])
            is_passing = 0 < resting < len(groups[index]) and detections[index].is_active
            has_merged = time - tracks[-1].alone > LONGEST_GROUP and not is_passing
            # Specks that something far larger has covered are no group, or that thing would have no track.
            is_explained = LARGEST_JUMP * sum(track.last.area for track in groups[index]) > detections[index].area
            if len(groups[index]) < 2 or has_merged or not is_explained:
                del groups[index]
                owners[index] = max(tracks, key=lambda track: track.last.area)
        return groups

    def _with_fragments(
        self, track: Track, time: Fraction, detections: list[Detection], index: int, free: list[int]
    ) -> Detection:
        """Return a detection with the fragments that its object fell into, which are taken out of `free`."""
        whole = detections[index]
        if track.count < ESTABLISHED or not free:
            return whole
        boxes = np.array([detections[other].box for other in free], float)
        expected = np.array(track.expected(time))
        near = np.array(whole.box) + FRAGMENT_GAP * track.last.length * np.array([-1, -1, 1, 1])
        belongs = (_intersection(expected, boxes) > 0.5 * _area(boxes)) & (_intersection(near, boxes) > 0)
        for other in np.array(free)[belongs].tolist():
            whole = whole.joined(detections[other])
            free.remove(other)
        return whole


def _is_an_object(track: Track, time: Fraction) -> bool:
    return track.count >= ESTABLISHED and (track.has_travelled or track.is_resting(time))


def _share_of(group: Detection, track: Track, time: Fraction) -> Detection:
    """Return a track's part of a group. It keeps its size and velocity, as far as the group's box has room."""
    box = track.expected(time)
    room = group.box
    box = box.moved(max(0, room.left - box.left), max(0, room.top - box.top))
    box = box.moved(min(0, room.right - box.right), min(0, room.bottom - box.bottom))
    box = Box(max(box.left, room.left), max(box.top, room.top), box.right, box.bottom)
    return track.last._replace(box=box, change=0.0 if track.is_resting(time) else group.change)


def _area(boxes: np.ndarray) -> np.ndarray:
    return (boxes[..., 2] - boxes[..., 0]) * (boxes[..., 3] - boxes[..., 1])


def _intersection(some: np.ndarray, others: np.ndarray) -> np.ndarray:
    sides = np.minimum(some[..., 2:], others[..., 2:]) - np.maximum(some[..., :2], others[..., :2])
    return np.maximum(sides, 0).prod(axis=-1)
