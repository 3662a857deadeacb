"""An index of the reports in a review folder, so that each is read only once. It can be deleted at any time."""

import json
import os
import sqlite3
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

from rpca_app import __version__
from rpca_app.errors import RpcaError, SettingError
from rpca_app.jobs.options import OPTION_NAMES, Options
from rpca_app.jobs.report.record import Report
from rpca_app.jobs.results.folder import JOURNAL, STAGING, finish_swap, read_report
from rpca_app.jobs.results.manifest import REPORT, Kind, written_files
from rpca_app.jobs.results.places import RESULTS_SUFFIX, Clip
from rpca_app.jobs.results.replacing import SCAN, WATCH, is_own
from rpca_app.jobs.review.name_marks import name_marks
from rpca_app.jobs.review.recordings import Excerpt, Recording
from rpca_app.media.recordings.moment import Moment, local_zone_key
from rpca_app.media.recordings.recorders import RECORDERS

INDEX = ".rpca-index.sqlite"
INDEX_SCHEMA = 1  # raise it when an entry would be made differently from the same report
ROWS_A_COMMIT = 2000  # so that a run that is stopped has not read them in vain


class Entry(NamedTuple):
    recording: Recording
    files: list[str]  # its results, besides the report
    options_digest: str | None
    masks_stamp: str | None
    marks: list[str | None]  # what its name says, by `name_marks`
    shorter: list[dict[str, Any]]  # the fingerprints of its earlier versions
    seen: dict[str, str]  # the signature of each file that was found to hold it, by its path
    command: str | None  # that made the results, if the report says

    @property
    def is_a_batchs(self) -> bool:
        """Whether a scan has to leave these results as they are."""
        has_outputs = bool(self.recording.report["outputs"])
        return self.command != WATCH and not is_own(SCAN, self.command, has_outputs=has_outputs, is_in_review=True)


def signature_of(status: os.stat_result) -> str:
    """Return a text that any writing of the file changes, even if the date is then put back."""
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


class Index:
    def __init__(self, folder: Path, notify: Callable[[str], None]) -> None:
        self._folder = folder
        self._file = folder / INDEX
        self._tops = [folder.resolve()]
        self._unsaved = set[str]()
        self._digests = dict[str, str | None]()
        self.entries = self._load()  # by the place of their results
        self.unlisted = set[str]()  # places that hold results, but none that can be listed
        self._catch_up(notify)

    def add(self, clip: Clip, report: Report, seen: dict[str, str]) -> Entry:
        results = self._folder / clip.results
        state = report["batch"]
        entry = Entry(
            recording=Recording.done(clip, report)._replace(signature=signature_of(os.stat(results / REPORT))),
            files=[name for name in written_files(results, Kind.PARTS) if name != REPORT],
            options_digest=self._digest_of(state["options"]),
            masks_stamp=state.get("masks"),
            marks=name_marks(clip.path),
            shorter=state.get("shorter", []),
            seen=seen,
            command=state.get("command"),
        )
        self.put(entry)
        return entry

    def put(self, entry: Entry) -> None:
        self.entries[entry.recording.results] = entry
        self._unsaved.add(entry.recording.results)

    def save(self) -> None:
        """Store what has changed. A failure costs only time, at the next run."""
        if not self._unsaved:
            return
        places = self._unsaved
        self._unsaved = set()
        rows = [(os.fsencode(place), json.dumps(self.entries[place])) for place in places if place in self.entries]
        with suppress(sqlite3.Error), closing(self._connect()) as database, database:
            database.execute("CREATE TABLE IF NOT EXISTS entries (place BLOB PRIMARY KEY, entry TEXT)")
            database.execute(f"PRAGMA user_version = {_version()}")
            database.executemany("DELETE FROM entries WHERE place = ?", [(os.fsencode(place),) for place in places])
            database.executemany("INSERT INTO entries VALUES (?, ?)", rows)

    def _connect(self) -> sqlite3.Connection:
        # The folder's own lock keeps other runs out, also on a network drive where SQLite's locks fail.
        return sqlite3.connect(f"{self._file.absolute().as_uri()}?nolock=1", uri=True)

    def _load(self) -> dict[str, Entry]:
        if not self._file.exists():
            return {}
        with suppress(sqlite3.Error, ValueError, TypeError), closing(self._connect()) as database:
            if database.execute("PRAGMA user_version").fetchone() == (_version(),):
                rows = ",".join(text for (text,) in database.execute("SELECT entry FROM entries"))
                return {entry.recording.results: entry for entry in map(_entry_in, json.loads(f"[{rows}]"))}
        with suppress(OSError):
            self._file.unlink()
        return {}

    def _catch_up(self, notify: Callable[[str], None]) -> None:
        """Read the reports that are new or changed, and forget those that are gone."""
        known = self.entries
        self.entries = {}
        for place, signature in self._reports(""):
            if place in known and known[place].recording.signature == signature:
                self.entries[place] = known[place]
            else:
                self._read(place, notify)
            if len(self._unsaved) >= ROWS_A_COMMIT:
                self.save()
        self._unsaved |= known.keys() - self.entries.keys()
        self.save()

    def _reports(self, below: str) -> Iterator[tuple[str, str]]:
        """Yield each place that has a report, with the report's signature."""
        with os.scandir(f"{self._folder}/{below}") as listing:
            children = [child for child in listing if self._is_to_be_entered(child)]
        for child in children:
            place = below + child.name
            if child.name.endswith(RESULTS_SUFFIX) and (signature := self._report_signature(place, child.path)):
                yield place, signature
            else:
                with suppress(PermissionError):  # such as lost+found
                    yield from self._reports(f"{place}/")

    def _is_to_be_entered(self, child: os.DirEntry[str]) -> bool:
        """Return whether to search a folder.

        A link may lead to a camera's results on another disk, but also back to where the search has been.
        """
        if not child.is_symlink():
            return child.is_dir()
        target = Path(os.path.realpath(child))
        if not target.is_dir() or any(target.is_relative_to(top) or top.is_relative_to(target) for top in self._tops):
            return False
        self._tops.append(target)
        return True

    def _report_signature(self, place: str, results: str) -> str | None:
        with suppress(OSError):
            return signature_of(os.stat(f"{results}/{REPORT}"))
        try:
            finish_swap(Path(results))
            return signature_of(os.stat(f"{results}/{REPORT}"))
        except (RpcaError, OSError, ValueError):
            if os.path.exists(f"{results}/{STAGING}/{JOURNAL}"):
                self.unlisted.add(place)
            return None

    def _read(self, place: str, notify: Callable[[str], None]) -> None:
        report = read_report(self._folder / place)
        try:
            self.add(Clip.with_results(Path(report["batch"]["source"]), place), report, {})
        except (KeyError, TypeError, ValueError, AttributeError, OSError):
            self.unlisted.add(place)
            if not report or "batch" in report:  # else they are the results of `separate`
                notify(f"warning: {self._folder / place / REPORT}: is damaged, so its events are not listed")

    def _digest_of(self, options: dict[str, Any]) -> str | None:
        text = json.dumps(options)
        if text not in self._digests:
            try:
                self._digests[text] = Options.from_record(options).digest()
            except SettingError:
                self._digests[text] = None
        return self._digests[text]


def _entry_in(row: list[Any]) -> Entry:
    *heading, began, report, signature = row[0]
    return Entry(Recording._make((*heading, began and Moment(*began), report, signature)), *row[1:])


def _version() -> int:
    """Return a number for all that an entry depends on besides its report. An index with another is made anew."""
    shapes = (Entry._fields, Recording._fields, list(Excerpt.__annotations__), OPTION_NAMES, RECORDERS)
    return zlib.crc32(repr((INDEX_SCHEMA, __version__, shapes, local_zone_key())).encode()) >> 1
