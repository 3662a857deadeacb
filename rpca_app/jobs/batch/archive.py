"""The results that earlier scans left in a folder, and where new ones go so that none of those is lost."""

import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

from rpca_app.jobs.batch.discover import RESULTS_SUFFIX, Clip
from rpca_app.jobs.batch.recordings import Recording
from rpca_app.jobs.batch.task import fingerprint, read_report
from rpca_app.media.clock.names import time_in_name
from rpca_app.media.clock.recorded import when_recorded

SAME_START = 2  # seconds


class Archive:
    def __init__(self, folder: Path) -> None:
        self.recordings = {recording.clip.results: recording for recording in _stored(folder)}
        self._taken = set(self.recordings)
        self._by_path = defaultdict[Path, list[Recording]](list)
        self._by_size = defaultdict[int | None, list[Recording]](list)
        for recording in self.recordings.values():
            self._by_path[recording.clip.path].append(recording)
            self._by_size[recording.report["batch"].get("size")].append(recording)
        self._claimed = set[str]()

    def placed(self, clip: Clip, time_format: str | None) -> Clip:
        """Where its results already are; else in a new place, since recorders use names again."""
        earlier = next(
            (each for each in self._namesakes(clip, time_format) if each.clip.results not in self._claimed), None
        )
        if earlier is None:
            places = (clip._replace(repeat=repeat) for repeat in count(1))
            place = next(place for place in places if place.results not in self._taken)
        else:
            place = earlier.clip._replace(path=clip.path)
        self._taken.add(place.results)
        self._claimed.add(place.results)
        return place

    def _namesakes(self, clip: Clip, time_format: str | None) -> Iterator[Recording]:
        """The stored recordings that this may be, the surest first. It may have grown, or been moved or copied."""
        here = self._by_path[clip.path]
        try:
            status = clip.path.stat()
        except OSError:
            yield from here
            return
        yield from (earlier for earlier in here if earlier.report["batch"].get("modified") == status.st_mtime_ns)
        content = fingerprint(clip.path)
        for earlier in self._by_size[status.st_size]:
            if earlier.report["batch"].get("content") == content and _has_moved(earlier, clip, status.st_mtime_ns):
                yield earlier
        yield from (earlier for earlier in here if _begins_alike(earlier, clip, time_format))


def _has_moved(earlier: Recording, clip: Clip, modified: int) -> bool:
    """Of a recording with the same content: whether it is this one, and no other of the same looks."""
    stored = earlier.clip
    if stored.path == clip.path or stored.name == clip.name:
        return True
    if stored.path.exists():
        return False
    if (named := time_in_name(clip.path)) is not None:
        return named == time_in_name(stored.path)
    return bool(earlier.report["batch"]["modified"] == modified or stored.path.name == clip.path.name)


def _begins_alike(earlier: Recording, clip: Clip, time_format: str | None) -> bool:
    began = when_recorded(clip.path, earlier.report["settings"].get("time_format") or time_format).timestamp
    return began is None or earlier.began is None or abs(began - earlier.began) <= SAME_START


def _stored(folder: Path) -> Iterator[Recording]:
    for parent, children, _ in os.walk(folder):
        for child in [child for child in children if child.endswith(RESULTS_SUFFIX)]:
            results = Path(parent, child)
            with suppress(KeyError, TypeError, ValueError):  # not the results of a batch
                report = read_report(results)
                source = Path(report["batch"]["source"])
                yield Recording.done(Clip.with_results(source, results.relative_to(folder).as_posix()), report)
                children.remove(child)
