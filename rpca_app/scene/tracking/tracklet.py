"""A tracklet is a track's motion between two rests. This file measures it, and confidence.py judges the measures."""

import math
from typing import NamedTuple

from rpca_app.scene.tracking.detections import Detection, FrameGeometry, common_shift
from rpca_app.scene.tracking.events import Event

TRAVEL = 0.5  # of its own size, from which it has left its place
PATH_STEP = 0.09  # seconds; over shorter steps jitter would lengthen the path
SUDDEN = 0.25  # a larger step in the logarithm of its size is a blink or a merger, and no approach


class Surroundings(NamedTuple):
    """What else is true of the frame that a detection is in."""

    others: int  # detections of about its size
    age: float  # seconds since the view began


class Measures(NamedTuple):
    """The score's inputs, with sizes, times, counts and odds as logarithms. A change needs a new fit."""

    belief: float
    best_belief: float
    contrast: float
    brightening: float
    scenery: float  # how much its edges are just those of the scene, as with a pool of light or a shadow
    unrest: float  # of the scene where it was, which is great where leaves or their shadows sway
    unrest_around: float
    change: float
    size: float  # as a share of the frame
    thickness: float  # in cells
    fill: float  # of its box
    unsteadiness: float  # of its size from frame to frame
    detections: float
    seconds: float
    interval: float
    active_share: float  # of the frames in its time
    unseen: float  # frames in its time; a shadow that sways keeps vanishing, and an animal that pauses does not
    travel: float  # in its own sizes
    reach: float  # as a share of the frame
    strides: float  # steps that took it further than it had been
    growth: float
    speed: float  # in its own lengths a second
    straightness: float
    fall: float  # the share of its way that is downwards
    starts_at_edge: float
    ends_at_edge: float
    starts_with_view: float
    others: float


class Tracklet:
    def __init__(self, origin: Detection, geometry: FrameGeometry) -> None:
        self.event: Event | None = None
        self.origin = origin
        self._geometry = geometry
        self._latest = origin
        self._waypoint = origin.middle
        self._waypoint_time = -math.inf
        self._count = self._strides = 0
        self._paused = self._pausing = 0  # frames before its latest motion, and since
        self._sums = dict[str, float]()
        self._age = math.inf
        self._best_belief = 0.0
        self._stride_mark = self._travel = self._swelling = self._growth = self._path = self._reach = self._fall = 0.0

    def add(self, moment: Event, detection: Detection, around: Surroundings) -> None:
        self.event = moment if self.event is None else self.event.joined(moment, pause_counts=True)
        appearance = detection.appearance
        box = detection.box
        terms = {
            "belief": appearance.belief,
            "contrast": appearance.contrast,
            "brightening": appearance.brightening,
            "scenery": appearance.scenery,
            "unrest": appearance.unrest,
            "unrest_around": appearance.unrest_around,
            "change": detection.change,
            "area": detection.area,
            "length": detection.length,
            "fill": detection.area / max(1, box.width * box.height),
            "unsteadiness": abs(math.log(detection.area / self._latest.area)),
            "others": around.others,
        }
        self._sums = {name: self._sums.get(name, 0) + term for name, term in terms.items()}
        self._count += 1
        self._paused += self._pausing
        self._pausing = 0
        self._age = min(self._age, around.age)
        self._best_belief = max(self._best_belief, appearance.belief)
        self._measure_travel(detection)
        self._measure_path(detection, float(moment.start))
        self._latest = detection

    def pause(self) -> None:
        """Count a frame in which it was seen at rest."""
        self._pausing += self.event is not None

    @property
    def has_travelled(self) -> bool:
        return max(self._travel, 2 * self._growth) >= TRAVEL

    def measures(self) -> Measures:
        assert self.event is not None
        geometry = self._geometry
        seconds = float(self.event.end - self.event.start)
        frames = max(self._count, seconds / geometry.interval)
        mean = {name: total / self._count for name, total in self._sums.items()}
        path = self._path + abs(self._latest.middle - self._waypoint)
        reach = max(self._reach, abs(self._latest.middle - self.origin.middle))
        return Measures(
            belief=_log_odds(mean["belief"]),
            best_belief=_log_odds(self._best_belief),
            contrast=math.log1p(mean["contrast"]),
            brightening=mean["brightening"],
            scenery=mean["scenery"],
            unrest=math.log(mean["unrest"]),
            unrest_around=math.log(mean["unrest_around"]),
            change=mean["change"],
            size=math.log(mean["area"] / (geometry.width * geometry.height)),
            thickness=math.log1p(mean["area"] / mean["length"] / geometry.cell),
            fill=mean["fill"],
            unsteadiness=mean["unsteadiness"],
            detections=math.log(self._count),
            seconds=math.log(seconds + geometry.interval),
            interval=math.log(geometry.interval),
            active_share=self._count / frames,
            unseen=math.log1p(max(0, frames - self._count - self._paused)),
            travel=math.log1p(4 * self._travel),
            reach=math.log1p(50 * reach / max(geometry.width, geometry.height)),
            strides=math.log1p(self._strides),
            growth=self._growth,
            speed=math.log1p(path / (seconds + geometry.interval) / mean["length"]),
            straightness=reach / (path + geometry.cell),
            fall=self._fall / (reach + geometry.cell),
            starts_at_edge=geometry.margin(self.origin.box) <= geometry.cell,
            ends_at_edge=geometry.margin(self._latest.box) <= geometry.cell,
            starts_with_view=self._age < 1.5 * geometry.interval,
            others=math.log1p(mean["others"]),
        )

    def _measure_travel(self, detection: Detection) -> None:
        start = self.origin.box
        box = detection.box
        cell = self._geometry.cell
        shift = common_shift(start, box, self._geometry)
        width, height = (max(3 * cell, sides / 2) for sides in (start.width + box.width, start.height + box.height))
        self._travel = max(self._travel, math.hypot(shift.real / width, shift.imag / height))
        step = math.log(detection.area / self._latest.area) / 2
        if abs(step) < SUDDEN and box != self._latest.box:
            self._swelling += step
            sides = sorted([math.log(box.width / start.width), math.log(box.height / start.height)])
            self._growth = max(self._growth, min(sides[0], self._swelling), min(-sides[1], -self._swelling))
        progress = max(abs(shift), self._growth * detection.length)
        if progress >= self._stride_mark + cell:
            self._stride_mark = progress
            self._strides = self._strides + 1

    def _measure_path(self, detection: Detection, time: float) -> None:
        if time - self._waypoint_time >= PATH_STEP:
            self._path += abs(detection.middle - self._waypoint)
            self._waypoint = detection.middle
            self._waypoint_time = time
            offset = detection.middle - self.origin.middle
            self._reach = max(self._reach, abs(offset))
            self._fall = offset.imag


def _log_odds(belief: float) -> float:
    """Return them a little short, so that certainty has finite ones."""
    return math.log(belief / (1.01 - belief))
