"""One object over time: where it is expected next, and in which stretches it moved."""

from dataclasses import replace
from fractions import Fraction

import cv2
import numpy as np

from rpca_app.media.frames.layout import Frame
from rpca_app.scene.geometry.boxes import Box
from rpca_app.scene.tracking.confidence import confidence_of
from rpca_app.scene.tracking.detections import Detection, FrameGeometry, common_shift
from rpca_app.scene.tracking.events import Event
from rpca_app.scene.tracking.tracklet import Surroundings, Tracklet

PAUSE = 2.0  # seconds without activity that end a tracklet
CREEP = 1.5  # cells; a shift by this much is motion, however slowly it came about
LONGEST_SIGHT = 1.5  # usual intervals that one frame is evidence for, though it may be shown through a long gap
SEEN_AT_REST = 3  # detections; one that vanishes sooner may have been on its way
SMOOTHING_SECONDS = 0.25  # of the velocity


class Track:
    def __init__(
        self, key: int, frame: Frame, detection: Detection, geometry: FrameGeometry, around: Surroundings
    ) -> None:
        self.key = key
        self.last = detection
        self.count = 1
        self.born = self.seen = self.active = self.alone = frame.time
        self.velocity = 0j  # pixels a second
        self.has_travelled = False
        self.stretches: list[Event] = []  # of the tracklets that are over, each with its confidence
        self.event: Event | None = None  # the latest that its stretches have made
        self._carried = self._drift = 0j  # by the camera: since the last detection, and since the first
        self._zoom = 1.0
        self._hesitation: Event | None = None  # its latest frame, if that is the first in which it did not move
        self._best_confidence = 0.0  # the highest confidence that the open tracklet has been reported with
        self._began_with_view = around.age == 0
        self._geometry = geometry
        self._active_box = detection.box
        self._tracklet = Tracklet(detection, geometry)
        self._tracklet.add(self._moment(frame, detection), detection, around)

    def expected(self, time: Fraction) -> Box:
        shift = self.velocity * float(time - self.seen) + self._carried
        return self.last.box.moved(round(shift.real), round(shift.imag))

    def carry(self, homography: np.ndarray) -> None:
        """Move with the ground under the object, as the camera moved."""
        middle = self.last.middle + self._carried
        reach = self.last.length
        points = np.array([[[middle.real, middle.imag], [middle.real + reach, middle.imag]]])
        here, beside = (complex(*point) for point in cv2.perspectiveTransform(points, homography)[0])
        self._carried += here - middle
        self._drift += here - middle
        self._zoom *= abs(beside - here) / reach

    def is_resting(self, time: Fraction) -> bool:
        return time - self.active > max(PAUSE / 2, 1.5 * self._geometry.interval)

    def update(self, frame: Frame, detection: Detection, around: Surroundings, *, in_a_group: bool = False) -> None:
        self._hesitation = None
        if not in_a_group:
            self._update_velocity(detection, float(frame.time - self.seen))
            self.alone = frame.time
        if self._has_never_moved or frame.time - self.active > max(PAUSE, 2.5 * self._geometry.interval):
            self.end_tracklet()
        steady = self._on_the_ground(detection)
        creep = abs(common_shift(self._active_box, steady.box, self._geometry))
        has_crept = creep >= CREEP * self._geometry.cell and not in_a_group  # there its box is only a guess
        if detection.is_active or has_crept:
            self._tracklet.add(self._moment(frame, detection), steady, around)
            self.has_travelled |= self._tracklet.has_travelled
            self.active = frame.time
            self._active_box = steady.box
        else:
            self._tracklet.pause()
            if self.count > 1 and self.active == self.seen:
                self._hesitation = self._moment(frame, detection)
        self.last = detection
        self.seen = frame.time
        self._carried = 0j
        self.count += 1

    def stretch_so_far(self, least_seconds: float) -> Event | None:
        """Return its present motion with the confidence that it has earned, if it has lasted so long."""
        event = self._tracklet.event
        if event is None or self._has_never_moved or self.seen - event.start < least_seconds:
            return None
        self._best_confidence = max(self._best_confidence, confidence_of(self._tracklet.measures()))
        return replace(event, confidence=self._best_confidence)

    def end_tracklet(self) -> None:
        tracklet = self._tracklet
        if (event := tracklet.event) is None:
            return
        if self._hesitation is not None:  # what vanishes a frame after it moved has not come to rest
            event = event.joined(self._hesitation, pause_counts=True)
        if not self._has_never_moved:
            confidence = max(self._best_confidence, confidence_of(tracklet.measures()))
            self.stretches.append(replace(event, confidence=confidence))
        self._best_confidence = 0.0
        # Something very slow gets there in several goes, so the origin stays until it has travelled.
        origin = self._on_the_ground(self.last) if tracklet.has_travelled else tracklet.origin
        self._tracklet = Tracklet(origin, self._geometry)

    @property
    def _has_never_moved(self) -> bool:
        """Whether it has rested since a view's first frame, where it was active only for want of an earlier one."""
        return self._began_with_view and self.active == self.born and self.count >= SEEN_AT_REST

    def _moment(self, frame: Frame, detection: Detection) -> Event:
        moment = Event.of_frame(frame, detection.box, detection.area, {self.key}, detection.prominence(self._geometry))
        return replace(moment, active=min(moment.active, Fraction(LONGEST_SIGHT * self._geometry.interval)))

    def _on_the_ground(self, detection: Detection) -> Detection:
        """Return the detection as a camera that had kept still would see it."""
        if self._drift == 0:
            return detection
        middle = detection.middle - self._drift
        box = detection.box
        width = max(1, round(box.width / self._zoom))
        height = max(1, round(box.height / self._zoom))
        steady = Box(0, 0, width, height).moved(round(middle.real - width / 2), round(middle.imag - height / 2))
        return detection._replace(box=steady, area=max(1, round(detection.area / self._zoom**2)))

    def _update_velocity(self, detection: Detection, seconds: float) -> None:
        before = self.last.box.moved(round(self._carried.real), round(self._carried.imag))
        measured = common_shift(before, detection.box, self._geometry) / seconds
        share = max(1 / self.count, min(1.0, seconds / SMOOTHING_SECONDS))
        if self.count > 1:  # an object that is going out of sight seems to slow down
            share *= min(1.0, detection.area / self.last.area) ** 6
        self.velocity += share * (measured - self.velocity)
