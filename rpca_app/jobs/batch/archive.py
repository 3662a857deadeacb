"""The results that earlier scans left in a folder, and where new ones go so that none of those is lost."""

import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

from rpca_app.jobs.batch.discover import RESULTS_SUFFIX, Clip
from rpca_app.jobs.batch.recordings import Recording
from rpca_app.jobs.batch.task import read_report
from rpca_app.media.clock.recorded import when_recorded

SAME_START = 2  # seconds


class Archive:
    def __init__(self, folder: Path) -> None:
        self.recordings = {recording.clip.results: recording for recording in _stored(folder)}
        self._taken = set(self.recordings)
        self._by_file_name = defaultdict[str, list[Recording]](list)
        for recording in self.recordings.values():
            self._by_file_name[recording.clip.path.name].append(recording)

    def placed(self, clip: Clip, time_format: str | None) -> Clip:
        """Where its results already are; else in a new place, since recorders use names again."""
        for earlier in self._by_file_name[clip.path.name]:
            if _is_same(earlier, clip, time_format):
                self._by_file_name[clip.path.name].remove(earlier)
                return earlier.clip._replace(path=clip.path)
        places = (clip._replace(repeat=repeat) for repeat in count(1))
        free = next(place for place in places if place.results not in self._taken)
        self._taken.add(free.results)
        return free


def _is_same(earlier: Recording, clip: Clip, time_format: str | None) -> bool:
    """It may have been moved, copied or added to since."""
    stored, state = earlier.clip, earlier.report["batch"]
    try:
        status = clip.path.stat()
    except OSError:
        return stored.path == clip.path
    has_same_size = state.get("size") == status.st_size
    if stored.path != clip.path:
        is_namesake = f"/{stored.name}".endswith(f"/{clip.name}") or f"/{clip.name}".endswith(f"/{stored.name}")
        return has_same_size and is_namesake and not stored.path.exists()
    if has_same_size and state.get("modified") == status.st_mtime_ns:
        return True
    began = when_recorded(clip.path, earlier.report["settings"].get("time_format") or time_format)
    if began.timestamp is None or earlier.began is None:
        return True
    return abs(began.timestamp - earlier.began) <= SAME_START or (has_same_size and began.source == "modified")


def _stored(folder: Path) -> Iterator[Recording]:
    for parent, children, _ in os.walk(folder):
        for child in [child for child in children if child.endswith(RESULTS_SUFFIX)]:
            results = Path(parent, child)
            with suppress(KeyError, TypeError, ValueError):  # not the results of a batch
                report = read_report(results)
                source = Path(report["batch"]["source"])
                yield Recording.done(Clip.with_results(source, results.relative_to(folder).as_posix()), report)
                children.remove(child)
