"""A record for each event as it starts and as it ends, for other programs."""

from collections.abc import Callable
from fractions import Fraction
from itertools import count
from pathlib import Path
from typing import Any

from rpca_app.jobs.report.rows import event_row
from rpca_app.media.recordings.moment import Moment
from rpca_app.scene.tracking.events import Event

ANNOUNCEMENT_SCHEMA = 1
FACTS = ("confidence", "objects", "x", "y", "width", "height")


class Announcer:
    """The teller of events.

    Every start gets one end. Two events that turn out to be one both end with the facts of the whole.
    """

    def __init__(self, camera: str, tell: Callable[[dict[str, Any]], None]) -> None:
        self._camera = camera
        self._tell = tell
        self._numbers = count(1)
        self._open = dict[int, Fraction]()  # a moment of each event that has started, by its number

    def start(self, event: Event, began: float) -> None:
        """Announce an event, unless that has been done. Its times count from `began`."""
        if not self._numbers_of(event):
            self._open[number := next(self._numbers)] = event.start
            self._tell(self._record("start", number, event, began))

    def end(self, event: Event, began: float, files: dict[str, Path]) -> None:
        self.start(event, began)
        ending = {
            "end": Moment.at(began + float(event.end)).with_offset,
            "duration": round(float(event.end - event.start), 3),
        }
        for number in self._numbers_of(event):
            del self._open[number]
            self._tell(
                self._record("end", number, event, began) | ending | {kind: str(path) for kind, path in files.items()}
            )

    def _numbers_of(self, event: Event) -> list[int]:
        return [number for number, moment in self._open.items() if event.start <= moment <= event.end]

    def _record(self, kind: str, number: int, event: Event, began: float) -> dict[str, Any]:
        row = event_row(event, number)
        heading = {"schema": ANNOUNCEMENT_SCHEMA, "type": kind, "event": number, "camera": self._camera}
        return (
            heading | {"time": Moment.at(began + float(event.start)).with_offset} | {key: row.get(key) for key in FACTS}
        )
