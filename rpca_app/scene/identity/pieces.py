"""A piece is a fragment that holds one thing alone, with what is known of that thing."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rpca_app.scene.identity.fragments import Fragment, UsualSize
from rpca_app.scene.identity.sightings import Sighting

RECENT = 0.8  # seconds at each end, which give its speed and its shape there
DESCRIBED = 24  # sightings that its appearance is taken from
ENOUGH = 10  # sightings, from which a thing can be told by its size and looks
BANDS = 3  # from top to bottom, which tell a coat from trousers


class End(NamedTuple):
    """How a piece begins, or how it ends."""

    frame_index: int
    sighting: Sighting
    whole: Sighting  # a sighting near that end in which nothing hides or touches it
    velocity: complex  # in pixels a frame, away from the piece


class Piece:
    def __init__(self, fragment: Fragment, usual: UsualSize, interval: float) -> None:
        self.fragment = fragment
        self.size = usual.of(fragment)
        recent = max(3, round(RECENT / interval))
        self.start = _end(fragment.first, fragment.sightings[:recent][::-1])
        self.end = _end(fragment.last, fragment.sightings[-recent:])

    @cached_property
    def looks(self) -> np.ndarray:
        """The appearance in some of its frames, one a row."""
        sightings = self.fragment.sightings
        return np.array([_appearance(sighting) for sighting in sightings[:: len(sightings) // DESCRIBED + 1]])

    @cached_property
    def appearance(self) -> np.ndarray:
        return np.median(self.looks, axis=0)


class Description(NamedTuple):
    """A thing's size and looks, and the number of frames that they were taken from."""

    frames: int
    size: float
    appearance: np.ndarray

    @classmethod
    def along(cls, piece: Piece, neighbours: dict[Piece, Piece]) -> "Description":
        """Describe a piece's thing. If the piece is too brief, go on from neighbour to neighbour."""
        chain = [piece]
        frames = [len(piece.fragment.sightings)]
        while sum(frames) < ENOUGH and chain[-1] in neighbours:
            chain.append(neighbours[chain[-1]])
            frames.append(len(chain[-1].fragment.sightings))
        shares = np.divide(frames, sum(frames))
        size = np.exp(shares @ np.log([each.size for each in chain]))
        return cls(sum(frames), float(size), shares @ np.array([each.appearance for each in chain]))


def _end(frame_index: int, sightings: list[Sighting]) -> End:
    """Return the end at the last of some sightings. One that is going out of sight seems to slow down and shrink."""
    whole = sorted(sightings, key=lambda sighting: sighting.area)[2 * len(sightings) // 3]
    half = len(sightings) // 2
    if not half:
        return End(frame_index, sightings[-1], whole, 0j)
    centres = np.array([sighting.centre for sighting in sightings])
    steps = (centres[half:] - centres[:-half]) / half
    return End(frame_index, sightings[-1], whole, complex(np.median(steps.real), np.median(steps.imag)))


def _appearance(sighting: Sighting) -> np.ndarray:
    """Return the mean colour of each band and of the whole, and the spread of the luma."""
    colours = sighting.colours.astype(np.float32)
    downwards = colours[np.argsort(sighting.points.imag)]
    bands = [band.mean(axis=0) for band in np.array_split(np.repeat(downwards, BANDS, axis=0), BANDS)]
    return np.concatenate([*bands, colours.mean(axis=0), [colours[:, 0].std()]])
