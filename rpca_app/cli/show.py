"""Messages and progress, on stderr."""

import math
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rpca_app.runtime.stops import on_stop

COMPILING = "compiling the kernels for this machine; later runs skip this"
SECONDS_BETWEEN_LINES = 10
CREDENTIALS = re.compile(r"\b((?:rtsps?|https?):/+)\S*@", re.IGNORECASE)  # of an address that a message repeats
ERASE_LINE_AND_SHOW_CURSOR = b"\r\x1b[2K\x1b[?25h"


def printable(text: str) -> str:
    """Return a text that is safe to print, since a file's name may hold line breaks or terminal escapes."""
    return "".join(mark if mark.isprintable() else ascii(mark)[1:-1] for mark in text)


def say(message: str) -> None:
    print(printable(CREDENTIALS.sub(r"\1", message)), file=sys.stderr, flush=True)


def warn(name: object, warnings: list[str]) -> None:
    for warning in warnings:
        say(f"rpca-app: warning: {name}: {warning}")


def _span(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{rest:02d}"


class TimeLeft:
    """The time left, at the pace of the steps in which nothing was compiled."""

    def __init__(self, started: float) -> None:
        self._last_time = started
        self._last_share = 0.0
        self._timed_seconds = self._timed_share = 0.0
        self._is_skipping = False

    def skip_step(self) -> None:
        self._is_skipping = True

    def after(self, share: float, now: float) -> float | None:
        if not self._is_skipping:
            self._timed_seconds += now - self._last_time
            self._timed_share += share - self._last_share
        self._last_time = now
        self._last_share = share
        self._is_skipping = False
        return self._timed_seconds * (1 - share) / self._timed_share if self._timed_share > 0 else None


@contextmanager
def progress_bar(quiet: bool) -> Iterator[Callable[[str, float], None]]:
    """Yield a callback for (label, share done). A terminal gets a bar; a log gets a line now and then."""
    if quiet:
        yield lambda label, share: None
        return
    estimate = TimeLeft(time.monotonic())
    notices = [COMPILING]
    with _bar() if sys.stderr.isatty() else _lines() as draw:

        def update(label: str, share: float) -> None:
            if label == "compiling":
                estimate.skip_step()
                if notices:
                    say(notices.pop())
                return
            left = estimate.after(share, time.monotonic())
            draw(label, share, "" if left is None else f"{_span(left)} left")

        yield update


@contextmanager
def _bar() -> Iterator[Callable[[str, float, str], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TextColumn("{task.fields[left]}"),
    )
    with (
        on_stop(lambda: os.write(2, ERASE_LINE_AND_SHOW_CURSOR)),
        Progress(
            *columns, console=Console(stderr=True), transient=True, refresh_per_second=5, redirect_stdout=False
        ) as bar,
    ):
        task = bar.add_task("starting", total=1.0, left="")
        yield lambda label, share, left: bar.update(task, description=label, completed=share, left=left)


@contextmanager
def _lines() -> Iterator[Callable[[str, float, str], None]]:
    due = time.monotonic() + SECONDS_BETWEEN_LINES

    def draw(label: str, share: float, left: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            say(f"{label}: {share:.0%}" + (f", {left}" if left else ""))
            due = time.monotonic() + SECONDS_BETWEEN_LINES

    yield draw


@contextmanager
def solve_progress(quiet: bool) -> Iterator[Callable[[int, Any], None]]:
    """Yield a callback for `decompose`. The iterations left are unknown, so the bar shows the residual's digits."""
    from rpca_app.runtime.jit import on_compile

    with progress_bar(quiet) as update, on_compile(lambda: update("compiling", 0.0)):
        yield lambda count, row: update(
            f"iteration {count}, rank {row.rank}", min(0.95, max(0.0, -math.log10(row.residual + 1e-300) / 8))
        )
