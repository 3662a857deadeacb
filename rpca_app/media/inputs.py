"""From what the user typed to a source of frames."""

from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

from rpca_app.errors import InputError, cause
from rpca_app.media.frames.source import Source
from rpca_app.media.paths import (
    PICTURE_SUFFIXES,
    TIFF_SUFFIXES,
    UNREAD_PICTURE_SUFFIXES,
    advice_on_unread,
    check_file,
    expand,
    is_pattern,
    pictures_among,
    unread_pictures_among,
)
from rpca_app.media.pictures.containers import ContainerStack, container_kind
from rpca_app.media.pictures.reader import count_frames
from rpca_app.media.pictures.stacks import Animation, ArrayStack, PictureFiles, TiffStack, map_npy
from rpca_app.media.video.reader import VideoSource


def open_source(
    path: Path,
    rate: Fraction,
    wanted: Callable[[Path], bool] = bool,
    *,
    is_rate_chosen: bool = False,
    variable: str | None = None,
) -> Source:
    """Open an input.

    `rate` is given to pictures, and to raw video if the user chose it. `wanted` filters a folder or a pattern.
    """
    try:
        if is_pattern(path):
            matches = list(filter(wanted, expand(path)))
            if len(matches) == 1:
                return open_source(matches[0], rate, is_rate_chosen=is_rate_chosen, variable=variable)
            return _picture_files(path, matches, rate, "no picture matches" if matches else "no such file")
        if path.is_dir():
            return _picture_files(path, list(filter(wanted, path.iterdir())), rate, "the folder holds no pictures")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {cause(error)}") from error
    check_file(path)
    suffix = path.suffix.lower()
    if suffix not in PICTURE_SUFFIXES and (kind := container_kind(path)):
        return ContainerStack(path, kind, variable, rate, is_rate_chosen=is_rate_chosen)
    if variable is not None:
        raise InputError(f"{path}: has no arrays for --variable to choose from")
    if suffix in UNREAD_PICTURE_SUFFIXES:
        raise InputError(f"{path}: {suffix[1:].upper()} is not read; {advice_on_unread([path])}")
    if suffix == ".npy":
        return ArrayStack(map_npy(path), rate, path)
    if suffix in TIFF_SUFFIXES:
        return TiffStack(path, rate, is_rate_chosen=is_rate_chosen)
    if suffix in PICTURE_SUFFIXES:
        count = count_frames(path)
        if count > 1:
            return Animation(path, count, rate, is_rate_chosen=is_rate_chosen)
        return PictureFiles(str(path), [path], rate)
    return VideoSource(path, rate if is_rate_chosen else None)


def _picture_files(path: Path, candidates: list[Path], rate: Fraction, problem: str) -> Source:
    files = pictures_among(candidates)
    notes = []
    if unread := unread_pictures_among(candidates):
        formats = " or ".join(sorted({file.suffix[1:].upper() for file in unread}))
        share = f"{len(unread)} of its {len(unread) + len(files)} pictures"
        if len(unread) >= len(files):
            raise InputError(f"{path}: {share} are {formats}, which is not read; {advice_on_unread(unread)}")
        notes.append(
            f"{formats} is not read, so {share} were left out, such as {unread[0].name}; {advice_on_unread(unread)}"
        )
    if not files:
        raise InputError(f"{path}: {problem}" + ("; for videos use `rpca-app batch`" if candidates else ""))
    return open_source(files[0], rate) if len(files) == 1 else PictureFiles(str(path), files, rate, notes)
