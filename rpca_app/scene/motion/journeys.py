"""A journey is a track's motion between two rests. Here it is judged: did a real object go somewhere?"""

import math

from rpca_app.scene.motion.events import Event
from rpca_app.scene.motion.sightings import Sighting, Stage, common_shift

# In its own widths or heights. Small things jitter by more of their size, and digits jump from place to place.
TRAVEL, SPECK_TRAVEL = 0.5, 1.5
GROWTH, GROWTH_RATE = 1.3, 1.5  # of both sides, for something that comes straight at the camera; and its most a second
FEWEST_STRIDES, SPECK_STRIDES = 2, 4  # steps that take it further than it has been
LEAST_SOLID = 0.3  # the share of the sightings that must be neither light nor ghost
SLOW_RECORDER = 0.4  # seconds a frame, from which something large may be seen only once
LARGE = 0.0015  # of the frame
SHORTEST_BRIGHT_PASSAGE = 0.5  # seconds; a drop close to the lens is large, but gone sooner
# Specks. Nothing on legs or wheels covers more of its own lengths a second.
FAST, STROLL = 4.0, 1.0
STRAIGHT = 0.75  # the distance covered, over the path's length
SHORTEST_FLIGHT, SHORTEST_BRIGHT_FLIGHT, SHORTEST_WANDER = 0.3, 1.0, 3.0  # seconds
SHOWER = 1.5  # other bright specks in the frame, on average
STEADILY_SEEN = 0.8  # of its frames
PATH_STEP = 0.09  # seconds; over shorter steps jitter would lengthen the path


class Journey:
    def __init__(self, origin: Sighting, stage: Stage) -> None:
        self.event: Event | None = None
        self.was_a_glimpse = False  # the whole of a track that was seen only once
        self.origin, self._stage = origin, stage
        self._latest, self._waypoint, self._waypoint_time = origin, origin.middle, -math.inf
        self._sightings = self._solid = self._bright = self._specks = self._company = self._lengths = self._strides = 0
        self._stride_mark = self._travel = self._swelling = self._growth = self._path = self._reach = self._fall = 0.0

    def add(self, moment: Event, sighting: Sighting, bright_specks: int) -> None:
        self.event = moment if self.event is None else self.event.joined(moment, pause_counts=True)
        looks, is_speck = sighting.looks, sighting.is_speck(self._stage)
        self._sightings += 1
        self._solid += not looks.is_light
        self._bright += looks.is_bright
        self._specks += is_speck
        self._company += bright_specks - (is_speck and looks.is_bright)
        self._lengths += sighting.length
        self._measure_travel(sighting)
        self._measure_path(sighting, float(moment.start))
        self._latest = sighting

    @property
    def has_travelled(self) -> bool:
        has_grown = self._growth >= math.log(GROWTH)
        if self._is_speck:
            return self._travel >= SPECK_TRAVEL or (has_grown and self._seconds > SHORTEST_WANDER)
        return self._travel >= TRAVEL or has_grown

    @property
    def is_real(self) -> bool:
        if self.event is None or self._solid < LEAST_SOLID * self._sightings:
            return False
        if self._stage.interval >= SLOW_RECORDER:
            return self._is_real_to_a_slow_recorder(self.event)
        is_patchy = self._sightings * self._stage.interval < STEADILY_SEEN * self._seconds
        if self._is_in_a_shower and (self._is_erratic or is_patchy) and self._speed > STROLL:  # one drop after another
            return False
        if not self._is_speck:
            shortest = SHORTEST_BRIGHT_FLIGHT if self._is_in_a_shower else SHORTEST_BRIGHT_PASSAGE * self._is_bright
            return self.has_travelled and self._strides >= FEWEST_STRIDES and self._seconds >= shortest
        return self.has_travelled and self._strides >= SPECK_STRIDES and not self.is_weather and not self._is_insect

    @property
    def is_weather(self) -> bool:
        """Bright specks, many at once, that are fast or fall."""
        if not (self._is_speck and self._is_in_a_shower):
            return False
        return self._is_fast or (self.has_travelled and self._fall > 0.6 * self._reach)

    def _is_real_to_a_slow_recorder(self, event: Event) -> bool:
        """What is large may be gone again before it can be seen to travel."""
        is_large = event.peak.area > LARGE * self._stage.width * self._stage.height
        if self._is_speck and (self._is_bright or not is_large):
            return self.has_travelled and self._strides >= FEWEST_STRIDES + self._is_bright and not self.is_weather
        return self.has_travelled or (self.was_a_glimpse and not self._latest.looks.is_ghost)

    @property
    def _is_insect(self) -> bool:
        """Brief, or fast and erratic. Those that the camera's own lamp lights are bright."""
        if self._is_fast and self._is_erratic:
            return self._is_bright or self._seconds < SHORTEST_WANDER
        return self._seconds < (SHORTEST_BRIGHT_FLIGHT if self._is_bright else SHORTEST_FLIGHT)

    @property
    def _seconds(self) -> float:
        return 0.0 if self.event is None else float(self.event.end - self.event.start)

    @property
    def _is_speck(self) -> bool:
        return 2 * self._specks > self._sightings

    @property
    def _is_bright(self) -> bool:
        return 2 * self._bright > self._sightings

    @property
    def _is_in_a_shower(self) -> bool:
        return self._is_bright and self._company >= SHOWER * self._sightings

    @property
    def _is_fast(self) -> bool:
        return self._speed > FAST

    @property
    def _is_erratic(self) -> bool:
        return self._reach < STRAIGHT * self._path

    @property
    def _speed(self) -> float:
        """In its own lengths a second."""
        path = self._path + abs(self._latest.middle - self._waypoint)
        return path / self._seconds * self._sightings / self._lengths

    def _measure_travel(self, sighting: Sighting) -> None:
        start, box, before = self.origin.box, sighting.box, self._latest.box
        shift, least = common_shift(start, box, self._stage), 3 * self._stage.cell
        width, height = (max(least, sides / 2) for sides in (start.width + box.width, start.height + box.height))
        self._travel = max(self._travel, math.hypot(shift.real / width, shift.imag / height))
        # Only gradual growth counts, or a blinking light would seem to approach.
        step = math.log(sighting.area / self._latest.area) / 2
        if abs(step) < max(0.1, math.log(GROWTH_RATE) * self._stage.interval) and box != before:
            self._swelling += step
            sides = sorted([math.log(box.width / start.width), math.log(box.height / start.height)])
            self._growth = max(self._growth, min(sides[0], self._swelling), min(-sides[1], -self._swelling))
        progress = max(abs(shift), self._growth * sighting.length)
        if progress >= self._stride_mark + self._stage.cell:
            self._stride_mark, self._strides = progress, self._strides + 1

    def _measure_path(self, sighting: Sighting, time: float) -> None:
        if time - self._waypoint_time >= PATH_STEP:
            self._path += abs(sighting.middle - self._waypoint)
            self._waypoint, self._waypoint_time = sighting.middle, time
            offset = sighting.middle - self.origin.middle
            self._reach, self._fall = max(self._reach, abs(offset)), offset.imag
