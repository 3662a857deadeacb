"""Checksums for Numba's cache. Numba has none, so a damaged file would fail, or crash LLVM, at every run."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any


def remove_damaged(folder: Path, function: Callable[..., Any]) -> None:
    """Remove the files that do not match their checksums, for Numba to compile again. Raises OSError if one stays."""
    for file in _files_of(folder, function):
        if not _is_whole(file):
            file.unlink(missing_ok=True)


def write_checksums(folder: Path, function: Callable[..., Any]) -> None:
    """Vouch for the files that Numba has just written."""
    for file in _files_of(folder, function):
        with suppress(OSError):  # it is only compiled again
            _checksum_file(file).write_bytes(_checksum(file))


def _files_of(folder: Path, function: Callable[..., Any]) -> Iterator[Path]:
    module = Path(function.__code__.co_filename).stem
    return folder.glob(f"{module}.{function.__qualname__}-*.nb[ic]")


def _is_whole(file: Path) -> bool:
    try:
        return _checksum_file(file).read_bytes() == _checksum(file)
    except OSError:
        return False


def _checksum_file(file: Path) -> Path:
    return file.with_name(f"{file.name}.crc")


def _checksum(file: Path) -> bytes:
    return b"%08x" % zlib.crc32(file.read_bytes())
