"""Which stored recording each file is, and where a new one goes so that none is lost.

A file is a stored recording if their bytes are the same, or if one begins the other. Its name and date do not matter.
"""

import json
import os
import stat
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, count
from pathlib import Path
from typing import Any

from rpca_app.jobs.report.record import Report
from rpca_app.jobs.results.manifest import SUMMARY
from rpca_app.jobs.results.places import Clip
from rpca_app.jobs.review.index import INDEX, Entry, Index, signature_of
from rpca_app.jobs.review.name_marks import marks_agree, name_marks
from rpca_app.jobs.review.recordings import Recording
from rpca_app.media.recordings.fingerprint import Content, Fingerprint
from rpca_app.media.video.mp4_boxes import lacks_its_index


class Found:
    """A file or a folder of pictures among the inputs."""

    def __init__(self, clip: Clip, settings: Any) -> None:
        self.clip = clip
        self.path = str(clip.path)
        self.settings = settings
        self.size, self.signature = self.look()
        self.is_newly_seen = False

    def look(self) -> tuple[int, str | None]:
        """Return a file's size and signature as they are now.

        One that cannot be read has none, and its worker says why.
        """
        try:
            status = os.stat(self.path)
            if not stat.S_ISDIR(status.st_mode):
                return status.st_size, signature_of(status)
            pictures = Content(self.clip.path)
            return pictures.size, f"{pictures.size} {pictures.modified} {status.st_ctime_ns}"
        except OSError:
            return 0, None

    @cached_property
    def content(self) -> Content:
        return Content(self.clip.path)

    @cached_property
    def marks(self) -> list[str | None]:
        return name_marks(self.clip.path)


@dataclass(eq=False, slots=True)
class Copies:
    """The files that hold one recording, the fullest first, and what is stored of it."""

    stored: Entry | None
    files: list[Found] = field(default_factory=list)

    @property
    def stored_size(self) -> int | None:
        return self.stored and self.stored.recording.report["fingerprint"].get("size")


class Archive:
    def __init__(self, folder: Path, notify: Callable[[str], None]) -> None:
        self.index = Index(folder, notify)
        # Some file systems take names that differ only in case for the same.
        self._taken = {place.casefold() for place in chain(self.index.entries, self.index.unlisted)}
        self._entries = _without_superseded(self.index.entries)

    def recordings(self) -> dict[str, Recording]:
        return {place: entry.recording for place, entry in self._entries.items()}

    def sort_out(self, files: list[Found], stamp_of: Callable[[Found], str]) -> list[Copies]:
        """Group the files by the recording that they hold. The earliest reports know theirs only by `stamp_of`."""
        stored = [Copies(entry) for entry in self._entries.values()]
        seen = {sighting: copies for copies in stored if copies.stored for sighting in copies.stored.seen.items()}
        groups = dict[str, Copies]()
        unseen = list[Found]()
        for file in files:
            if file.signature and (copies := seen.get((file.path, file.signature))):
                _join(copies, file)
                groups[file.path] = copies
            else:
                unseen.append(file)
        if unseen:
            matcher = _Matcher(stored, stamp_of)
            groups |= {file.path: matcher.match(file) for file in sorted(unseen, key=_originals_first)}
        return list(dict.fromkeys(groups[file.path] for file in files))

    def place_for(self, copies: Copies) -> Clip:
        """Return where a scan has its results already, or else a new place, since recorders use names again."""
        clip = copies.files[0].clip
        if copies.stored is not None and not copies.stored.is_a_batchs:
            return copies.stored.recording.clip._replace(path=clip.path)
        places = (clip._replace(repeat=repeat) for repeat in count(1))
        place = next(place for place in places if place.results.casefold() not in self._taken)
        self._taken.add(place.results.casefold())
        return place

    def remember(self, copies: Copies) -> None:
        """Note which files hold a stored recording, so that they need not be read again."""
        if copies.stored is not None and any(file.is_newly_seen for file in copies.files):
            copies.stored = copies.stored._replace(seen=copies.stored.seen | _signatures(copies))
            self.index.put(copies.stored)

    def add(self, place: Clip, copies: Copies, report: Report) -> Recording:
        """Take in the report that a worker has just written."""
        fullest = copies.files[0]
        is_as_found = fullest.look() == (fullest.size, fullest.signature)
        seen = copies.stored.seen if copies.stored else {}
        if is_as_found:
            seen = seen | _signatures(copies)
        return self.index.add(place, report, seen).recording


def is_review(folder: Path) -> bool:
    """Tell whether a scan or a watch keeps its results in a folder."""
    if (folder / INDEX).exists():
        return True
    try:  # the earliest scans kept no index
        settings = json.loads((folder / SUMMARY).read_bytes())["settings"]
        return bool(settings["thumbnails"] and settings["clips"] and not settings["outputs"] and settings["pad"])
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _without_superseded(entries: dict[str, Entry]) -> dict[str, Entry]:
    """Leave out a batch's results of each recording that a scan has results of too, so that it is listed once."""
    if not any(entry.is_a_batchs for entry in entries.values()):
        return entries
    scanned = {digest for entry in entries.values() if not entry.is_a_batchs for digest in _digests(entry)}
    return {
        place: entry for place, entry in entries.items() if not entry.is_a_batchs or scanned.isdisjoint(_digests(entry))
    }


def _digests(entry: Entry) -> set[str]:
    """Collect what stands for each version of a recording. The earliest reports have only a stamp."""
    report = entry.recording.report
    versions = (report["fingerprint"], *entry.shorter)
    return {report["stamp"], *(version["digest"] for version in versions if version.get("digest"))}


def _signatures(copies: Copies) -> dict[str, str]:
    return {file.path: file.signature for file in copies.files if file.signature}


def _originals_first(file: Found) -> tuple[int, bool, int]:
    """Rank files. A copy may have lost the time in its name, and is dated later."""
    try:
        return -file.size, file.marks[0] is None, file.content.modified
    except OSError:
        return 0, True, 0


def _join(copies: Copies, file: Found) -> None:
    copies.files.append(file)
    if len(copies.files) > 1:
        source = copies.stored and copies.stored.recording.source
        copies.files.sort(key=lambda each: (-each.size, each.path != source))


class _Matcher:
    """A finder of files' recordings, which reads them. The fullest files must come first."""

    def __init__(self, stored: list[Copies], stamp_of: Callable[[Found], str]) -> None:
        self._stamp_of = stamp_of
        self._filed = defaultdict[tuple[str, object], list[Copies]](list)
        for copies in stored:
            assert copies.stored is not None
            recording = copies.stored.recording
            fingerprint = recording.report["fingerprint"]
            opening = fingerprint.get("opening")
            lookup = ("opening", opening) if opening else ("size", fingerprint.get("size"))
            for key in (*(("path", path) for path in {recording.source, *copies.stored.seen}), lookup):
                self._filed[key].append(copies)
            self._filed["name", recording.name].append(copies)

    def match(self, file: Found) -> Copies:
        file.is_newly_seen = True
        try:
            copies = next((each for each in self._candidates(file) if self._holds(file, each)), None)
            if copies is None:
                copies = Copies(None)
                opening = file.content.opening
                self._filed[("opening", opening) if opening else ("size", file.size)].append(copies)
        except OSError:
            copies = Copies(None)
        _join(copies, file)
        return copies

    def _candidates(self, file: Found) -> Iterator[Copies]:
        """Return the recordings that a file may be, the likeliest first."""
        yield from self._filed["path", file.path]
        yield from self._filed["name", file.clip.name]
        yield from self._filed["opening", file.content.opening]
        yield from self._filed["size", file.size]

    def _holds(self, file: Found, copies: Copies) -> bool:
        stored = copies.stored
        fullest = next(iter(copies.files), None)
        if not marks_agree(file.marks, stored.marks if stored else copies.files[0].marks):
            return False
        # The user has asked for the same footage to be looked at in two ways.
        if fullest is not None and fullest.settings != file.settings:
            return False
        if stored is not None and _is_a_stored_version(file, stored):
            return True
        if fullest is not None and fullest.size >= max(file.size, copies.stored_size or 0):
            return _is_part_of(file, fullest.content)
        assert stored is not None
        if (fingerprint := stored.recording.fingerprint) is None:
            return stored.recording.report["stamp"] == self._stamp_of(file)
        return fingerprint.begins(file.content) or _is_part_of_stored(file, Path(stored.recording.source), fingerprint)


def _is_a_stored_version(file: Found, stored: Entry) -> bool:
    records = (stored.recording.report["fingerprint"], *stored.shorter)
    versions = (Fingerprint.in_record(record) for record in records if record.get("size") == file.size)
    return any(version is not None and version.begins(file.content) for version in versions)


def _is_part_of(file: Found, longer: Content) -> bool:
    """Return whether a file is only the start of another.

    Every file of a camera may begin with a very short part. And one that cannot be played is to be reported.
    """
    is_telling = file.content.opening is not None or 0 < file.size == longer.size
    return is_telling and file.content.begins(longer) and not lacks_its_index(file.clip.path)


def _is_part_of_stored(file: Found, source: Path, fingerprint: Fingerprint) -> bool:
    """Return whether a file is the start of a stored recording.

    A report cannot tell what every shorter copy would hold, but the recording can, as long as it is there.
    """
    with suppress(OSError):
        if file.size < fingerprint.size and source != file.clip.path:
            longer = Content(source)
            return _is_part_of(file, longer) and fingerprint.begins(longer)
    return False
