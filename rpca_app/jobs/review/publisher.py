"""Writing a review's tables and page: at the end of a run, and also on the way."""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rpca_app import __version__
from rpca_app.errors import RpcaError
from rpca_app.jobs.results.folder import ResultFolder, result_folder
from rpca_app.jobs.results.manifest import SUMMARY, Kind
from rpca_app.jobs.results.tables import to_csv
from rpca_app.jobs.review import joined_clips, reuse
from rpca_app.jobs.review.listing import Listing
from rpca_app.jobs.review.page import Shown, make_page
from rpca_app.jobs.review.summary import (
    RECORDING_COLUMNS,
    SUMMARY_SCHEMA,
    VISIT_COLUMNS,
    recording_line,
    recording_row,
    visit_row,
)
from rpca_app.jobs.review.visits import Visit, find_possible_visits, find_visits
from rpca_app.media.paths import natural_key

EVENTS = "events.csv"
TABLE = "summary.csv"
PAGE = "index.html"
REVIEW_FILES = (EVENTS, TABLE, PAGE, SUMMARY)
# A page on the way is for a run that is killed outright. It may take a twentieth of the time.
LEAST_PAUSE = 10  # seconds between pages
PAUSE_RATIO = 20  # times as long as the last page took


class Publisher:
    def __init__(self, folder: ResultFolder, names: Sequence[str], settings: dict[str, Any], started: float) -> None:
        self._folder = folder
        self._names = names
        self._settings = settings
        self._started = started
        self._due = 0.0

    def now_and_then(self, listing: Listing) -> None:
        if (began := time.monotonic()) >= self._due:
            self.at_once(listing)
            self._due = time.monotonic() + max(LEAST_PAUSE, PAUSE_RATIO * (time.monotonic() - began))

    def at_once(self, listing: Listing) -> None:
        """Publish with no clips joined but those that already are."""
        self._folder.start_again()
        self.stage(listing, self.visits(listing))
        self._folder.publish()

    def joined_visits(
        self, listing: Listing, progress: Callable[[str, float], None], notify: Callable[[str], None]
    ) -> list[Visit]:
        """Find the visits, and make a clip for each that lies in several files."""
        visits = self.visits(listing)
        unjoined = [visit for visit in visits if joined_clips.needs_joining(visit)]
        for done, visit in enumerate(unjoined):
            progress("joining clips", done / len(unjoined))
            try:
                joined_clips.make_joined_clip(visit, self._folder.path)
            except RpcaError as error:  # the page plays the parts in turn
                notify(f"warning: {error}")
        return visits

    def stage(self, listing: Listing, found: list[Visit]) -> dict[str, Any]:
        """Stage the tables and the page, and return the run's counts."""
        output = self._folder.path
        visits = [visit for visit in found if visit.lies_in(listing.period)]
        origin = reuse.origin_of(listing, found, output)
        earlier = None if origin is None else reuse.earlier_files(origin, output, self._names, SUMMARY)
        files = earlier or _make_files(listing, visits, len(found) - len(visits), output)
        seconds = round(time.perf_counter() - self._started, 3)
        possible = sum(visit.lies_in(listing.period) for visit in find_possible_visits(listing.recordings.values()))
        totals = listing.counts() | {"events": len(visits), "possible_events": possible, "seconds": seconds}
        checksum = origin and reuse.checksum(origin, files)
        heading = {
            "schema": SUMMARY_SCHEMA,
            "version": __version__,
            **totals,
            "checksum": checksum,
            "settings": self._settings,
        }
        files[SUMMARY] = json.dumps(heading).encode()[:-1] + reuse.CLIPS_KEY + files[SUMMARY] + b"}\n"
        for name in self._names:
            self._folder.stage(name).write_bytes(files[name])
        return totals

    def visits(self, listing: Listing) -> list[Visit]:
        """Find the visits, with the joined clips that are already there."""
        visits = find_visits(list(listing.recordings.values()))
        joined_clips.link_joined_clips(visits, self._folder.path)
        return visits


def _make_files(listing: Listing, visits: list[Visit], left_out: int, output: Path) -> reuse.Files:
    recordings = sorted(listing.recordings.values(), key=lambda each: (natural_key(each.name), each.results))
    rows = list(map(recording_row, recordings))
    possible = [visit for visit in find_possible_visits(recordings) if visit.lies_in(listing.period)]
    events = to_csv(VISIT_COLUMNS, map(visit_row, visits))
    return {
        # The byte-order mark is what makes Excel read names as UTF-8. It trips other readers, so only if needed.
        EVENTS: events.encode("utf-8" if events.isascii() else "utf-8-sig", "replace"),
        TABLE: to_csv(RECORDING_COLUMNS, map(recording_line, rows)).encode("utf-8-sig", "replace"),
        PAGE: make_page(recordings, Shown(visits, possible, left_out, listing.lapses()), output).encode(),
        # A line for each clip. Python's encoder takes many times as long if it is asked to indent.
        SUMMARY: json.dumps(rows, allow_nan=False).replace('{"clip": ', '\n{"clip": ').encode(),
    }


@contextmanager
def publishing(
    output: Path,
    names: Sequence[str],
    overwrite: bool,
    settings: dict[str, Any],
    started: float,
    *,
    is_brief: bool = False,
) -> Iterator[Publisher]:
    """Claim a review's folder, and publish what was staged if the block ends well."""
    with result_folder(output, names, [], overwrite, kind=Kind.PAGE, is_brief=is_brief) as folder:
        yield Publisher(folder, names, settings, started)
