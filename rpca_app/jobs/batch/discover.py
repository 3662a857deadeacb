"""From files, folders and patterns to clips, each with a place in the tree of results."""

import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from rpca_app.errors import InputError
from rpca_app.jobs.results.manifest import written_files
from rpca_app.jobs.results.places import Clip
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
from rpca_app.media.recordings.recorders import is_passed_over

CLIP_SUFFIXES = (*VIDEO_SUFFIXES, ".npy")
# These may hold anything, so a pattern takes them only if it spells the suffix out.
CONTAINER_SUFFIXES = (".npz", ".mat", ".h5", ".hdf5", ".nc", ".fits", ".fit", ".fits.gz", ".fit.gz", ".dcm")
FEWEST_PICTURES = 3


def find_clips(inputs: list[Path], output: Path, *, may_be_empty: bool = False) -> list[Clip]:
    finder = _Finder(output)
    roots = []
    paths = dict[str, Path]()
    for given in inputs:
        path = Path(os.path.abspath(given))
        if is_pattern(path):
            roots.append(split_pattern(path)[0])
            spelt_out = (suffix for suffix in CONTAINER_SUFFIXES if path.name.lower().endswith(suffix))
            suffixes = (*CLIP_SUFFIXES, *TIFF_SUFFIXES, *spelt_out)
            found = [clip for match in expand(path) for clip in finder.among_matches(match, roots[-1], suffixes)]
        elif os.path.isdir(path):
            found = list(finder.walk(path))
            roots.append(path.parent if path in found else path)
        else:
            roots.append(path.parent)
            found = [path]
        if not found and not may_be_empty:
            raise InputError(f"{given}: no clip was found there")
        paths.update((str(clip), clip) for clip in found)
    # A mistyped name must not replace the summary of an earlier batch with one failed row.
    if paths and not any(map(os.path.exists, paths)):
        raise InputError(f"{inputs[0]}: no such file or folder")
    above = len(os.path.join(os.path.commonpath(roots), ""))
    return [Clip(paths[text], text[above:].replace(os.sep, "/") or ".") for text in sorted(paths, key=natural_key)]


def _is_folder(entry: os.DirEntry[str]) -> bool:
    return os.path.isdir(entry) if entry.is_symlink() else entry.is_dir()  # a link may lead nowhere, or in a circle


def _is_stack(tiff: Path) -> bool:
    from rpca_app.media.pictures.reader import reading
    from rpca_app.media.pictures.tiff_pages import TiffPages

    try:
        with reading(tiff), TiffPages(tiff) as pages:
            return pages.count > 1
    except InputError:
        return False


class _Finder:
    """A search that passes over hidden files, recorders' own folders, and anything that an earlier run wrote."""

    def __init__(self, output: Path) -> None:
        self._output = output.resolve()
        self._written = cache(lambda folder: {name.split("/")[0] for name in map(str, written_files(folder))})

    def _is_ours(self, path: Path) -> bool:
        return path.name.startswith(".") or path.name in self._written(path.parent)

    def among_matches(self, match: Path, root: Path, suffixes: tuple[str, ...]) -> Iterator[Path]:
        below_root = (match, *match.parents)[: len(match.parts) - len(root.parts)]
        if self._is_ours(match) or self._is_ours(match.parent):
            return
        if any(is_passed_over(folder.as_posix()) for folder in below_root):
            return
        if match.is_dir():
            yield from self.walk(match)
        elif match.name.lower().endswith(suffixes):
            yield match

    def walk(self, folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
        real = folder.resolve()
        if real in above or (above and real == self._output):  # a loop of links, or the results
            return
        try:
            with os.scandir(folder) as listing:
                written = self._written(folder)
                entries = [entry for entry in listing if entry.name[0] != "." and entry.name not in written]
        except OSError:
            yield folder  # so that it is reported as a clip that failed
            return
        folders = list[Path]()
        videos = list[Path]()
        files = list[Path]()
        for entry in entries:
            if _is_folder(entry):
                folders.append(folder / entry.name)
            elif entry.name.lower().endswith(CLIP_SUFFIXES):
                videos.append(folder / entry.name)
            else:
                files.append(folder / entry.name)
        tiffs = sorted(path for path in files if path.suffix.lower() in TIFF_SUFFIXES)
        videos += tiffs if tiffs and _is_stack(tiffs[0]) else []
        # Pictures beside videos are snapshots; a folder of pictures alone is one clip.
        if not videos and len(pictures_among(files) + unread_pictures_among(files)) >= FEWEST_PICTURES:
            yield folder
        yield from videos
        for child in folders:
            if not is_passed_over(child.as_posix()):
                yield from self.walk(child, above | {real})
