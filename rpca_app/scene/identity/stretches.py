"""A stretch is the part of a track that one run of frames has settled."""

from typing import NamedTuple

import numpy as np

from rpca_app.scene.identity.settling import Settled

MOMENT = np.dtype([("frame", np.int64), ("time", float), ("camera_moves", bool)])


class Doubt(NamedTuple):
    """The seconds and frames across which a track may have gone over to another thing."""

    start: float
    end: float
    first_frame: int
    last_frame: int


class Stretch(NamedTuple):
    key: int  # which the stretches of one track share
    places: np.ndarray  # of settling.PLACE
    moments: np.ndarray  # of MOMENT, one for each place
    doubts: list[Doubt]
    size: float  # of its thing, as a multiple of the clip's usual one
    scenery: float  # how much its edges are just those of the scene
    is_throughout: bool  # its track spans the whole run, however short that is

    @classmethod
    def of(cls, key: int, track: Settled, due: range, moments: np.ndarray) -> "Stretch":
        """Return the part of a track whose indices are `due`, given the moment of every index."""
        indices = track.places["index"]
        places = track.places[(indices >= due.start) & (indices < due.stop)]
        ends = [moments[[gap.start, gap.stop]] for gap in track.doubts if gap.stop in due]
        doubts = [Doubt(*pair["time"].tolist(), *pair["frame"].tolist()) for pair in ends]
        return cls(
            key, places, moments[places["index"]], doubts, track.size, track.scenery, len(indices) == len(moments)
        )
