"""Ending the process on SIGINT and SIGTERM, whatever it is doing.

Nothing is raised: an exception can be swallowed by an import or a finaliser, or leave a library's lock held.
Instead the registered clean-ups run and the process dies of the signal. The first of these to get there ends it:

1. the signal handler, if the main thread is running Python;
2. a thread, if the main thread is in a native call;
3. a watchdog process, which kills it if that call holds the GIL or a clean-up hangs.
"""

import atexit
import ctypes
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
HANDLER_SECONDS = 0.5  # the handler goes first, because the main thread cannot move files while it runs

_clean_ups: list[Callable[[], object]] = []
_finishers: list[Callable[[], object]] = []
_ending = threading.Lock()


@contextmanager
def on_stop(clean_up: Callable[[], object]) -> Iterator[None]:
    """Call `clean_up` if the process is stopped within the block. It may run on any thread, at any moment."""
    _clean_ups.append(clean_up)
    try:
        yield
    finally:
        _clean_ups.remove(clean_up)


@contextmanager
def before_stop(finish: Callable[[], object]) -> Iterator[None]:
    """Call `finish` before any clean-up, for work whose usual end is a stop. No farewell is written then."""
    _finishers.append(finish)
    try:
        yield
    finally:
        _finishers.remove(finish)


def end_on_signals(farewell: str = "") -> None:
    """Install the handler alone, which is enough for a process whose parent kills it if it lingers."""
    for number in STOP_SIGNALS:
        signal.signal(number, lambda caught, frame: _end(caught, farewell))


def end_promptly_on_signals(farewell: str) -> None:
    # Python's C handler writes each signal's number here at once, without the GIL.
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.fileno(), warn_on_full_buffer=False)
    end_on_signals(farewell)
    watchdog = _start_watchdog(receiver)
    if watchdog is not None and watchdog.stdout is not None:
        receiver.close()
        receive = partial(os.read, watchdog.stdout.fileno(), 1)
    else:
        receive = partial(receiver.recv, 1)
    threading.Thread(target=_listen, args=(receive, farewell), daemon=True).start()
    atexit.register(_dismiss, sender, watchdog)


def _start_watchdog(signals: socket.socket) -> subprocess.Popen[bytes] | None:
    if os.name != "posix":
        return None
    script = Path(__file__).with_name("watchdog.py")
    try:
        return subprocess.Popen(
            [sys.executable, "-I", "-S", str(script), str(os.getpid())],
            stdin=signals.fileno(),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # out of reach of Ctrl-C
        )
    except OSError:  # a limit on processes is no reason to refuse the work
        return None


def _dismiss(sender: socket.socket, watchdog: subprocess.Popen[bytes] | None) -> None:
    signal.set_wakeup_fd(-1)
    sender.close()
    if watchdog is not None:
        watchdog.kill()
        watchdog.wait()


def _listen(receive: Callable[[], bytes], farewell: str) -> None:
    with suppress(OSError):
        while received := receive():
            if received[0] in STOP_SIGNALS:
                time.sleep(HANDLER_SECONDS)
                _end(received[0], farewell)


def _end(number: int, farewell: str) -> None:
    if threading.current_thread() is threading.main_thread():
        for each in STOP_SIGNALS:  # a second Ctrl-C must not break into the clean-ups
            signal.signal(each, lambda caught, frame: None)
    with _ending:
        for finish in _finishers[:]:
            farewell = ""
            finish()
        for clean_up in _clean_ups[::-1]:
            with suppress(Exception):  # what is left is the next run's to remove
                clean_up()
        with suppress(OSError):
            os.write(2, farewell.encode())  # `print` may be what was interrupted
        _die_of(number)


def _die_of(number: int) -> None:
    """End by the signal itself, since only then does a shell end its loop."""
    if os.name == "posix":
        ctypes.CDLL(None).signal(number, None)  # the default action; Python lets only the main thread set it
        signal.raise_signal(number)
    os._exit(128 + number)  # Windows, or a container's first process, which no default action ends
