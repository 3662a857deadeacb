"""From what the user typed to a source of frames."""

import glob
import os
import re
import stat
from fractions import Fraction
from pathlib import Path

from rpca_app.errors import InputError, cause
from rpca_app.media.picture_file import PICTURE_SUFFIXES, TIFF_SUFFIXES
from rpca_app.media.source import Source
from rpca_app.media.stacks import ArrayStack, PictureFiles, TiffStack, map_npy
from rpca_app.media.video_in import VideoSource


def natural_key(path: Path) -> tuple[list[int | str], str]:
    """frame_2 sorts before frame_10."""
    parts = re.split(r"(\d+)", str(path).casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], str(path)


def is_pattern(path: Path) -> bool:
    """A name that exists is never a pattern, whatever characters it holds."""
    return not os.path.lexists(path) and any(mark in str(path) for mark in "*?[")


def split_pattern(path: Path) -> tuple[Path, str]:
    """The folders that exist as written, brackets and all, and the pattern below them."""
    root = next(parent for parent in path.parents if parent.is_dir())
    return root, str(path.relative_to(root))


def expand(path: Path) -> list[Path]:
    root, pattern = split_pattern(path)
    return sorted((root / name for name in glob.glob(pattern, root_dir=root, recursive=True)), key=natural_key)


def pictures_among(paths: list[Path]) -> list[Path]:
    chosen = (path for path in paths if path.suffix.lower() in PICTURE_SUFFIXES and not path.name.startswith("."))
    return sorted((path for path in chosen if path.is_file()), key=natural_key)


def check_file(path: Path) -> None:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: is not a regular file")
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {cause(error)}") from error
    if status.st_size == 0:
        raise InputError(f"{path}: the file is empty")


def open_source(path: Path, rate: Fraction) -> Source:
    """`rate` is the frame rate given to pictures, which have none."""
    try:
        if is_pattern(path):
            matches = expand(path)
            if len(matches) == 1:
                return open_source(matches[0], rate)
            return _picture_files(path, matches, rate, "no picture matches" if matches else "no such file")
        if path.is_dir():
            return _picture_files(path, list(path.iterdir()), rate, "the folder holds no pictures")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {cause(error)}") from error
    check_file(path)
    suffix = path.suffix.lower()
    if suffix == ".npy":
        return ArrayStack(map_npy(path), rate, path)
    if suffix in TIFF_SUFFIXES:
        return TiffStack(path, rate)
    if suffix in PICTURE_SUFFIXES:
        return PictureFiles(str(path), [path], rate)
    return VideoSource(path)


def _picture_files(path: Path, candidates: list[Path], rate: Fraction, problem: str) -> Source:
    files = pictures_among(candidates)
    if not files:
        raise InputError(f"{path}: {problem}" + ("; for videos use `rpca-app batch`" if candidates else ""))
    return open_source(files[0], rate) if len(files) == 1 else PictureFiles(str(path), files, rate)


def input_stem(path: Path) -> str:
    """What to name the results after: the file, the folder, or the folder that a pattern looks in."""
    if is_pattern(path):
        path = split_pattern(path)[0]
    return (path.resolve().name if os.path.isdir(path) else path.stem) or "frames"
