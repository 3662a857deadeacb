"""From files, folders and patterns to clips, each with a place in the tree of results."""

import os
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from rpca_app.errors import InputError
from rpca_app.jobs.results.folder import written_files
from rpca_app.media.paths import (
    TIFF_SUFFIXES,
    VIDEO_SUFFIXES,
    expand,
    is_pattern,
    natural_key,
    pictures_among,
    split_pattern,
    unread_pictures_among,
)

CLIP_SUFFIXES = (*VIDEO_SUFFIXES, ".npy")
FEWEST_PICTURES = 3
RESULTS_SUFFIX = "_rpca"


class Clip(NamedTuple):
    path: Path  # absolute
    name: str  # relative to the folder that holds all inputs
    repeat: int = 1  # counts the recordings that have had this name

    @classmethod
    def with_results(cls, path: Path, results: str) -> "Clip":
        name = results.removesuffix(RESULTS_SUFFIX)
        repeated = re.fullmatch(r"(.*)~(\d+)", name, re.DOTALL)
        return (
            cls(path, repeated[1], int(repeated[2])) if repeated and not name.endswith(path.name) else cls(path, name)
        )

    @property
    def results(self) -> str:
        """The suffix stays in the name, so that a.mp4 and a.avi cannot collide."""
        return self.name + (f"~{self.repeat}" if self.repeat > 1 else "") + RESULTS_SUFFIX


def find_clips(inputs: list[Path], output: Path, may_be_empty: bool = False) -> list[Clip]:
    finder = _Finder(output)
    roots, paths = [], set[Path]()
    for given in inputs:
        path = Path(os.path.abspath(given))
        if is_pattern(path):
            roots.append(split_pattern(path)[0])
            found = [clip for match in expand(path) for clip in finder.among_matches(match)]
        elif os.path.isdir(path):
            found = list(finder.walk(path))
            roots.append(path.parent if path in found else path)
        else:
            roots.append(path.parent)
            found = [path]
        if not found and not may_be_empty:
            raise InputError(f"{given}: no clip was found there")
        paths.update(found)
    # A mistyped name must not replace the summary of an earlier batch with one failed row.
    if paths and not any(map(os.path.exists, paths)):
        raise InputError(f"{inputs[0]}: no such file or folder")
    root = os.path.commonpath(roots)
    return [Clip(path, path.relative_to(root).as_posix()) for path in sorted(paths, key=natural_key)]


def _is_stack(tiff: Path) -> bool:
    from rpca_app.media.pictures.reader import reading
    from rpca_app.media.pictures.tiff_pages import TiffPages

    try:
        with reading(tiff), TiffPages(tiff) as pages:
            return pages.count > 1
    except InputError:
        return False


class _Finder:
    """Passes over hidden files and anything that an earlier run wrote."""

    def __init__(self, output: Path) -> None:
        self._output = output.resolve()
        self._written = cache(lambda folder: {name.split("/")[0] for name in map(str, written_files(folder))})

    def _is_ours(self, path: Path) -> bool:
        return path.name.startswith(".") or path.name in self._written(path.parent)

    def among_matches(self, match: Path) -> Iterator[Path]:
        if self._is_ours(match) or self._is_ours(match.parent):
            return
        if match.is_dir():
            yield from self.walk(match)
        elif match.suffix.lower() in (*CLIP_SUFFIXES, *TIFF_SUFFIXES):
            yield match

    def walk(self, folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
        real = folder.resolve()
        if real in above or (above and real == self._output):  # a loop of links, or the results
            return
        try:
            entries = [path for path in folder.iterdir() if not self._is_ours(path)]
        except OSError:
            yield folder  # so that it is reported as a clip that failed
            return
        folders = set(filter(os.path.isdir, entries))
        files = [path for path in entries if path not in folders]
        videos = [path for path in files if path.suffix.lower() in CLIP_SUFFIXES]
        tiffs = sorted(path for path in files if path.suffix.lower() in TIFF_SUFFIXES)
        videos += tiffs if tiffs and _is_stack(tiffs[0]) else []
        # Pictures beside videos are snapshots; a folder of pictures alone is one clip.
        if not videos and len(pictures_among(files) + unread_pictures_among(files)) >= FEWEST_PICTURES:
            yield folder
        yield from videos
        for child in folders:
            yield from self.walk(child, above | {real})
