"""Following things through the groups that they touch in, by sharing each group's pixels out among their shapes."""

import cmath
import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rpca_app.scene.identity.fragments import Fragment, UsualSize
from rpca_app.scene.identity.pieces import End, Piece
from rpca_app.scene.identity.sightings import Sighting

SWEEPS = 3
STEADYING = 0.3  # of a step's surprise, which goes into the velocity
COLOUR_NOISE = 8.0  # grey levels
COLOUR_WEIGHT = 0.5  # how much a pixel's colour counts beside its place
UPRIGHT = 0.3  # radians: what stands within this of the vertical, and is tall, does not turn
ASTRAY = 1.5  # of its lengths from a group, at which it is no longer in it


class Share(NamedTuple):
    """A thing's place within a group in one frame."""

    centre: complex
    box: tuple[float, float, float, float]
    area: int  # of the pixels that it was given
    support: float  # the share of its own size that the others leave unexplained


@dataclass
class Passages:
    """What one direction in time says about the groups."""

    shares: dict[Piece, dict[int, Share]] = field(default_factory=lambda: defaultdict(dict))  # by frame index
    # For a piece that went into a group and one that came out, how far apart they were then, in their lengths.
    misses: dict[tuple[Piece, Piece], float] = field(default_factory=dict)


class _Member:
    """One thing in a group: an oval of its last size and colour, which may move and turn."""

    def __init__(self, piece: Piece, end: End, usual: UsualSize) -> None:
        self._usual = usual
        whole = end.whole
        self.piece = piece
        self.centre = end.sighting.centre
        self.velocity = end.velocity
        self.area = float(whole.area)
        self._share_of_usual = whole.area / usual.at(whole.box.bottom)
        self.length = whole.length
        offsets = whole.points - whole.centre
        self._bearing = self._first_bearing = _bearing(offsets, np.ones(len(offsets)))
        along = offsets / self._bearing
        self._along = float(np.mean(along.real**2)) + 0.5  # variances
        self._across = float(np.mean(along.imag**2)) + 0.5
        self._turns = abs(self._bearing.real) > UPRIGHT or abs(end.velocity.imag) > 2 * abs(end.velocity.real) + 1
        self._sides = np.subtract(whole.box, (whole.centre.real, whole.centre.imag) * 2)
        colours = whole.colours.astype(np.float32)
        self._colour = colours.mean(axis=0)
        self._colour_spread = colours.std(axis=0) + COLOUR_NOISE

    def go_on(self) -> None:
        """Move to where it is expected in the next frame, at the size that things have there."""
        self.centre += self.velocity
        growth = self._share_of_usual * self._usual.at(self.centre.imag + self._sides[3]) / self.area
        self.area *= growth
        self._along *= growth
        self._across *= growth
        self._sides = self._sides * math.sqrt(growth)

    def log_likelihoods(self, sighting: Sighting) -> np.ndarray:
        offsets = (sighting.points - self.centre) / self._bearing
        places = offsets.real**2 / self._along + offsets.imag**2 / self._across
        colours = np.square((sighting.colours - self._colour) / self._colour_spread).sum(axis=1)
        return -places / 2 - COLOUR_WEIGHT * (np.minimum(colours, 9) / 2 + np.log(self._colour_spread).sum())

    def fit(self, sighting: Sighting, weights: np.ndarray, expected: complex) -> None:
        """Move to the pixels that are its own. The more of it is hidden, the more it keeps to where it was expected."""
        if (total := weights.sum()) > 1e-3:
            seen = min(1.0, total * sighting.area / len(weights) / self.area / 0.8)
            self.centre = expected + seen**2 * (complex(weights @ sighting.points) / total - expected)
            if self._turns and seen > 0.7:
                self._bearing = _bearing(sighting.points - self.centre, weights)
        left, top, right, bottom = self.box()
        room = sighting.box
        across = max(0, room.left - left) + min(0, room.right - right)
        down = max(0, room.top - top) + min(0, room.bottom - bottom)
        self.centre += complex(across, down) / 2

    def box(self) -> tuple[float, float, float, float]:
        stretch = self._extent(self._bearing) / self._extent(self._first_bearing)
        left, top, right, bottom = self._sides * np.tile(stretch, 2) + (self.centre.real, self.centre.imag) * 2
        return left, top, right, bottom

    def distance_to(self, sighting: Sighting) -> float:
        return float(np.abs(sighting.points - self.centre - self.velocity).min()) / self.length

    def miss(self, end: End) -> float:
        return abs(self.centre + self.velocity - end.sighting.centre) / self.length

    def _extent(self, bearing: complex) -> np.ndarray:
        squares = np.square([bearing.real, bearing.imag])
        return np.sqrt(self._along * squares + self._across * squares[::-1])


def passages(
    fragments: list[Fragment], pieces: dict[Fragment, Piece], usual: UsualSize, *, is_backwards: bool
) -> Passages:
    """Follow each piece's thing on through the groups after it, or with `is_backwards` through those before it."""
    found = Passages()
    inside = defaultdict[Fragment, list[_Member]](list)
    for fragment in sorted(fragments, key=lambda each: -each.last) if is_backwards else fragments:
        members = inside.pop(fragment, [])
        if fragment in pieces:
            piece = pieces[fragment]
            members = [_Member(piece, piece.start if is_backwards else piece.end, usual)]
        elif members:
            frames = list(enumerate(fragment.sightings, fragment.first))
            for index, sighting in reversed(frames) if is_backwards else frames:
                for member, share in zip(members, _shared_out(sighting, members), strict=True):
                    found.shares[member.piece][index] = share
        following = fragment.parents if is_backwards else fragment.children
        for group, member in _handed_on(members, following, pieces, is_backwards=is_backwards, found=found):
            inside[group].append(member)
    return found


def _handed_on(
    members: list[_Member],
    following: list[Fragment],
    pieces: dict[Fragment, Piece],
    *,
    is_backwards: bool,
    found: Passages,
) -> list[tuple[Fragment, _Member]]:
    """Note how near the members come to the pieces that follow, and return the group that each other one joins."""
    misses = []
    for piece in (pieces[fragment] for fragment in following if fragment in pieces):
        for member in members:
            miss = member.miss(piece.end if is_backwards else piece.start)
            found.misses[(piece, member.piece) if is_backwards else (member.piece, piece)] = miss
            misses.append((miss + abs(np.log(piece.size / member.piece.size)), piece, member))
    groups = {each: each.sightings[-1 if is_backwards else 0] for each in following if each not in pieces}
    staying = list(members)
    taken = set()
    for _, piece, member in sorted(misses, key=lambda entry: entry[0]):
        if piece not in taken and member in staying and not (groups and len(staying) == 1 and _is_in(member, groups)):
            taken.add(piece)
            staying.remove(member)
    if not groups:
        return []
    nearest = [(min(groups, key=lambda group: member.distance_to(groups[group])), member) for member in staying]
    return [(group, member) for group, member in nearest if member.distance_to(groups[group]) < ASTRAY]


def _is_in(member: _Member, groups: dict[Fragment, Sighting]) -> bool:
    return min(map(member.distance_to, groups.values())) < 0.1


def _shared_out(sighting: Sighting, members: list[_Member]) -> list[Share]:
    before = [member.centre for member in members]
    for member in members:
        member.go_on()
    expected = [member.centre for member in members]
    for _ in range(SWEEPS):
        likelihoods = np.array([member.log_likelihoods(sighting) for member in members])
        weights = np.exp(likelihoods - likelihoods.max(axis=0))
        weights /= weights.sum(axis=0)
        for member, own, place in zip(members, weights, expected, strict=True):
            member.fit(sighting, own, place)
    total = sum(member.area for member in members)
    shares = []
    for member, own, place in zip(members, weights, before, strict=True):
        member.velocity += STEADYING * (member.centre - place - member.velocity)
        support = (sighting.area - 0.85 * (total - member.area)) / member.area
        shares.append(Share(member.centre, member.box(), round(own.mean() * sighting.area), support))
    return shares


def _bearing(offsets: np.ndarray, weights: np.ndarray) -> complex:
    """Return the direction of a shape's longer axis."""
    return cmath.rect(1, cmath.phase(weights @ np.square(offsets)) / 2)
