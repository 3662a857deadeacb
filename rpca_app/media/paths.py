"""Names, patterns and the order of files. Light to import, so that a batch can be resumed at once."""

import glob
import os
import re
import stat
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from rpca_app.errors import InputError, cause

TIFF_SUFFIXES = (".tif", ".tiff")
HEIF_SUFFIXES = (".heic", ".heif", ".hif")
RAW_SUFFIXES = (".dng", ".cr2", ".cr3", ".nef", ".arw", ".raf", ".orf", ".rw2", ".pef", ".srw")
INSTALL_FORMATS = "install rpca-app with its `formats` extra, as in pip install '.[formats]'"
# The library of the `formats` extra that each needs.
LIBRARIES = dict.fromkeys(HEIF_SUFFIXES, "pillow_heif") | dict.fromkeys(RAW_SUFFIXES, "rawpy")
_INSTALLED = {library for library in set(LIBRARIES.values()) if find_spec(library)}
PICTURE_SUFFIXES = (
    *(*TIFF_SUFFIXES, ".png", ".jpg", ".jpeg", ".bmp", ".pgm", ".ppm", ".pbm", ".pnm", ".webp", ".jp2", ".avif"),
    *(suffix for suffix, library in LIBRARIES.items() if library in _INSTALLED),
)
UNREAD_PICTURE_SUFFIXES = (
    *(".jxl", ".exr", ".dcm", ".tga", ".fits"),
    *(suffix for suffix in LIBRARIES if suffix not in PICTURE_SUFFIXES),
)
# What a search of folders takes for a video. A file that is named is judged by its content.
VIDEO_SUFFIXES = (
    *(".mp4", ".m4v", ".mov", ".qt", ".3gp", ".3g2", ".f4v", ".mj2", ".avi", ".divx", ".mkv", ".webm"),
    *(".ts", ".mts", ".m2ts", ".m2t", ".tod", ".mpg", ".mpeg", ".mpe", ".vob", ".vro", ".mod", ".m1v", ".m2v", ".mpv"),
    *(".264", ".h264", ".avc", ".265", ".h265", ".hevc", ".266", ".h266", ".vvc", ".h261", ".h263", ".vc1"),
    *(".obu", ".ivf", ".mjpg", ".mjpeg", ".y4m", ".dv", ".dif", ".gif", ".apng", ".flv", ".wmv", ".asf", ".wtv"),
    *(".ogv", ".mxf", ".gxf", ".lxf", ".nut", ".nsv", ".nuv", ".rm", ".rmvb", ".dav", ".ifv", ".ser", ".cine"),
)
NUMBERS = re.compile(r"(\d+)")


def natural_key(path: Path | str) -> tuple[list[int | str], str]:
    """Return a key by which frame_2 sorts before frame_10."""
    text = str(path)
    parts: list[Any] = NUMBERS.split(text.casefold())
    parts[1::2] = map(int, parts[1::2])
    return parts, text


def is_pattern(path: Path) -> bool:
    """Return whether a name is a pattern. One that exists never is, whatever characters it holds."""
    return not os.path.lexists(path) and any(mark in str(path) for mark in "*?[")


def split_pattern(path: Path) -> tuple[Path, str]:
    """Return the folders that exist as written, brackets and all, and the pattern below them."""
    root = next(parent for parent in path.parents if parent.is_dir())
    return root, str(path.relative_to(root))


def expand(path: Path) -> list[Path]:
    root, pattern = split_pattern(path)
    return sorted((root / name for name in glob.glob(pattern, root_dir=root, recursive=True)), key=natural_key)


def pictures_among(paths: list[Path]) -> list[Path]:
    """Return them in order. Of one that a camera saved twice, the developed picture is taken rather than the raw."""
    chosen = [path for path in paths if path.suffix.lower() in PICTURE_SUFFIXES and not path.name.startswith(".")]
    for second_choice in (RAW_SUFFIXES, (*HEIF_SUFFIXES, ".avif")):
        if twins := [path for path in chosen if path.suffix.lower() in second_choice]:
            stems = {path.with_suffix("") for path in set(chosen) - set(twins)}
            chosen = list(set(chosen) - {path for path in twins if path.with_suffix("") in stems})
    return sorted((path for path in chosen if path.is_file()), key=natural_key)


def advice_on_unread(files: list[Path]) -> str:
    return INSTALL_FORMATS if any(file.suffix.lower() in LIBRARIES for file in files) else "convert to PNG or TIFF"


def files_of(path: Path) -> list[Path]:
    """Return the pictures of a folder or a pattern, or else the file itself."""
    if is_pattern(path):
        matches = expand(path)
        return matches if len(matches) == 1 else pictures_among(matches)
    return pictures_among(list(path.iterdir())) if path.is_dir() else [path]


def unread_pictures_among(paths: list[Path]) -> list[Path]:
    """Return those in formats that are not read, less the ones that a camera also saved in one that is."""
    unread = [path for path in paths if path.suffix.lower() in UNREAD_PICTURE_SUFFIXES and path.name[0] != "."]
    twins = {path.with_suffix("") for path in pictures_among(paths)} if unread else set()
    return sorted((path for path in unread if path.with_suffix("") not in twins), key=natural_key)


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


def input_stem(path: Path) -> str:
    """Return what to name the results after: the file, the folder, or the folder that a pattern looks in."""
    if is_pattern(path):
        path = split_pattern(path)[0]
    return (path.resolve().name if os.path.isdir(path) else path.stem) or "frames"
