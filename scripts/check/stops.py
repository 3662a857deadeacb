"""Stop `separate` and `batch` at random moments, and check that each run ends in time and spoils nothing.

python -m scripts.check.stops [--runs 300] [--seed 0] [--at-once 1]
"""

import argparse
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

LIMIT_SECONDS = 5
COMMANDS = ("separate", "batch")
COLD_SHARE = 0.15  # of the runs start with no compiled kernels
TIMED_FILES = ("report.json", "summary.json", "summary.csv")


class Trial(NamedTuple):
    number: int
    command: str
    stop: signal.Signals
    delay: float
    cold: bool


class Outcome(NamedTuple):
    was_running: bool
    seconds: float
    faults: list[str]


def draw_clip(path: Path) -> None:
    scene = np.random.default_rng(0).integers(40, 120, (64, 96), np.uint8)
    frames = np.repeat(scene[None], 60, axis=0)
    for step, frame in enumerate(frames):
        frame[24:40, step : step + 16] = 230
    np.save(path, frames)


def start(command: str, clip: Path, output: Path, cache: Path) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-m", "rpca_app", command, str(clip), "-o", str(output), "--overwrite", "-q"],
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache)},
        stderr=subprocess.PIPE,
        text=True,
    )


def run_whole(command: str, work: Path) -> float:
    """Make the earlier results, and return how long that took."""
    started = time.monotonic()
    process = start(command, work / "clip.npy", work / command, work / "cache")
    _, errors = process.communicate()
    if process.returncode:
        sys.exit(errors)
    return time.monotonic() - started


def spoiled(earlier: Path, output: Path) -> list[str]:
    """Return the files that differ. A run that published has written the same bytes again, but for its timings."""
    faults = []
    for file in filter(Path.is_file, earlier.rglob("*")):
        name = file.relative_to(earlier)
        try:
            content = (output / name).read_bytes()
            if file.suffix == ".json":
                json.loads(content)
            if not content or (file.name not in TIMED_FILES and content != file.read_bytes()):
                faults.append(f"{name} has changed")
        except (OSError, ValueError):
            faults.append(f"{name} is missing or cut")
    return faults


def is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def run_trial(trial: Trial, work: Path) -> Outcome:
    folder = work / str(trial.number)
    output = shutil.copytree(work / trial.command, folder / "results")
    process = start(trial.command, work / "clip.npy", output, (folder if trial.cold else work) / "cache")
    parent = psutil.Process(process.pid)
    time.sleep(trial.delay)
    family = [parent, *parent.children(recursive=True)]
    was_running = is_alive(parent)
    process.send_signal(trial.stop)
    sent = time.monotonic()
    while any(map(is_alive, family)) and time.monotonic() - sent < LIMIT_SECONDS:
        time.sleep(0.02)
    seconds = time.monotonic() - sent
    faults = []
    for member in filter(is_alive, family):
        faults.append(f"process {member.pid} outlived the limit")
        member.kill()
    _, errors = process.communicate()
    # Until Python has started and the handlers are in place, a stop is the interpreter's to report.
    is_early = "KeyboardInterrupt" in errors
    if not is_early and (process.returncode not in (0, -trial.stop) or "Traceback" in errors):
        faults.append(f"status {process.returncode}: {errors[-200:]!r}")
    faults += spoiled(work / trial.command, output)
    shutil.rmtree(folder)
    for fault in faults:
        print(f"{trial}: {fault}", flush=True)
    return Outcome(was_running, seconds, faults)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--at-once", type=int, default=1, help="runs at a time")
    arguments = parser.parse_args()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would pass on that it is ignored
    chance = random.Random(arguments.seed)
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        draw_clip(work / "clip.npy")
        run_whole("separate", work)  # compiles the kernels
        lengths = {command: run_whole(command, work) for command in COMMANDS}
        print("whole runs:", ", ".join(f"{name} {length:.1f} s" for name, length in lengths.items()), flush=True)
        trials = []
        for number in range(arguments.runs):
            command = chance.choice(COMMANDS)
            stop = chance.choice((signal.SIGINT, signal.SIGTERM))
            cold = chance.random() < COLD_SHARE
            delay = chance.uniform(0, lengths[command] * (2 if cold else 1))
            trials.append(Trial(number, command, stop, delay, cold))
        with ThreadPoolExecutor(arguments.at_once) as pool:
            outcomes = list(pool.map(lambda trial: run_trial(trial, work), trials))
    failed = sum(bool(outcome.faults) for outcome in outcomes)
    stopped = sum(outcome.was_running for outcome in outcomes)
    slowest = max(outcome.seconds for outcome in outcomes)
    print(f"{len(outcomes)} runs, {stopped} signalled while running, {failed} failed; slowest end {slowest:.2f} s")
    sys.exit(1 if failed else 0)


if __name__ == "__main__":
    main()
