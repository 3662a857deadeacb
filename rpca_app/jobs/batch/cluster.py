"""Running tasks on a Dask cluster whose workers see the same files at the same paths."""

import logging
import os
import queue
from collections.abc import Callable, Generator
from itertools import islice

from rpca_app.errors import RpcaError, cause
from rpca_app.jobs.batch.task import Task
from rpca_app.jobs.batch.worker import Worker
from rpca_app.threads import THREADS_VARIABLE, thread_count

CONNECT_SECONDS = 10
_idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()


def separate_clip(task: Task) -> str | None:
    """Runs on a Dask worker, which keeps a child process for each of its threads."""
    try:
        worker = _idle.get_nowait()
    except queue.Empty:
        worker = Worker(thread_count() if THREADS_VARIABLE in os.environ else 1)
    try:
        return worker.run(task)
    finally:
        _idle.put(worker)


def run_on_cluster(
    tasks: list[Task], address: str, jobs: int | None, notify: Callable[[str], None]
) -> Generator[tuple[Task, str | None]]:
    """Each task as it ends, with its error or None. At most `jobs` are handed out at a time."""
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise RpcaError('--scheduler needs Dask: install with pip install ".[cluster]"') from error
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RpcaError(f"{address}: cannot reach the scheduler: {cause(error)}") from error
    with client:
        if not client.nthreads():
            notify(f"{address}: waiting for a worker to join")
        waiting, running, ended = iter(tasks), {}, as_completed(loop=client.loop)

        def hand_out(count: int | None) -> None:
            for task in islice(waiting, count):
                future = client.submit(separate_clip, task, pure=False)
                running[future.key] = task
                ended.add(future)

        hand_out(jobs)
        for future in ended:
            task = running.pop(future.key)
            if future.status == "cancelled" or client.status != "running":
                raise RpcaError(f"{address}: the scheduler was lost; run the same command again to resume")
            try:
                outcome = future.result()
            except Exception as error:  # Dask gave up after several workers died on it
                outcome = f"{task.source}: {type(error).__name__}: {cause(error)}"
            yield task, outcome
            hand_out(1)
