"""How kernels are compiled: without the GIL, free to vectorise, and cached where that is possible."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numba
from numba.core import event

_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": True, "error_model": "numpy"}


# `_load_directly` uses Numba's private parts, so only on the version that it was tried with.
_KNOWN_NUMBA = numba.version_info.short == (0, 68)


def kernel(function: Callable[..., Any]) -> Any:
    try:
        dispatcher: Any = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return numba.njit(**_OPTIONS)(function)
    if _KNOWN_NUMBA and hasattr(dispatcher, "_cache"):
        dispatcher._cache.load_overload = partial(_load_directly, dispatcher._cache)
    return dispatcher


def _load_directly(cache: Any, signature: Any, context: Any) -> Any:
    """Numba loads its whole compiler before it reads its cache, a quarter of a second that machine code
    has no use for. Only the runtime is needed."""
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    return cache._load_overload(signature, context)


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
