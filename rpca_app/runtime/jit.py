"""How kernels are compiled: without the GIL, free to vectorise, and cached where that is possible."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.extending import is_jitted, register_jitable

from rpca_app.runtime.kernel_cache import remove_damaged, write_checksums
from rpca_app.runtime.stack import call_with_room

_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": True, "error_model": "numpy"}
_cache_folders: dict[Callable[..., Any], Path] = {}


def kernel(function: Callable[..., Any]) -> Any:
    dispatcher = _cached_if_possible(function)
    if is_jitted(dispatcher):  # it is not under NUMBA_DISABLE_JIT
        dispatcher.compile = partial(call_with_room, dispatcher.compile)  # type: ignore[method-assign]
    return dispatcher


def _cached_if_possible(function: Callable[..., Any]) -> Any:
    try:
        dispatcher: Any = numba.njit(cache=True, **_OPTIONS)(function)
        if is_jitted(dispatcher):
            folder = Path(str(dispatcher.stats.cache_path))
            remove_damaged(folder, function)
            _cache_folders[function] = folder
    except (RuntimeError, OSError):  # no cache folder can be written, or a damaged file cannot be removed
        return numba.njit(**_OPTIONS)(function)
    return dispatcher


def helper(function: Callable[..., Any]) -> Any:
    """Return a function for kernels alone to call, which compiles faster for needing no entry from Python.

    It must live in their file: the cache watches only that one.
    """
    return register_jitable(**_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Any:
    """Return a helper that is written into its callers, for the innermost loops."""
    return numba.njit(inline="always", **_OPTIONS)(function)


class _Checksummer(event.Listener, threading.local):
    """A listener that takes the checksums of new kernels.

    Numba saves a kernel after the event of compiling it has ended, but before it lets go of its lock.
    """

    def __init__(self) -> None:
        self._depth = 0
        self._compiled: list[Callable[..., Any]] = []

    def on_start(self, event: Any) -> None:
        self._depth += 1
        if event.kind == "numba:compile":
            self._compiled.append(event.data["dispatcher"].py_func)

    def on_end(self, event: Any) -> None:
        self._depth = max(0, self._depth - 1)
        while self._depth == 0 and self._compiled:
            function = self._compiled.pop()
            if function in _cache_folders:
                write_checksums(_cache_folders[function], function)


_checksummer = _Checksummer()
event.register("numba:compile", _checksummer)
event.register("numba:compiler_lock", _checksummer)


class _Announcer(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce = announce

    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"].py_func.__module__.startswith("rpca_app."):  # not the parts of Numba that it uses
            self._announce()

    def on_end(self, event: Any) -> None:
        pass


@contextmanager
def on_compile(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` for each kernel that is not in the cache and has to be compiled."""
    with event.install_listener("numba:compile", _Announcer(announce)):
        yield
