"""One pool of threads for kernels that release the GIL.

Numba's own thread pool cannot be entered from two threads at once, and would compete with the BLAS
pool. So work is cut into tiles here, and each tile runs its kernel and its BLAS calls on one thread.
"""

import math
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import cache
from itertools import islice, pairwise
from typing import Any, TypeVar

from rpca_app.runtime.quotas import core_quota

T = TypeVar("T")

THREADS_VARIABLE = "RPCA_APP_THREADS"
TILE_ENTRIES = 1 << 16  # so that a tile of each of the solver's matrices stays in the cache


_core_quota = cache(core_quota)  # it reads files, and is asked for at every tile


def core_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, _core_quota()))


def thread_count() -> int:
    asked = os.environ.get(THREADS_VARIABLE, "")
    return int(asked) if asked.isdecimal() and int(asked) > 0 else core_count()


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Return a pool for each process, because a forked child inherits a pool but not its threads."""
    return ThreadPoolExecutor(thread_count(), thread_name_prefix="rpca")


def give_way() -> None:
    """Lower this thread's priority, so that the one which feeds it is never kept waiting. Only Linux can."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(5)


def tiles(length: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def row_tiles(shape: tuple[int, ...]) -> list[slice]:
    """Return runs of a matrix's rows: tall enough for BLAS to be efficient, yet two even for a square matrix.

    They do not depend on the number of threads, so neither does the rounding.
    """
    rows, columns = shape
    return tiles(rows, max(TILE_ENTRIES // columns, min(columns, math.ceil(rows / 2))))


def share(work: Callable[[list[Any]], T], items: list[Any]) -> list[T]:
    """Give each thread one run of consecutive items; return the results in order."""
    count = min(thread_count(), len(items))
    if count <= 1 or threading.current_thread().name.startswith("rpca_"):
        return [work(items)]
    edges = [len(items) * part // count for part in range(count + 1)]
    first, *others = (items[start:stop] for start, stop in pairwise(edges))
    futures = [_pool(os.getpid()).submit(work, run) for run in others]
    try:
        return [work(first), *(future.result() for future in futures)]
    except Exception:  # not Ctrl-C, which may have left a lock held that the other threads wait for
        wait(futures)
        raise


def each(work: Callable[[Any], T], items: Any) -> list[T]:
    """Return what `map` would, worked out on threads."""
    runs = share(lambda run: [work(item) for item in run], list(items))
    return [result for run in runs for result in run]


def mapped(work: Callable[[Any], T], items: Iterator[Any], depth: int) -> Generator[T]:
    """Map lazily with up to `depth` items in work, so that it runs beside what makes them and what takes them."""
    if thread_count() == 1:
        yield from map(work, items)
        return
    # Not the shared pool, where they would queue in front of the work that makes the next items.
    threads = ThreadPoolExecutor(thread_count() - 1, thread_name_prefix="rpca")
    coming = deque[Future[T]]()
    try:
        for item in items:
            coming.append(threads.submit(work, item))
            if len(coming) > depth:
                yield coming.popleft().result()
        while coming:
            yield coming.popleft().result()
    finally:
        threads.shutdown(cancel_futures=True)


def prefetched(items: Iterator[T], depth: int) -> Generator[T]:
    """Yield the same items, made up to `depth` ahead on a thread of their own. Close it before closing `items`."""
    if thread_count() == 1:
        yield from items
        return
    thread = ThreadPoolExecutor(1, thread_name_prefix="prefetch")
    end = object()
    try:
        coming = deque(thread.submit(next, items, end) for _ in range(depth))
        while (item := coming.popleft().result()) is not end:
            coming.append(thread.submit(next, items, end))
            yield item  # type: ignore[misc]
    finally:
        thread.shutdown(cancel_futures=True)


def shared(items: Iterator[T]) -> tuple[Iterator[T], Iterator[T]]:
    """Split items as `tee` does, but for two threads. An item is let go as soon as both have had it."""
    lock = threading.Lock()
    queues = (deque[T](), deque[T]())

    def reader(own: deque[T]) -> Iterator[T]:
        while True:
            with lock:
                for item in islice(items, 0 if own else 1):
                    for queue in queues:
                        queue.append(item)
            if not own:
                return
            yield own.popleft()

    return reader(queues[0]), reader(queues[1])


class _BlasLimit:
    """A limit that counts its users, so that overlapping solves restore the caller's setting once, at the end."""

    lock = threading.Lock()
    users = 0
    controller: Any = None
    limiter: Any = None


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    with _BlasLimit.lock:
        if _BlasLimit.controller is None:
            import scipy.linalg  # noqa: F401  (the controller sees only libraries already loaded)
            from threadpoolctl import ThreadpoolController

            _BlasLimit.controller = ThreadpoolController()
        if _BlasLimit.users == 0:
            _BlasLimit.limiter = _BlasLimit.controller.limit(limits=1, user_api="blas")
        _BlasLimit.users += 1
    try:
        yield
    finally:
        with _BlasLimit.lock:
            _BlasLimit.users -= 1
            if _BlasLimit.users == 0:
                _BlasLimit.limiter.restore_original_limits()
