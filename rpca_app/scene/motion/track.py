"""One object over time: where it is expected next, and when it counts as activity."""

from fractions import Fraction

from rpca_app.media.layout import Frame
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
        self._lit = int(sighting.looks.is_light)
        self._stage, self._stirred_box = stage, sighting.box
        self._going_on: Event | None = None
        self.journey = Journey(sighting, stage)
        self.journey.add(frame, sighting, key, bright_specks)

    @property
    def is_light(self) -> bool:
        return self._lit > (1 - LEAST_SOLID) * self.count

    def expected(self, time: Fraction) -> Box:
        shift = self.velocity * float(time - self.seen)
        return self.last.box.moved(round(shift.real), round(shift.imag))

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
        creep = abs(common_shift(self._stirred_box, sighting.box, self._stage))
        if sighting.stirs or creep >= CREEP * self._stage.cell:
            self.journey.add(frame, sighting, self.key, bright_specks)
            self.stirred, self._stirred_box = frame.time, sighting.box
        self.last, self.seen = sighting, frame.time
        self.count += 1
        self._lit += sighting.looks.is_light

    def end(self) -> None:
        self.journey.was_a_glimpse = self.count == 1
        self._end_journey()
        self._end_event()

    def _update_velocity(self, sighting: Sighting, seconds: float) -> None:
        measured = common_shift(self.last.box, sighting.box, self._stage) / seconds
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
        self.journey = Journey(self.last if journey.has_travelled else journey.origin, self._stage)

    def _end_event(self) -> None:
        if self._going_on is not None:
            self.events.append(self._going_on)
            self._going_on = None
