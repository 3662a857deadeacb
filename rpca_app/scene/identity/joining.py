"""Joining pieces into tracks by one assignment over place, speed, size and appearance.

A cost is about a negative log likelihood.
"""

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from rpca_app.scene.identity.fragments import Fragment
from rpca_app.scene.identity.parts import PART
from rpca_app.scene.identity.pieces import ENOUGH, Description, Piece
from rpca_app.scene.identity.sharing import Passages
from rpca_app.scene.identity.sightings import Sighting

Costs = dict[tuple[Piece, Piece], float]  # of the link from an earlier piece to a later one

WORST = 6.0  # the cost from which two pieces are two things
LONGEST_HIDING = 60.0  # seconds behind something
LONGEST_OUTSIDE = 1.0  # seconds beyond the edge of the picture
PATIENCE = 4  # times its own life, for which a piece is waited for; a raindrop is not
MOST_CANDIDATES = 8  # for each piece
# These three add up to how well a place can be foretold.
JITTER = 0.6  # of the thing's length
SWERVE = 0.3  # of the way that it has gone unseen
STROLL = 0.3  # lengths in the first second, of a thing that was at rest

DART_QUANTILE = 0.99  # of the changes of pace, that stands for a dart
LONGEST_DART = 3  # frames
GLIMPSE = 2  # sightings
SCRAP = 0.3  # of another piece's size
COASTING = 3.0  # seconds for which a speed is kept up
SHARED_MISS = 0.35  # lengths, by which following a thing through a group usually misses
WAITING = 0.3  # the cost of a time unseen, for each unit of its logarithm
COVERED = WORST / 2  # the cost of having lain under another thing
SIZE_SPREAD = 0.3  # of the logarithm of an area
LOOK_NOISE = 2.0  # grey levels
WORST_LOOK = 4.5
DOUBT = 1.0  # another way to join them that costs less than this much more leaves a link in doubt


class Link(NamedTuple):
    later: Piece
    is_in_doubt: bool


class View(NamedTuple):
    width: int
    height: int
    interval: float  # the usual seconds from frame to frame

    def is_at_edge(self, sighting: Sighting) -> bool:
        box = sighting.box
        return min(box.left, box.top, self.width - box.right, self.height - box.bottom) <= 2 + self.width / 200


def links_of(pieces: list[Piece], forwards: Passages, backwards: Passages, view: View) -> dict[Piece, Link]:
    """Return the piece that follows each, if one does. They are in the order of their first frames."""
    costs = _unseen_costs(pieces, view)
    for pair in forwards.misses.keys() | backwards.misses.keys():
        misses = [way.misses[pair] for way in (forwards, backwards) if pair in way.misses]
        cost = np.mean([math.log1p((miss / SHARED_MISS) ** 2) for miss in misses]) + (2 - len(misses)) / 2
        costs[pair] = min(float(cost), costs.get(pair, math.inf))
    costs = {pair: cost for pair, cost in costs.items() if not _is_a_thing_and_a_scrap(pair)}
    if not costs:
        return {}
    candidates = {piece for pair in costs for piece in pair}
    spread = _spread_of_looks(candidates)

    def assigned(costs: Costs, successors: dict[Piece, Piece]) -> dict[Piece, Link]:
        predecessors = _reversed(successors)
        before = {earlier: Description.along(earlier, predecessors) for earlier, _ in costs}
        after = {later: Description.along(later, successors) for _, later in costs}
        totals = {pair: cost + _unlikeness(before[pair[0]], after[pair[1]], spread) for pair, cost in costs.items()}
        return _assigned(pieces, {pair: cost for pair, cost in totals.items() if cost < WORST})

    # Two could change places unnoticed in a brief piece. So the second time it is described with its sure links.
    sure = {piece: link.later for piece, link in assigned(costs, {}).items() if not link.is_in_doubt}
    links = assigned(costs, sure)
    successors = {piece: link.later for piece, link in links.items()}
    covered = assigned(_covered_costs(pieces, successors, view), successors)
    return links | {piece: Link(link.later, is_in_doubt=True) for piece, link in covered.items()}


def _reversed(successors: dict[Piece, Piece]) -> dict[Piece, Piece]:
    return {later: earlier for earlier, later in successors.items()}


def _covered_costs(pieces: list[Piece], successors: dict[Piece, Piece], view: View) -> Costs:
    """Return a cost for each track that ends in a blob, with each that begins in what becomes of that blob.

    One thing can lie so fully on another that their blob passes for one, and carries the other far off.
    """
    predecessors = _reversed(successors)

    def is_whole(piece: Piece, neighbours: dict[Piece, Piece]) -> bool:
        description = Description.along(piece, neighbours)
        return description.frames >= ENOUGH and description.size > PART

    lost = [piece for piece in pieces if piece not in successors and is_whole(piece, predecessors)]
    found = {piece.fragment: piece for piece in pieces if piece not in predecessors and is_whole(piece, successors)}
    costs = {}
    for piece in lost:
        for fragment in _sequels(piece.fragment, view):
            if fragment in found:
                seconds = (fragment.first - piece.fragment.last) * view.interval
                costs[piece, found[fragment]] = COVERED + WAITING * math.log1p(seconds)
    return costs


def _sequels(fragment: Fragment, view: View) -> list[Fragment]:
    """Return the fragments that one leads to without reaching the edge, where a thing could leave unseen."""
    latest = fragment.last + LONGEST_HIDING / view.interval
    reached = [fragment]
    known = {fragment}
    for current in reached:
        passed = current.sightings[-1:] if current is fragment else current.sightings
        if current.last < latest and not any(map(view.is_at_edge, passed)):
            reached += [child for child in current.children if child not in known]
            known.update(current.children)
    return reached[1:]


def _is_a_thing_and_a_scrap(pair: tuple[Piece, Piece]) -> bool:
    """Return whether one is only a glimpse of something far smaller. It would take the place of a true link."""
    smaller, larger = sorted(pair, key=lambda piece: piece.size)
    return len(smaller.fragment.sightings) <= GLIMPSE and smaller.size < SCRAP * larger.size


def _dart(pieces: list[Piece]) -> float:
    """Return how much the clip's things may change their pace from one frame to the next, in their lengths."""
    changes = [
        np.abs(np.diff([sighting.centre for sighting in piece.fragment.sightings], 2)) / piece.end.whole.length
        for piece in pieces
        if len(piece.fragment.sightings) > GLIMPSE and piece.size > PART
    ]
    return float(np.quantile(np.concatenate(changes), DART_QUANTILE)) if changes else 0.0


def _unseen_costs(pieces: list[Piece], view: View) -> Costs:
    """Return the cost of the way from each piece's end to the likeliest later starts."""
    firsts = np.array([piece.start.frame_index for piece in pieces])
    places = np.array([piece.start.sighting.centre for piece in pieces])
    velocities = np.array([-piece.start.velocity for piece in pieces])
    lengths = np.array([piece.start.whole.length for piece in pieces])
    patience = np.array([PATIENCE * len(piece.fragment.sightings) for piece in pieces])
    enters = np.array([view.is_at_edge(piece.start.sighting) for piece in pieces])
    dart = _dart(pieces)
    costs = {}
    for piece, own_patience in zip(pieces, patience, strict=True):
        end = piece.end
        later = slice(
            bisect_right(firsts, end.frame_index),
            bisect_right(firsts, end.frame_index + LONGEST_HIDING / view.interval),
        )
        gaps = firsts[later] - end.frame_index
        seconds = gaps * view.interval
        length = (lengths[later] + end.whole.length) / 2
        way = places[later] - end.sighting.centre
        # It may have gone on, or have waited for any part of the time.
        coasted = (velocities[later] + end.velocity) / 2 * np.minimum(gaps, COASTING / view.interval)
        gone = np.clip((way * coasted.conj()).real / (np.abs(coasted) ** 2 + 1e-6), 0, 1)
        spread = JITTER * length + SWERVE * np.abs(coasted) * gone + STROLL * length * np.sqrt(seconds)
        spread += dart * length * np.minimum(gaps, LONGEST_DART) / 2
        cost = 1.5 * np.log1p(np.square(np.abs(way - gone * coasted) / spread)) + 1.5 * np.log(spread / JITTER / length)
        speeds = np.abs(velocities[later]) + abs(end.velocity) + length * view.interval
        turn = np.abs(velocities[later] - end.velocity) / speeds
        cost += 0.5 + 1.5 * turn**2 + WAITING * np.log1p(seconds)
        cost[gaps > np.maximum(own_patience, patience[later])] = np.inf
        if view.is_at_edge(end.sighting):
            cost[seconds > max(LONGEST_OUTSIDE, view.interval)] = np.inf
        cost[enters[later] & (seconds > max(LONGEST_OUTSIDE, view.interval))] = np.inf
        for place in np.argsort(cost)[:MOST_CANDIDATES]:
            if cost[place] < WORST:
                costs[piece, pieces[later.start + place]] = float(cost[place])
    return costs


def _spread_of_looks(pieces: set[Piece]) -> np.ndarray:
    """Return how much each measure of appearance varies while a thing stays the same, in this clip."""
    deviations = np.vstack([piece.looks - piece.appearance for piece in pieces if len(piece.looks) > 4] or [[0]])
    return np.sqrt(np.mean(np.square(deviations), axis=0)) + LOOK_NOISE


def _unlikeness(earlier: Description, later: Description, spread: np.ndarray) -> float:
    """Return the cost of their sizes and looks. A brief piece is often half hidden, and says little about either."""
    frames = min(earlier.frames, later.frames)
    certainty = frames / (frames + 5)
    size = math.log1p((math.log(earlier.size / later.size) / SIZE_SPREAD) ** 2)
    look = min(WORST_LOOK, float(np.mean(np.square((earlier.appearance - later.appearance) / spread))) * 1.5)
    return (0.4 + 0.6 * certainty) * size + certainty * look + (1 - certainty)


def _assigned(pieces: list[Piece], costs: Costs) -> dict[Piece, Link]:
    from scipy.sparse import coo_array  # slow to import, and only needed for tracks
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    count = len(pieces)
    places = {piece: place for place, piece in enumerate(pieces)}
    # Each piece also has a column of its own, for having no successor. An entry of 0 would be no entry.
    rows = [*(places[earlier] for earlier, _ in costs), *range(count)]
    columns = [*(places[later] for _, later in costs), *range(count, 2 * count)]
    entries = np.array([*costs.values(), *[WORST] * count]) + 1
    matrix = coo_array((entries, (np.array(rows, np.int32), np.array(columns, np.int32))), shape=(count, 2 * count))
    matched = zip(*min_weight_full_bipartite_matching(matrix.tocsr()), strict=True)
    successors = {pieces[row]: pieces[column] for row, column in matched if column < count}
    in_doubt = _in_doubt(successors, costs)
    return {earlier: Link(later, earlier in in_doubt) for earlier, later in successors.items()}


def _in_doubt(successors: dict[Piece, Piece], costs: Costs) -> set[Piece]:
    """Return the pieces whose links are barely better than none, or than a swap with another's."""
    predecessors = _reversed(successors)
    doubted = {earlier for earlier, later in successors.items() if costs[earlier, later] > WORST - DOUBT}
    for (earlier, later), cost in costs.items():
        own = successors.get(earlier)
        rival = predecessors.get(later)
        if own is later or own is None or rival is None:
            continue
        if cost + costs.get((rival, own), WORST) - costs[earlier, own] - costs[rival, later] < DOUBT:
            doubted |= {earlier, rival}
    return doubted
