"""Writing frames as a folder of PNGs, a multi-page TIFF or a .npy array, one frame at a time."""

import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from PIL.PngImagePlugin import putchunk

from rpca_app.media.convert import to_picture
from rpca_app.media.layout import Frame, Layout
from rpca_app.media.plain_writes import PlainWrites

PNG_HEADER_BYTES = 33  # the signature and IHDR, after which other chunks may stand


def save_png(path: Path, picture: np.ndarray, profile: bytes | None = None, exif: bytes | None = None) -> None:
    """Save grey, RGB or RGBA of 8 or 16 bits. Pillow, which would add the chunks, cannot write 16-bit colour."""
    order = cv2.COLOR_RGB2BGR if picture.shape[-1] == 3 else cv2.COLOR_RGBA2BGRA
    data = cv2.imencode(".png", picture if picture.ndim == 2 else cv2.cvtColor(picture, order))[1].data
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
    return profile if profile and profile[16:20] == (b"GRAY" if picture.ndim == 2 else b"RGB ") else None


def _tiff_colours(picture: np.ndarray, profile: bytes | None) -> dict[str, Any]:
    colours = {"photometric": "minisblack" if picture.ndim == 2 else "rgb", "iccprofile": _fitting(profile, picture)}
    return colours | ({"extrasamples": ["unassalpha"]} if picture.shape[2:] == (4,) else {})


class PngWriter:
    def __init__(self, folder: Path, layout: Layout) -> None:
        self._folder, self._layout = folder, layout
        folder.mkdir()

    def write(self, frame: Frame) -> None:
        save_png(self._folder / f"{frame.name}.png", to_picture(frame.samples, self._layout), self._layout.look.profile)

    def close(self) -> None:
        """Each picture is closed as it is written."""

    abandon = close


class TiffWriter:
    def __init__(self, path: Path, layout: Layout, expected_frames: int) -> None:
        import tifffile

        self._layout = layout
        # Classic TIFF opens in more programs, but ends at 4 GB.
        frame_bytes = len(layout.shapes) * layout.width * layout.height * np.dtype(layout.stored).itemsize
        self._file = PlainWrites(path)
        self._tiff = tifffile.TiffWriter(self._file, bigtiff=expected_frames * frame_bytes > 2**31)

    def write(self, frame: Frame) -> None:
        picture = to_picture(frame.samples, self._layout)
        self._tiff.write(picture, contiguous=True, **_tiff_colours(picture, self._layout.look.profile))

    def close(self) -> None:
        with self._file:
            self._tiff.close()

    def abandon(self) -> None:
        with suppress(OSError):
            self._file.close()


class NpyWriter:
    """NumPy pads the header so that the first dimension can grow; it is written again at the end."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self._layout, self._count = layout, 0
        self._file = path.open("wb")
        self._write_header()

    def write(self, frame: Frame) -> None:
        self._file.write(to_picture(frame.samples, self._layout).tobytes())
        self._count += 1

    def close(self) -> None:
        self._file.seek(0)
        self._write_header()
        self._file.close()

    def abandon(self) -> None:
        with suppress(OSError):
            self._file.close()

    def _write_header(self) -> None:
        layout = self._layout
        shape = (self._count, layout.height, layout.width, *(() if layout.colour == "gray" else (len(layout.shapes),)))
        header = {"descr": np.dtype(layout.stored).str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(self._file, header)


class ArrayWriter:
    """Keeps the pictures, for callers who want arrays back."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._pictures = layout, list[np.ndarray]()
        self.array = np.empty(0)

    def write(self, frame: Frame) -> None:
        self._pictures.append(to_picture(frame.samples, self._layout))

    def close(self) -> None:
        self.array = np.stack(self._pictures)
        self._pictures.clear()

    def abandon(self) -> None:
        self._pictures.clear()
