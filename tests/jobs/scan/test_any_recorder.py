"""A recorder and its owner do as they please between scans, and no event is lost, doubled or moved in time."""

import os
import random
import shutil
from dataclasses import dataclass, field
from datetime import datetime
from itertools import count
from zoneinfo import ZoneInfo

import pytest
import toy
from night import listed

from rpca_app.jobs.review.index import INDEX

ZONE = ZoneInfo("America/New_York")
CHANGES = {"forward": "2024-03-10T07:00Z", "back": "2024-11-03T06:00Z"}
STEPS, STEP_SECONDS, LONGEST = 36, 360, 240


@dataclass(eq=False)
class Footage:
    began: int
    seconds: int = 0
    events: dict[int, int] = field(default_factory=dict)
    was_scanned: bool = False


class World:
    """Knows what each file holds without reading it."""

    def __init__(self, folder, rng, now):
        self.folder, self.rng, self.now = folder, rng, now
        self.files = {}  # the footage in each, and how many of its seconds
        self.originals = set()
        self.numbers = count(1)
        self.truth = {}  # the time of each event that some scan could see

    def add(self):
        wall = datetime.fromtimestamp(self.now, ZONE)
        names = [f"door/{wall:%Y%m%d_%H%M%S}", f"gate/{wall:%d%m%y_%H%M%S}", f"yard/{self.now}", f"ring/{self.now % 3}"]
        self._write(self.folder / f"{self.rng.choice(names)}.y4m", Footage(self.now))

    def overwrite(self):
        untimed = [path for path in self.files if len(path.stem) < 10]
        if untimed:
            self._write(self.rng.choice(untimed), Footage(self.now))

    def grow(self):
        growing = [path for path in self.files if path in self.originals and self.files[path][1] < LONGEST]
        if growing:
            path = self.rng.choice(growing)
            self._write(path, self.files[path][0])

    def rename(self):
        path, target = self._any_file(), self._new_name()
        path.rename(target)
        self.files[target] = self.files.pop(path)
        self.originals ^= {path, target} if path in self.originals else set()

    def copy(self):
        path = self._any_file()
        target = self.rng.choice([self._new_name(), self._new_name().with_suffix("") / path.name])
        target.parent.mkdir(exist_ok=True)
        shutil.copy2(path, target)
        self.files[target] = self.files[path]
        if self.files[path][0].was_scanned and self.rng.random() < 0.7:
            os.utime(target, (self.now + 86400,) * 2)

    def delete(self):
        path = self._any_file()
        path.unlink()
        del self.files[path]
        self.originals.discard(path)

    def note_scan(self):
        for footage, seconds in self.files.values():
            footage.was_scanned = True
            self.truth |= {number: footage.began + at for at, number in footage.events.items() if at < seconds}

    def _write(self, path, footage):
        footage.events[footage.seconds + self.rng.randrange(5, 20)] = next(self.numbers)
        footage.seconds += self.rng.choice([30, 30, 45])
        toy.record(path, footage.began, footage.events, footage.seconds, seed=footage.began)
        if footage.was_scanned:  # a recorder's writing lags behind its frames
            os.utime(path, (footage.began + footage.seconds + self.rng.uniform(0, 20),) * 2)
        self.files[path] = footage, footage.seconds
        self.originals.add(path)

    def _any_file(self):
        if not self.files:
            self.add()
        return self.rng.choice(list(self.files))

    def _new_name(self):
        folder = self.folder / self.rng.choice(["door", "kept", "backup"])
        folder.mkdir(exist_ok=True)
        return folder / f"fox{next(self.numbers)}.y4m"


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("seed", range(int(os.environ.get("RPCA_APP_TEST_SEEDS", 5))))
def test_no_event_is_lost_doubled_or_moved(cli, set_zone, monkeypatch, tmp_path, change, seed):
    set_zone(ZONE.key)
    scanned = toy.use_for_scans(monkeypatch)
    rng, out = random.Random(f"{change} {seed}"), tmp_path / "out"
    world = World(tmp_path / "in", rng, int(datetime.fromisoformat(CHANGES[change]).timestamp()) - 5400)
    for step in range(STEPS):
        world.now += STEP_SECONDS + rng.randrange(3)
        actions = [world.add, world.overwrite, world.grow, world.rename, world.copy, world.delete]
        (rng.choices(actions, [3, 2, 3, 2, 3, 2])[0] if step else world.add)()
        if step and step < STEPS - 1 and rng.random() < 0.6:
            continue
        if rng.random() < 0.3:
            (out / INDEX).unlink(missing_ok=True)
        outcome = cli("scan", "in", "-o", "out", "-q")
        world.note_scan()
        assert outcome.status == 0, outcome.err
        assert toy.numbers_in(out) == sorted(world.truth, key=world.truth.get)
        for row, timestamp in zip(listed(out), sorted(world.truth.values()), strict=True):
            true = datetime.fromtimestamp(timestamp, ZONE).isoformat(timespec="milliseconds")
            assert (row["time_with_offset"], row["time"]) == (true, true[:-6])
    before, scanned[:] = listed(out), []
    (out / INDEX).unlink()
    cli("scan", "in", "-o", "out")
    assert (listed(out), scanned) == (before, [])
