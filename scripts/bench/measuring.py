"""What the benchmarks share: timing a process of its own."""

import os
import subprocess
import sys
import time
from typing import NamedTuple

RPCA_APP = [sys.executable, "-m", "rpca_app"]


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def measure(command: list[object], repeats: int = 1, **environment: str) -> Measured:
    """Return the best run by wall time, with its peak resident memory."""
    runs = []
    for _ in range(repeats):
        started = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), stdout=subprocess.PIPE, text=True, env=os.environ | environment
        )
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"{command} failed")
        kilobytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
        runs.append(Measured(time.perf_counter() - started, kilobytes / 1024, output))
    return min(runs)


def in_turn(*commands: list[object], rounds: int = 3) -> list[Measured]:
    """Return the best run of each. They take turns, so that a machine whose speed drifts treats them alike."""
    runs = [[measure(command) for command in commands] for _ in range(rounds)]
    return [min(own) for own in zip(*runs, strict=True)]
