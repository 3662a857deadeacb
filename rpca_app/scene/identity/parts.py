"""Putting together what is one thing: the halves that a post cuts it into, a foot, a lamp, a piece of its cable."""

from collections import defaultdict

import numpy as np

from rpca_app.scene.identity.fragments import Fragment, Frames, UsualSize, fragments_of
from rpca_app.scene.identity.sightings import Sighting, united

NEAR_GAP = 0.3  # of the larger one's length
NEAR_SHARE = 0.9  # of the frames, in which a part must be so near
PART = 0.55  # a part is smaller than this share of the usual thing
SPECK = 0.15  # or than this share of its neighbour
ROUNDS = (0.25, PART, PART)  # the smallest are put back first
BRIEF = 0.6  # seconds, within which two that part and meet again were hardly apart
WIDEST_POST = 0.5  # of the length of the thing behind it
LONGEST_PASSING = 3.0  # seconds
WHOLE = 1.1  # times a thing's own area, which its two halves do not exceed


def with_parts_united(frames: Frames, height: int, interval: float) -> Frames:
    frames = _with_halves_united(frames, interval)
    for largest in ROUNDS:
        fragments = fragments_of(frames)
        usual = UsualSize(fragments, height)
        hosts = list(map(_nearest_larger, frames))
        owners = [list(range(len(sightings))) for sightings in frames]
        for fragment in fragments:
            own_hosts = [hosts[index][place] for index, place in enumerate(fragment.places, fragment.first)]
            pairs = [
                (sighting, frames[index][host])
                for index, (sighting, host) in enumerate(
                    zip(fragment.sightings, own_hosts, strict=True), fragment.first
                )
                if host >= 0
            ]
            if len(pairs) >= NEAR_SHARE * len(own_hosts) and _is_a_part(fragment, pairs, usual, largest, interval):
                for index, (place, host) in enumerate(zip(fragment.places, own_hosts, strict=True), fragment.first):
                    owners[index][place] = place if host < 0 else host
        frames = _united(frames, owners)
    return frames


def _with_halves_united(frames: Frames, interval: float) -> Frames:
    """Unite what dwindles away on one side of a post with what meanwhile grows out of nothing on the other."""
    fragments = [fragment for fragment in fragments_of(frames) if len(fragment.sightings) > 2]
    emerging = defaultdict[int, list[Fragment]](list)  # by their first frames
    for fragment in fragments:
        if not fragment.parents:
            emerging[fragment.first].append(fragment)
    owners = [list(range(len(sightings))) for sightings in frames]
    for rear in (fragment for fragment in fragments if not fragment.children):
        starts = range(max(rear.first + 1, rear.last - round(LONGEST_PASSING / interval)), rear.last + 1)
        fronts = (front for start in starts for front in emerging.get(start, ()) if _are_halves(rear, front))
        if (front := next(fronts, None)) is not None:
            for index in range(front.first, rear.last + 1):
                owners[index][front.places[index - front.first]] = rear.places[index - rear.first]
    return _united(frames, owners)


def _are_halves(rear: Fragment, front: Fragment) -> bool:
    if front.last <= rear.last:
        return False
    shared = front.first - rear.first
    before = rear.sightings[max(0, shared - len(front.sightings)) : shared]
    whole = max(before, key=lambda sighting: sighting.area)
    return all(
        one.area + other.area <= WHOLE * whole.area and one.box.gap_to(other.box) <= WIDEST_POST * whole.length
        for one, other in zip(rear.sightings[shared:], front.sightings, strict=False)
    )


def _is_a_part(
    fragment: Fragment, pairs: list[tuple[Sighting, Sighting]], usual: UsualSize, largest: float, interval: float
) -> bool:
    """Return whether a fragment that keeps near larger ones belongs to them. Each pair is a sighting and its host."""
    limits = [max(largest * usual.at(max(own.box.bottom, host.box.bottom)), SPECK * host.area) for own, host in pairs]
    if np.median([own.area / limit for (own, _), limit in zip(pairs, limits, strict=True)]) < 1:
        return True
    if len(fragment.parents) != 1 or len(fragment.children) != 1 or len(fragment.sightings) * interval > BRIEF:
        return False
    parted = fragment.parents[0].children
    if fragment is max(parted, key=lambda each: each.sightings[0].area):  # its host would be a mere neighbour
        return False
    return set(parted) == set(fragment.children[0].parents)


def _nearest_larger(sightings: list[Sighting]) -> list[int]:
    """Return, for each sighting, the place of the nearest one that is near and larger, or -1."""
    if len(sightings) < 2:
        return [-1] * len(sightings)
    boxes = np.array([sighting.box for sighting in sightings], np.float32)
    ranks = np.argsort(np.argsort([sighting.area for sighting in sightings]))
    lengths = (boxes[:, 2:] - boxes[:, :2]).max(axis=1)
    gaps = np.maximum(boxes[:, None, :2] - boxes[None, :, 2:], boxes[None, :, :2] - boxes[:, None, 2:]).max(axis=2)
    gaps = np.where((ranks[None] > ranks[:, None]) & (gaps <= NEAR_GAP * lengths), gaps, np.inf)
    return list(np.where(np.isfinite(gaps.min(axis=1)), gaps.argmin(axis=1), -1))


def _united(frames: Frames, owners: list[list[int]]) -> Frames:
    """Return the frames with each sighting joined to its owner, and the links mended to match."""
    result: Frames = []
    moved: dict[int, int] = {}  # the new places of the frame before
    for sightings, own in zip(frames, owners, strict=True):
        members = defaultdict[int, list[int]](list)
        for place in range(len(sightings)):
            root = place
            while own[root] != root:
                root = own[root]
            members[root].append(place)
        wholes = [united([sightings[place] for place in places]) for places in members.values()]
        result.append(
            [whole._replace(parents=tuple({moved[each] for each in whole.parents if moved})) for whole in wholes]
        )
        moved = {place: new for new, places in enumerate(members.values()) for place in places}
    return result
