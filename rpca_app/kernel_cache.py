"""Removing damaged files from Numba's cache, which Numba would fail on at every run."""

import io
import pickletools
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any


def remove_damaged(folder: Path, function: Callable[..., Any]) -> None:
    """Numba compiles again whatever is missing. Raises OSError if a damaged file has to stay."""
    module = Path(function.__code__.co_filename).stem
    for file in folder.glob(f"{module}.{function.__qualname__}-*.nb[ic]"):
        if not _is_whole(file):
            file.unlink(missing_ok=True)


def _is_whole(file: Path) -> bool:
    """An index is two pickles and a data file is one. They are only parsed, which costs little and runs nothing."""
    try:
        content = io.BytesIO(file.read_bytes())
        for _ in range(2 if file.suffix == ".nbi" else 1):
            deque(pickletools.genops(content), maxlen=0)
    except (OSError, ValueError, MemoryError):
        return False
    return not content.read(1)
