"""Running tasks on a Dask cluster whose workers see the same files at the same paths."""

import os
import queue
from collections.abc import Callable, Generator
from contextlib import suppress
from itertools import islice
from typing import Any

from rpca_app.errors import RpcaError, cause
from rpca_app.jobs.batch.scheduler import connect
from rpca_app.jobs.batch.task import Task
from rpca_app.jobs.batch.worker import Worker
from rpca_app.runtime.threads import THREADS_VARIABLE, thread_count

CLOSE_SECONDS = 2
_idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()


def separate_clip(task: Task, timeout: float) -> str | None:
    """Separate a clip on a Dask worker, which keeps a child process for each of its threads."""
    try:
        worker = _idle.get_nowait()
    except queue.Empty:
        worker = Worker(thread_count() if THREADS_VARIABLE in os.environ else 1)
    try:
        return worker.run(task, timeout)
    finally:
        _idle.put(worker)


def run_on_cluster(
    tasks: list[Task], address: str, jobs: int | None, timeout: float, notify: Callable[[str], None]
) -> Generator[tuple[Task, str | None]]:
    """Yield each task as it ends, with its error or None. At most `jobs` are handed out at a time."""
    client, mismatch = connect(address)
    try:
        if not client.nthreads():
            notify(f"{address}: waiting for a worker to join")
        yield from _outcomes(client, tasks, jobs, timeout, mismatch)
    except Exception as error:  # Dask has many names for a lost connection
        advice = mismatch or "run the same command again to resume"
        raise RpcaError(f"{address}: the scheduler was lost; {advice}") from error
    finally:
        with suppress(Exception):
            client.close(timeout=CLOSE_SECONDS)


def _outcomes(
    client: Any, tasks: list[Task], jobs: int | None, timeout: float, mismatch: str | None
) -> Generator[tuple[Task, str | None]]:
    from distributed import as_completed

    waiting = iter(tasks)
    running: dict[str, Task] = {}
    ended = as_completed(loop=client.loop)

    def hand_out(count: int | None) -> None:
        for task in islice(waiting, count):
            future = client.submit(separate_clip, task, timeout, pure=False)
            running[future.key] = task
            ended.add(future)

    hand_out(jobs)
    for future in ended:
        task = running.pop(future.key)
        if future.status == "cancelled" or client.status != "running":
            raise ConnectionError
        try:
            outcome = future.result()
        except Exception as error:  # Dask gave up after several workers died on it
            outcome = f"{task.source}: {type(error).__name__}: {cause(error)}"
            outcome += f"; {mismatch}" if mismatch else ""
        yield task, outcome
        hand_out(1)
