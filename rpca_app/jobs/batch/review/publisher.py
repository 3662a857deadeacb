"""Writing a batch's tables and page: at its end, and for a scan also on the way."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rpca_app import __version__
from rpca_app.errors import RpcaError
from rpca_app.jobs.batch.plan import Plan
from rpca_app.jobs.batch.recordings import Recording
from rpca_app.jobs.batch.review import joined_clips
from rpca_app.jobs.batch.review.page import make_page
from rpca_app.jobs.batch.review.summary import (
    RECORDING_COLUMNS,
    SUMMARY_SCHEMA,
    VISIT_COLUMNS,
    recording_row,
    visit_row,
)
from rpca_app.jobs.batch.review.visits import Visit, find_visits
from rpca_app.jobs.results.folder import ResultFolder, written_files
from rpca_app.jobs.results.tables import to_csv
from rpca_app.media.paths import natural_key

EVENTS, TABLE, PAGE, SUMMARY = "events.csv", "summary.csv", "index.html", "summary.json"
# A page on the way is for a run that is killed outright. It may take a twentieth of the time.
LEAST_PAUSE, PAUSE_RATIO = 10, 20


def names_in(output: Path, is_scan: bool) -> list[str]:
    """A batch does without its list of events rather than refuse a folder where the user has a file of that name."""
    is_taken = os.path.lexists(output / EVENTS) and EVENTS not in written_files(output)
    return [*[EVENTS] * (is_scan or not is_taken), TABLE, PAGE, SUMMARY]


class Publisher:
    def __init__(
        self, folder: ResultFolder, names: list[str], plan: Plan, settings: dict[str, Any], started: float
    ) -> None:
        self._folder, self._names, self._plan, self._settings, self._started = folder, names, plan, settings, started
        self._due = 0.0

    def now_and_then(self) -> None:
        if (began := time.monotonic()) >= self._due:
            self.at_once()
            self._due = time.monotonic() + max(LEAST_PAUSE, PAUSE_RATIO * (time.monotonic() - began))

    def at_once(self) -> None:
        """With no clips joined but those that already are."""
        self._folder.start_again()
        self._stage(self._visits())
        self._folder.publish()

    def stage_all(self, progress: Callable[[str, float], None], notify: Callable[[str], None]) -> dict[str, Any]:
        visits = self._visits()
        unjoined = [visit for visit in visits if joined_clips.needs_joining(visit)]
        for done, visit in enumerate(unjoined):
            progress("joining clips", done / len(unjoined))
            try:
                joined_clips.make_joined_clip(visit, self._folder.path)
            except RpcaError as error:  # the page plays the parts in turn
                notify(f"warning: {error}")
        if self._plan.accumulates:
            joined_clips.remove_outdated(visits, self._folder.path)
        return self._stage(visits)

    def _recordings(self) -> list[Recording]:
        return sorted(self._plan.recordings.values(), key=lambda recording: natural_key(Path(recording.clip.name)))

    def _visits(self) -> list[Visit]:
        visits = find_visits(self._recordings())
        for visit in visits:
            joined_clips.link_joined_clip(visit, self._folder.path)
        return visits

    def _stage(self, found: list[Visit]) -> dict[str, Any]:
        folder, period, recordings = self._folder, self._plan.period, self._recordings()
        visits = [
            visit for visit in found if visit.time is None or period.meets(visit.time, visit.time + visit.duration)
        ]
        rows = list(map(recording_row, recordings))
        if EVENTS in self._names:
            self._stage_table(EVENTS, to_csv(VISIT_COLUMNS, map(visit_row, visits)))
        lines = (row | {"warnings": "; ".join(row["warnings"])} for row in rows)
        self._stage_table(TABLE, to_csv(RECORDING_COLUMNS, lines))
        page = make_page(recordings, visits, len(found) - len(visits), folder.path)
        folder.stage(PAGE).write_text(page, encoding="utf-8")
        seconds = round(time.perf_counter() - self._started, 3)
        totals = self._plan.counts() | {"events": len(visits), "seconds": seconds}
        heading = {"schema": SUMMARY_SCHEMA, "version": __version__}
        folder.stage_json(SUMMARY, heading | totals | {"settings": self._settings, "clips": rows})
        return totals

    def _stage_table(self, name: str, table: str) -> None:
        # The byte-order mark is what makes Excel read names as UTF-8. It trips other readers, so only if needed.
        encoding = "utf-8" if name == EVENTS and table.isascii() else "utf-8-sig"
        self._folder.stage(name).write_text(table, encoding=encoding, errors="replace", newline="")
