"""The process and its machine. Only the command line and batch workers change settings, never the library."""

import atexit
import ctypes
import gc
import os
import sys
from contextlib import suppress
from typing import TextIO

from rpca_app.runtime.quotas import memory_quota

M_TRIM_THRESHOLD = -1
M_MMAP_THRESHOLD = -3
M_ARENA_MAX = -8


def available_memory() -> int:
    import psutil

    return int(min(psutil.virtual_memory().available, memory_quota()))


def give_back_memory() -> None:
    """Undo the hoarding that `tune_process` allows, which a run of hours would otherwise show as slow growth."""
    gc.collect()
    if sys.platform == "linux":
        with suppress(AttributeError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)  # free pages in the midst of the heap too


def reserved_stdout() -> TextIO:
    """Return the standard output, for a program to read. Whatever else is printed goes to the standard error.

    LAPACK, for one, prints a complaint whenever PROPACK loses its way, which the solver then makes up for.
    """
    stream = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding)
    os.dup2(2, 1)
    return stream


def tune_process() -> None:
    """Call before NumPy is imported."""
    # Work is spread over threads tile by tile, so these libraries' own pools would only compete.
    for name in ("OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
        os.environ.setdefault(name, "1")
    # The imports make a great many objects, which the collector would otherwise walk again and again.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # A thread that comes back from a decoder or a kernel would otherwise wait 5 ms for its turn.
    sys.setswitchinterval(2e-4)
    os.environ.setdefault("OPENCV_LOG_LEVEL", "SILENT")
    if sys.platform == "linux":
        # glibc hands each freed frame back to the system, and faulting its pages in again costs more
        # than the arithmetic on it.
        with suppress(AttributeError):  # another C library
            set_option = ctypes.CDLL(None).mallopt
            set_option(M_MMAP_THRESHOLD, 32 << 20)
            set_option(M_TRIM_THRESHOLD, 128 << 20)
            set_option(M_ARENA_MAX, 1)  # or each thread keeps a hoard of its own
