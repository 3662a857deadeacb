"""One object over time: where it is expected next, and when it counts as activity."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from rpca_app.media.layout import Frame
from rpca_app.scene.camera.homography import moved_points
from rpca_app.scene.foreground.outlines import Box
from rpca_app.scene.motion.events import Event
from rpca_app.scene.motion.journeys import LEAST_SOLID, Journey
from rpca_app.scene.motion.sightings import Sighting, Stage, common_shift

PAUSE = 2.0  # seconds without stirring that end a journey
LONGEST_REST = 30  # seconds between two journeys of one event
CREEP = 1.5  # cells; a shift by this much is motion, however slowly it came about
SMOOTHING_SECONDS = 0.25  # of the velocity


class Track:
    def __init__(self, key: int, frame: Frame, sighting: Sighting, stage: Stage, bright_specks: int) -> None:
        self.key, self.last, self.count = key, sighting, 1
        self.born = self.seen = self.stirred = self.alone = frame.time
        self.velocity = 0j  # pixels a second
        self.has_moved = False  # as a real object
        self.events: list[Event] = []  # that are over
        self._carried = self._drift = 0j  # by the camera: since the last sighting, and since the first
        self._zoom = 1.0
        self._lit = int(sighting.looks.is_light)
        self._stage, self._stirred_box = stage, sighting.box
        self._going_on: Event | None = None
        self.journey = Journey(sighting, stage)
        self.journey.add(self._moment(frame, sighting), sighting, bright_specks)

    @property
    def is_light(self) -> bool:
        return self._lit > (1 - LEAST_SOLID) * self.count

    def expected(self, time: Fraction) -> Box:
        shift = self.velocity * float(time - self.seen) + self._carried
        return self.last.box.moved(round(shift.real), round(shift.imag))

    def carry(self, step: np.ndarray) -> None:
        """The camera moved by this homography, and took the ground under the object with it."""
        middle, reach = self.last.middle + self._carried, self.last.length
        here, beside = (
            complex(*point)
            for point in moved_points(np.array([[middle.real + far, middle.imag] for far in (0, reach)]), step)
        )
        self._carried += here - middle
        self._drift += here - middle
        self._zoom *= abs(beside - here) / reach

    def is_resting(self, time: Fraction) -> bool:
        return time - self.stirred > max(PAUSE / 2, 1.5 * self._stage.interval)

    def update(self, frame: Frame, sighting: Sighting, bright_specks: int, in_a_group: bool = False) -> None:
        if not in_a_group:
            self._update_velocity(sighting, float(frame.time - self.seen))
            self.alone = frame.time
        if frame.time - self.stirred > max(PAUSE, 2.5 * self._stage.interval) and self.journey.event is not None:
            self._end_journey()
            if sighting.looks.is_ghost:  # what rests here is the place that something left
                self._end_event()
        steady = self._on_the_ground(sighting)
        creep = abs(common_shift(self._stirred_box, steady.box, self._stage))
        if sighting.stirs or creep >= CREEP * self._stage.cell:
            self.journey.add(self._moment(frame, sighting), steady, bright_specks)
            self.stirred, self._stirred_box = frame.time, steady.box
        self.last, self.seen, self._carried = sighting, frame.time, 0j
        self.count += 1
        self._lit += sighting.looks.is_light

    def end(self) -> None:
        self.journey.was_a_glimpse = self.count == 1
        self._end_journey()
        self._end_event()
        if self.events:
            self.events[0] = replace(self.events[0], seen_from=self.born)
            self.events[-1] = replace(self.events[-1], seen_until=max(self.seen, self.events[-1].end))

    def _moment(self, frame: Frame, sighting: Sighting) -> Event:
        return Event.of_frame(frame, sighting.box, sighting.area, {self.key}, sighting.prominence(self._stage))

    def _on_the_ground(self, sighting: Sighting) -> Sighting:
        """As a camera that had kept still would see it."""
        if self._drift == 0:
            return sighting
        middle, box = sighting.middle - self._drift, sighting.box
        width, height = max(1, round(box.width / self._zoom)), max(1, round(box.height / self._zoom))
        steady = Box(0, 0, width, height).moved(round(middle.real - width / 2), round(middle.imag - height / 2))
        return sighting._replace(box=steady, area=max(1, round(sighting.area / self._zoom**2)))

    def _update_velocity(self, sighting: Sighting, seconds: float) -> None:
        measured = (
            common_shift(
                self.last.box.moved(round(self._carried.real), round(self._carried.imag)), sighting.box, self._stage
            )
            / seconds
        )
        share = max(1 / self.count, min(1.0, seconds / SMOOTHING_SECONDS))
        if self.count > 1:  # an object that is going out of sight seems to slow down
            share *= min(1.0, sighting.area / self.last.area) ** 6
        self.velocity += share * (measured - self.velocity)

    def _end_journey(self) -> None:
        journey, event = self.journey, self.journey.event
        if event is not None and journey.is_real:
            self.has_moved = True
            if self._going_on is not None and event.start - self._going_on.end > LONGEST_REST:
                self._end_event()
            self._going_on = event if self._going_on is None else self._going_on.joined(event, pause_counts=True)
        # Something very slow gets there in several goes, so the origin stays until it has travelled.
        self.journey = Journey(self._on_the_ground(self.last) if journey.has_travelled else journey.origin, self._stage)

    def _end_event(self) -> None:
        if self._going_on is not None:
            self.events.append(self._going_on)
            self._going_on = None
