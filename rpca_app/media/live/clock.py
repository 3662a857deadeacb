"""Clock times for a live source's frames. Its own timestamps give the steps, and this machine's clock the start."""

LARGEST_JUMP = 5.0  # seconds by which a timestamp may outrun the clock; more is a restart of the camera's counter
SHORTEST_STEP = 0.001  # seconds
SLEW = 0.001  # of each step, which is taken off while the frames are early: ten times what a quartz drifts
LATE, LATE_FOR = 2.0, 10.0  # seconds: frames that stay this late for so long have a slow clock, and are put forward


class StreamClock:
    def __init__(self, is_recording: bool = False) -> None:
        """A recording's frames come at any pace, so that only its timestamps count."""
        self._is_recording = is_recording
        self._time: float | None = None
        self._stamp: float | None = None
        self._arrived = self._punctual = 0.0

    def time_of(self, stamp: float | None, now: float) -> float:
        """Return the seconds since 1970 of a frame that has just arrived."""
        waited = now - self._arrived
        step = None if stamp is None or self._stamp is None else stamp - self._stamp
        if step is None or step <= 0 or (step > waited + LARGEST_JUMP and not self._is_recording):
            step = max(waited, SHORTEST_STEP)
        time = now if self._time is None else self._time + step
        if not self._is_recording:
            time -= SLEW * step if time > now else 0
            if now - time > LATE and now - self._punctual > LATE_FOR:
                time = now
            self._punctual = now if now - time <= LATE else self._punctual
        self._time, self._stamp, self._arrived = time, stamp, now
        return time
