"""A child process that separates clips one after another, so that a crash takes only one clip with it.

Tasks and answers are lines of JSON on its standard streams. It is a plain subprocess because Dask's
workers may not start `multiprocessing` children.
"""

import json
import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

from rpca_app.jobs.batch.task import Task
from rpca_app.runtime.threads import THREADS_VARIABLE

# The child imports the very package that its parent did.
BOOT = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from rpca_app.jobs.batch import child; child.serve(int(sys.argv[2]))"
)
ATTEMPTS = 2
CLEAN_UP_SECONDS = 2
TICK_SECONDS = 0.25


class _Stalled(Exception):
    """The child has sent no heartbeat for too long."""


class Worker:
    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._stopped = False
        self._child: _Child | None = None

    def run(self, task: Task, timeout: float, on_compile: Callable[[], None] = lambda: None) -> str | None:
        """Return the error, or None if the clip is done.

        A first death may not be the clip's fault, so it is retried.
        """
        status = None
        for _ in range(ATTEMPTS):
            if self._stopped:
                break
            child = self._child = self._child or _Child(self._threads)
            child.send(task)
            try:
                while (answer := child.receive(timeout)) is not None:
                    if "error" in answer:
                        return answer["error"]
                    if answer["stage"] == "compiling":
                        on_compile()
            except _Stalled:
                self._discard(child)
                return f"{task.source}: made no progress for {timeout:g} s; if it is only slow, raise --timeout"
            status = self._discard(child)
        ending = f"was killed by signal {-status}" if status and status < 0 else f"exited with status {status}"
        return f"{task.source}: its worker process {ending}, twice; it may have run out of memory"

    def retire(self) -> subprocess.Popen[str] | None:
        """Start nothing more, and return the process that is left to end."""
        self._stopped = True
        child = self._child
        return None if child is None else child.process

    def _discard(self, child: "_Child") -> int | None:
        status = child.close()
        self._child = None
        return status


def stop_workers(workers: list[Worker]) -> None:
    """End the clips in hand, which clean up after themselves. It is safe to call from any thread."""
    _end([process for worker in workers if (process := worker.retire()) is not None])


def _end(processes: list[subprocess.Popen[str]]) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + CLEAN_UP_SECONDS
    for process in processes:
        try:
            process.wait(max(0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            process.kill()


class _Child:
    def __init__(self, threads: int) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", BOOT, json.dumps(list(map(str, sys.path))), str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            env={**os.environ, THREADS_VARIABLE: str(threads), "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C goes to the batch, which then stops its workers
        )
        self._answers: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
        threading.Thread(target=self._collect, args=(self.process.stdout,), daemon=True).start()

    def send(self, task: Task) -> None:
        with suppress(OSError):  # its death shows in `receive`
            print(json.dumps(task), file=self.process.stdin, flush=True)

    def receive(self, timeout: float) -> dict[str, Any] | None:
        """Return the next answer, or None if the process has died."""
        silence = 0.0
        # Ticks are counted, not the clock, so that a batch that was suspended does not blame its clips.
        while timeout == 0 or silence < timeout:
            with suppress(queue.Empty):
                return self._answers.get(timeout=TICK_SECONDS)
            silence += TICK_SECONDS
        raise _Stalled

    def close(self) -> int | None:
        """Return the exit status, or None if it is stuck in the system, as on a lost network drive."""
        _end([self.process])
        assert self.process.stdin is not None
        with suppress(OSError):
            self.process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(CLEAN_UP_SECONDS)
        return self.process.returncode

    def _collect(self, stream: IO[str]) -> None:
        with suppress(OSError, ValueError), stream:
            for line in stream:
                self._answers.put(json.loads(line))
        self._answers.put(None)
