"""From the sightings of a run of frames to tracks, with a row for each thing in every frame."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rpca_app.scene.identity.fragments import Frames, UsualSize, fragments_of, mark_groups
from rpca_app.scene.identity.joining import View, links_of
from rpca_app.scene.identity.parts import with_parts_united
from rpca_app.scene.identity.pieces import Piece
from rpca_app.scene.identity.sharing import Passages, Share, passages

SEEN, SHARED, BRIDGED = range(3)  # how a place is known
PLACE = np.dtype([("index", np.int64), ("centre", complex), ("box", float, 4), ("area", np.int64), ("kind", np.int8)])
SUPPORTED = 0.4  # of its size that a group must have to spare, where a thing is never seen alone on the other side


class Settled(NamedTuple):
    places: np.ndarray  # of PLACE, one for each frame from its first to its last
    doubts: list[range]  # from the last frame of a piece to the first of the next, where their link is in doubt
    size: float  # of its thing, as a multiple of the usual one
    scenery: float  # the mean of its sightings', by their areas


def settled(frames: Frames, view: View) -> list[Settled]:
    """Return the tracks in the order in which they are first seen alone. Indices count the given frames."""
    if not any(frames):
        return []
    fragments = fragments_of(with_parts_united(frames, view.height, view.interval))
    usual = UsualSize(fragments, view.height)
    mark_groups(fragments, usual, view.interval)
    pieces = {each: Piece(each, usual, view.interval) for each in fragments if not each.is_group}
    forwards = passages(fragments, pieces, usual, is_backwards=False)
    backwards = passages(fragments, pieces, usual, is_backwards=True)
    links = links_of(list(pieces.values()), forwards, backwards, view)
    followers = {link.later for link in links.values()}
    tracks = []
    for piece in pieces.values():
        if piece not in followers:
            chain = [piece]
            while chain[-1] in links:
                chain.append(links[chain[-1]].later)
            doubts = [
                range(one.fragment.last, other.fragment.first)
                for one, other in pairwise(chain)
                if links[one].is_in_doubt
            ]
            size = max(chain, key=lambda each: len(each.fragment.sightings)).size
            places = np.array(list(_places(chain, forwards, backwards)), PLACE)
            tracks.append(Settled(places, doubts, size, _scenery(chain)))
    return tracks


def _scenery(chain: list[Piece]) -> float:
    sightings = [sighting for piece in chain for sighting in piece.fragment.sightings]
    return float(np.average([each.scenery for each in sightings], weights=[each.area for each in sightings]))


def _places(chain: list[Piece], forwards: Passages, backwards: Passages) -> Iterator[tuple]:
    yield from reversed(_while_supported(backwards.shares.get(chain[0], {})))
    for piece, following in pairwise([*chain, None]):
        assert piece is not None
        for index, sighting in enumerate(piece.fragment.sightings, piece.fragment.first):
            yield index, sighting.centre, sighting.box, sighting.area, SEEN
        if following is not None:
            yield from _between(piece, following, forwards.shares.get(piece, {}), backwards.shares.get(following, {}))
    yield from _while_supported(forwards.shares.get(chain[-1], {}))


def _while_supported(shares: dict[int, Share]) -> list[tuple]:
    """Return the places of a thing that is not seen alone again, for as long as its group seems to hold it."""
    evidence = np.cumsum([0, *(min(share.support, 1) - SUPPORTED for share in shares.values())])
    kept = list(shares.items())[: evidence.argmax()]
    return [(index, share.centre, share.box, share.area, SHARED) for index, share in kept]


def _between(earlier: Piece, later: Piece, onwards: dict[int, Share], back: dict[int, Share]) -> list[tuple]:
    """Return the places between two pieces: in a group where either was followed, and on a straight way elsewhere."""
    first, last = earlier.end.frame_index, later.start.frame_index
    known = {first: _as_numbers(earlier.end.sighting.centre, earlier.end.sighting.box, 0)}
    for index in range(first + 1, last):
        sides = [
            (shares[index], weight)
            for shares, weight in ((onwards, last - index), (back, index - first))
            if index in shares
        ]
        if sides:
            numbers = [_as_numbers(share.centre, share.box, share.area) for share, _ in sides]
            known[index] = np.average(numbers, axis=0, weights=[weight**2 for _, weight in sides])
    known[last] = _as_numbers(later.start.sighting.centre, later.start.sighting.box, 0)
    indices = range(first + 1, last)
    columns = [np.interp(indices, list(known), column) for column in np.transpose(list(known.values()))]
    return [
        (index, complex(x, y), box, round(area), SHARED) if index in known else (index, complex(x, y), box, 0, BRIDGED)
        for index, (x, y, *box, area) in zip(indices, np.transpose(columns).tolist(), strict=True)
    ]


def _as_numbers(centre: complex, box: tuple[float, ...], area: int) -> np.ndarray:
    return np.array([centre.real, centre.imag, *box, area])
