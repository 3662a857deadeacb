"""A script that kills its parent if a stop has not ended it in time.

It reads the numbers of the parent's signals on stdin, and passes them on to the parent's thread on stdout.
"""

import os
import select
import signal
import sys
import time

GRACE_SECONDS = 3.5


def watch(parent: int) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # systemd and Slurm signal every process of a job
    while received := os.read(0, 1):
        if received[0] in (signal.SIGINT, signal.SIGTERM):
            os.write(1, received)
            if not _input_ends_within(GRACE_SECONDS) and os.getppid() == parent:
                os.kill(parent, signal.SIGKILL)
            return


def _input_ends_within(seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while select.select([0], [], [], max(0, deadline - time.monotonic()))[0]:
        if not os.read(0, 1):
            return True
    return False


if __name__ == "__main__":
    watch(int(sys.argv[1]))
