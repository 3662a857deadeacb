"""The end of a child process whose parent was killed, or stopped before it knew of the child."""

import os
import threading
import time
from contextlib import suppress

import psutil

POLL_SECONDS = 0.2


def exit_with(parent: int) -> None:
    """Start a thread that ends this process once the process with the id `parent` has ended."""
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _exit_after(parent: int) -> None:
    with suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(POLL_SECONDS)
    os._exit(1)
