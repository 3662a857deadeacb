"""Room on Python's stack, for work that recurses as deeply as Numba's compiler does.

CPython maps its stack in chunks of 16 kB, and unmaps each as soon as it is left (its gh-142183). A compiler crosses
those borders some hundred thousand times, which can take as long as the compiling itself.
"""

from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")

# A chunk's size is a power of two, so a frame that is just too large for one leaves half of the next size free.
FRAME_WORDS = 1 << 15


def call_with_room(work: Callable[..., T], *arguments: Any) -> T:
    return work(*arguments)


call_with_room.__code__ = call_with_room.__code__.replace(co_stacksize=FRAME_WORDS)
