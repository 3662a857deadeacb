"""Clock times for a live source's frames. Its own timestamps give the steps, and this machine's clock the start."""

from collections import deque
from typing import NamedTuple

LARGEST_JUMP = 5.0  # seconds by which a timestamp may outrun the clock; more is a restart of the camera's counter
SHORTEST_STEP = 0.001  # seconds
SLEW = 0.001  # of each step, which is taken off while the frames are early: ten times what a quartz drifts
LATE = 2.0  # seconds behind the wall clock
LATE_FOR = 10.0  # seconds: frames that stay late for so long have a slow clock, and are put forward
PACE_SECONDS = 3.0  # over which a source's pace is judged
PACE_SLACK = 1.0  # seconds by which a camera's frames may wander within that time


class _Lead(NamedTuple):
    arrived: float
    seconds: float  # by which the frame's time was after its arrival


class StreamClock:
    """The clock of one connection. Its times never fall, so after a backlog they run ahead by `lead`."""

    def __init__(self, is_recording: bool = False) -> None:
        """Start the clock. A recording's frames come at any pace, so that only its timestamps count."""
        self._is_recording = is_recording
        self._time: float | None = None
        self._stamp: float | None = None
        self._arrived = 0.0
        self._punctual = 0.0
        self._leads = deque[_Lead]()

    def time_of(self, stamp: float | None, now: float) -> float:
        """Return the seconds since 1970 of a frame that arrived at `now`."""
        waited = now - self._arrived
        step = None if stamp is None or self._stamp is None else stamp - self._stamp
        if step is None or step <= 0 or (step > waited + LARGEST_JUMP and not self._is_recording):
            step = max(waited, SHORTEST_STEP)
        time = now if self._time is None else self._time + step
        if not self._is_recording:
            time = self._corrected(time, step, now)
            self._note_lead(_Lead(now, time - now))
        self._time = time
        self._stamp = stamp
        self._arrived = now
        return time

    @property
    def lead(self) -> float:
        """The seconds by which its times are known to be too late, since no frame arrives before it was taken."""
        return max([0.0, *(lead.seconds for lead in self._leads)])

    @property
    def keeps_pace(self) -> bool:
        """Whether the frames have lately come as fast as they were taken, and no faster."""
        if not self._leads or self._arrived - self._leads[0].arrived < PACE_SECONDS / 2:
            return False
        return abs(self._leads[-1].seconds - self._leads[0].seconds) < PACE_SLACK

    def _corrected(self, time: float, step: float, now: float) -> float:
        if time > now:
            time -= SLEW * step
        if now - time > LATE and now - self._punctual > LATE_FOR:
            time = now
        if now - time <= LATE:
            self._punctual = now
        return time

    def _note_lead(self, lead: _Lead) -> None:
        """Keep a few of the latest, however fast they come."""
        if len(self._leads) > 1 and lead.arrived - self._leads[-2].arrived < PACE_SECONDS / 10:
            self._leads.pop()
        self._leads.append(lead)
        while lead.arrived - self._leads[0].arrived > PACE_SECONDS:
            self._leads.popleft()
