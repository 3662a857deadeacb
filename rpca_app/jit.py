"""How kernels are compiled: without the GIL, free to vectorise, and cached where that is possible."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.extending import is_jitted

from rpca_app.kernel_cache import remove_damaged

_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": True, "error_model": "numpy"}


def kernel(function: Callable[..., Any]) -> Any:
    try:
        dispatcher: Any = numba.njit(cache=True, **_OPTIONS)(function)
        if is_jitted(dispatcher):  # it is not under NUMBA_DISABLE_JIT
            remove_damaged(Path(str(dispatcher.stats.cache_path)), function)
    except (RuntimeError, OSError):  # no cache folder can be written, or a damaged file cannot be removed
        return numba.njit(**_OPTIONS)(function)
    return dispatcher


def inline(function: Callable[..., Any]) -> Any:
    """A helper of kernels. It must live in their file: the cache watches only that one."""
    return numba.njit(inline="always", **_OPTIONS)(function)


class _FirstCompile(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._pending = [announce]

    def on_start(self, event: Any) -> None:
        if self._pending:
            self._pending.pop()()

    def on_end(self, event: Any) -> None:
        pass


@contextmanager
def on_first_compile(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` if some kernel is not in the cache and has to be compiled."""
    with event.install_listener("numba:compile", _FirstCompile(announce)):
        yield
