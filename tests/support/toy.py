"""Tiny real videos whose frames say where their events are, so that an archive can be tested without separating any.

All else is the product's: the plan, the worker's checks, the clock time, the swap of results, the index and the lists.
"""

import os
import random
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

from night import listed

from rpca_app.jobs.batch import child
from rpca_app.jobs.clip.reading.clock_time import clock_time_of
from rpca_app.jobs.report.record import new_report
from rpca_app.jobs.results.folder import result_folder
from rpca_app.media.inputs import open_source

HEADER = b"YUV4MPEG2 W16 H16 F1:1 Cmono\n"
FRAME = b"FRAME\n"


def frames(seed, seconds, events):
    """One a second. `events` gives the number that a frame shows, by its second."""
    rng = random.Random(seed)
    return b"".join(FRAME + events.get(second, 0).to_bytes(2) + rng.randbytes(254) for second in range(seconds))


def record(path, began, events, seconds=30, seed=None):
    """With the same seed, a longer recording begins with the bytes of a shorter one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(HEADER + frames(f"{began} {path.name}" if seed is None else seed, seconds, events))
    os.utime(path, (began + seconds,) * 2)
    return path


class Job:
    def __init__(self, source, options, progress, recorded):
        self._source, self._options = open_source(Path(source), Fraction(1)), options
        self._recorded = recorded or clock_time_of(self._source, options)

    def to_folder(self, path, *, overwrite, batch):
        numbers = {frame.number: int.from_bytes(frame.samples[:2].tobytes()) for frame in self._source.frames()}
        events = [
            {"start": second, "end": second + 1, "duration": 1, "peak_area": 1, "thumbnail": f"{number}.jpg"}
            for second, number in numbers.items()
            if number
        ]
        with result_folder(path, [], [], overwrite) as folder:
            for event in events:
                folder.stage(event["thumbnail"]).write_text("a picture")
            folder.stage_csv("events.csv", ["start"], events)
            folder.stage_json("report.json", self._report(len(numbers), events) | {"batch": batch})

    def _report(self, seconds, events):
        return new_report(
            name=self._source.name,
            frames=seconds,
            shape=(16, 16),
            duration=seconds,
            warnings=list(self._recorded.doubts),
            settings=self._options.record(),
            events=events,
            possible_events=[],
            outages=[],
            recorded=self._recorded.record(),
            activity={"start": 0, "step": seconds, "peaks": [0]},
        )


def use_for_scans(monkeypatch, before_each=lambda task: None):
    """Has tasks done in this process. Returns a list that gains the source of each."""
    sources = []

    def run_here(tasks, jobs, timeout, on_compile):
        for task in tasks:
            sources.append(task.source)
            before_each(task)
            yield task, child._attempt(task, SimpleNamespace(progress=None))

    monkeypatch.setattr("rpca_app.jobs.batch.work.run_locally", run_here)
    monkeypatch.setattr("rpca_app.jobs.clip.planes.clip_job", Job)
    return sources


def numbers_in(folder):
    """Of the events that are listed, each of which must still have its picture."""
    pictures = [folder / row["thumbnail"] for row in listed(folder)]
    assert all(picture.is_file() for picture in pictures)
    return [int(picture.stem) for picture in pictures]
