"""Running tasks on this machine's cores."""

import queue
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor, as_completed

from rpca_app.jobs.batch.task import Task
from rpca_app.jobs.batch.worker import Worker, stop_workers
from rpca_app.jobs.options import parse_size
from rpca_app.runtime.process import available_memory
from rpca_app.runtime.stops import on_stop
from rpca_app.runtime.threads import thread_count

MEMORY_PER_JOB = 3 << 29  # what an HD clip may take


def default_jobs(max_memory: str | int | None) -> int:
    """Return one process a core, as far as memory goes: processes share the work better than threads."""
    each = MEMORY_PER_JOB if max_memory is None else parse_size(max_memory)
    return max(1, min(thread_count(), available_memory() // each))


def run_locally(
    tasks: list[Task], jobs: int, timeout: float, on_compile: Callable[[], None]
) -> Generator[tuple[Task, str | None]]:
    """Yield each task as it ends, with its error or None."""
    workers = [Worker(max(1, thread_count() // min(jobs, len(tasks)))) for _ in tasks[:jobs]]
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def run(task: Task) -> tuple[Task, str | None]:
        worker = idle.get()
        try:
            return task, worker.run(task, timeout, on_compile)
        finally:
            idle.put(worker)

    pool = ThreadPoolExecutor(len(workers))
    with on_stop(lambda: stop_workers(workers)):
        try:
            for future in as_completed([pool.submit(run, task) for task in tasks]):
                yield future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            stop_workers(workers)
            pool.shutdown()
