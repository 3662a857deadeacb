"""From whatever `separate` is given to a source of frames."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from rpca_app.errors import InputError
from rpca_app.jobs.options import Options
from rpca_app.jobs.results.manifest import written_files
from rpca_app.media.frames.source import Source
from rpca_app.media.inputs import open_source
from rpca_app.media.paths import check_file
from rpca_app.media.pictures.stacks import ArrayStack, PictureFiles


def open_given(source: Any, options: Options) -> Source:
    rate = Fraction(options.fps).limit_denominator(1001)
    if isinstance(source, str | os.PathLike):
        written = cache(written_files)  # a folder of pictures may hold the preview of an earlier run
        return open_source(
            Path(source),
            rate,
            lambda file: file.name not in written(file.parent),
            is_rate_chosen=options.is_fps_chosen,
            variable=options.variable,
        )
    if isinstance(source, Iterable) and not any(hasattr(source, name) for name in ("__array__", "read", "decode")):
        items = iter(source)
        if (first := next(items, None)) is None:
            raise InputError("the source holds no frames")
        if isinstance(first, str | os.PathLike):
            return _listed_files([first, *items], options, rate)
        if np.ndim(first) >= 2:
            return ArrayStack(_spooled(chain([first], items)), rate)
        source = [first, *items]
    try:
        frames = np.asarray(source)
    except ValueError as error:
        raise InputError("the array: its frames differ in size") from error
    if frames.ndim == 0:
        raise InputError(f"the source must be a path, a list of paths, or frames, not a {type(source).__name__}")
    return ArrayStack(frames, rate)


def _listed_files(names: list[Any], options: Options, rate: Fraction) -> Source:
    if not all(isinstance(name, str | os.PathLike) for name in names):
        raise InputError("the source mixes paths and frames")
    if len(names) == 1:
        return open_given(names[0], options)
    files = list(map(Path, names))
    for file in files:
        check_file(file)
    return PictureFiles(str(files[0]), files, rate)


def _spooled(frames: Iterator[Any]) -> np.ndarray:
    """Return the frames as an array in a temporary file, since they are read twice and may not fit in memory."""
    first = np.asarray(next(frames))
    if first.dtype.kind not in "biuf" or first.size == 0:
        return first[None]  # which is refused with the cause
    with tempfile.TemporaryFile() as file:
        for number, frame in enumerate(chain([first], map(np.asarray, frames))):
            if frame.shape != first.shape:
                raise InputError(f"the array: its frames differ in size, from frame {number} on")
            if not np.can_cast(frame.dtype, first.dtype):
                raise InputError(f"the array: frame {number} holds {frame.dtype} values, but the first {first.dtype}")
            file.write(frame.astype(first.dtype).tobytes())
        file.flush()
        return np.memmap(file, first.dtype, "r", shape=(number + 1, *first.shape))
