"""Writing frames as a folder of PNGs, a multi-page TIFF or a .npy array, one frame at a time."""

import math
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from PIL.PngImagePlugin import putchunk

from rpca_app.media.frames.convert import to_picture
from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.media.pictures.axes import Axes
from rpca_app.media.plain_writes import PlainWrites

PNG_HEADER_BYTES = 33  # the signature and IHDR, after which other chunks may stand


def save_png(path: Path, picture: np.ndarray, profile: bytes | None = None, exif: bytes | None = None) -> None:
    """Save grey, RGB or RGBA of 8 or 16 bits. Pillow, which would add the chunks, cannot write 16-bit colour."""
    from imagecodecs import PNG, png_encode

    fast = {"level": 1, "strategy": PNG.STRATEGY.RLE, "filter": PNG.FILTER.SUB}  # an eighth of the time, a sixth larger
    room = 2 * picture.nbytes + 2 * len(picture) + 1024  # its own guess is too small for narrow, noisy pictures
    data = memoryview(png_encode(np.ascontiguousarray(picture), out=room, **fast))
    with path.open("wb") as file:
        file.write(data[:PNG_HEADER_BYTES])
        if profile := _fitting(profile, picture):
            putchunk(file, b"iCCP", b"ICC profile\0\0" + zlib.compress(profile))
        if exif:
            putchunk(file, b"eXIf", exif.removeprefix(b"Exif\0\0"))
        file.write(data[PNG_HEADER_BYTES:])


def save_tiff(path: Path, picture: np.ndarray, profile: bytes | None = None) -> None:
    import tifffile

    with PlainWrites(path) as file:
        tifffile.imwrite(file, picture, **_tiff_colours(picture, profile))


def _fitting(profile: bytes | None, picture: np.ndarray) -> bytes | None:
    """Return the profile if its header names the picture's colours, which --gray or a conversion may have changed."""
    colours = b"GRAY" if picture.ndim == 2 else b"RGB "
    return profile if profile and profile[16:20] == colours else None


def _tiff_colours(picture: np.ndarray, profile: bytes | None) -> dict[str, Any]:
    colours = {"photometric": "minisblack" if picture.ndim == 2 else "rgb", "iccprofile": _fitting(profile, picture)}
    return colours | ({"extrasamples": ["unassalpha"]} if picture.shape[2:] == (4,) else {})


class PngWriter:
    def __init__(self, folder: Path, layout: Layout) -> None:
        self._folder = folder
        self._layout = layout
        folder.mkdir()

    def write(self, frame: Frame) -> None:
        save_png(self._folder / f"{frame.name}.png", to_picture(frame.samples, self._layout), self._layout.look.profile)

    def close(self) -> None:
        """Do nothing, since each picture is closed as it is written."""

    abandon = close


class TiffFile:
    """A TIFF that takes pictures one at a time. With `axes`, it is described as an ImageJ or OME stack."""

    def __init__(self, path: Path, expected_bytes: int, profile: bytes | None, axes: Axes | None) -> None:
        import tifffile

        self._profile = profile
        self._axes = axes
        self._count = 0
        self._is_big = expected_bytes > 2**31  # classic TIFF opens in more programs, but ends at 4 GB
        self._file = PlainWrites(path)
        self._tiff = tifffile.TiffWriter(self._file, bigtiff=self._is_big, ome=False)

    def add(self, picture: np.ndarray) -> None:
        described = {"metadata": None, "description": "stack", **self._axes.resolution()} if self._axes else {}
        self._tiff.write(picture, contiguous=True, **_tiff_colours(picture, self._profile), **described)
        self._latest = picture
        self._count = self._count + 1

    def close(self) -> None:
        with self._file:
            if axes := self._axes:
                axes = axes.of_result(self._count // math.prod(axes.others.values()), 1, 1)
                self._tiff.overwrite_description(
                    axes.description(self._latest.shape, self._latest.dtype.name, is_big=self._is_big)
                )
            self._tiff.close()

    def abandon(self) -> None:
        with suppress(OSError):
            self._file.close()


class NpyFile:
    """A .npy file that takes pictures one at a time.

    NumPy pads the header, so it can be written again with their count.
    """

    def __init__(self, path: Path, leading: tuple[int, ...] | None = None) -> None:
        """Open the file. `leading` is the shape that the pictures are arranged in, if they are not one row."""
        self._file = path.open("wb")
        self._leading = leading
        self._count = 0

    def add(self, picture: np.ndarray) -> None:
        self._latest = picture
        if self._count == 0:
            self._write_header()
        self._file.write(picture.tobytes())
        self._count += 1

    def close(self) -> None:
        self._file.seek(0)
        self._write_header()
        self._file.close()

    def abandon(self) -> None:
        with suppress(OSError):
            self._file.close()

    def _write_header(self) -> None:
        shape = (*(self._leading or (self._count,)), *self._latest.shape)
        np.lib.format.write_array_header_1_0(
            self._file, {"descr": self._latest.dtype.str, "fortran_order": False, "shape": shape}
        )


class StackWriter:
    """A writer of frames into a TIFF or a .npy file."""

    def __init__(self, file: TiffFile | NpyFile, layout: Layout) -> None:
        self._file = file
        self._layout = layout

    def write(self, frame: Frame) -> None:
        self._file.add(to_picture(frame.samples, self._layout))

    def close(self) -> None:
        self._file.close()

    def abandon(self) -> None:
        self._file.abandon()


class ArrayWriter:
    """A writer that keeps the pictures, for callers who want arrays back."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._pictures = list[np.ndarray]()
        self.array = np.empty(0)

    def write(self, frame: Frame) -> None:
        self._pictures.append(to_picture(frame.samples, self._layout))

    def close(self) -> None:
        self.array = np.stack(self._pictures)
        self._pictures.clear()

    def abandon(self) -> None:
        self._pictures.clear()
