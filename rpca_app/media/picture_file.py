"""Reading one picture file, or the pages of a TIFF, as grey or RGB arrays of the file's own depth."""

import logging
import math
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from rpca_app.errors import InputError, cause
from rpca_app.media.paths import TIFF_SUFFIXES

# Named, so that Pillow never hands a disguised file to a helper program.
PILLOW_FORMATS = ("PNG", "JPEG", "BMP", "PPM", "WEBP", "JPEG2000", "GIF", "TIFF")
ORIENTATION_TAG = 274

# Without a handler, Python would print tifffile's complaints, which the errors below already cover.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


class DamagedPicture(InputError):
    """A picture that does not decode, as against one that decodes but cannot be used."""


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Decoders raise errors of every type on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        reason = "not a picture in a known format" if "cannot identify" in str(error) else cause(error)
        raise DamagedPicture(f"{path}: cannot be read: {reason}") from error


@contextmanager
def _pillow(path: Path) -> Iterator[Any]:
    from PIL import Image

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        image = Image.open(path, formats=PILLOW_FORMATS)
    with image:
        yield image


def picture_size(path: Path) -> tuple[int, int]:
    """Height and width when upright, from the header alone."""
    with reading(path):
        if path.suffix.lower() in TIFF_SUFFIXES:
            with TiffPages(path) as pages:
                return pages.size
        with _pillow(path) as image:
            # A PNG's EXIF may follow its pixels, and asking for it would decode them.
            turned = (image.format != "PNG" or "exif" in image.info) and _orientation(image) > 4
            return image.size if turned else image.size[::-1]


def read_picture(path: Path) -> np.ndarray:
    with reading(path):
        if path.suffix.lower() in TIFF_SUFFIXES:
            with TiffPages(path) as pages:
                if pages.count > 1:
                    raise InputError(f"{path}: is a stack of {pages.count} pages; separate it on its own")
                return pages.read(0)
        with _pillow(path) as image:
            deep_colour = image.mode in ("RGB", "RGBA") and _has_16_bits(image)
            picture = _from_pillow(image)
            if deep_colour:  # Pillow keeps only 8 bits of these
                deep: Any = cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_UNCHANGED)
                picture = without_alpha(deep[..., [2, 1, 0, 3][: deep.shape[2]]])
            return _upright(picture, _orientation(image))


def count_frames(path: Path) -> int:
    with reading(path), _pillow(path) as image:
        return image.n_frames if image.format in ("PNG", "WEBP") else 1


@contextmanager
def animation_frames(path: Path) -> Iterator[Callable[[int], np.ndarray]]:
    def read(number: int) -> np.ndarray:
        with reading(path):
            image.seek(number)
            return without_alpha(np.asarray(image.convert("RGBA")))

    with _pillow(path) as image:
        yield read


def without_alpha(picture: np.ndarray) -> np.ndarray:
    """Colours stay as stored, except that what is wholly transparent becomes black."""
    if picture.ndim == 3 and picture.shape[2] in (2, 4):
        picture = picture[..., :-1] * (picture[..., -1:] != 0)
    return picture[..., 0] if picture.ndim == 3 and picture.shape[2] == 1 else picture


def _has_16_bits(image: Any) -> bool:
    arguments = image.tile[0][3] if image.tile else ""
    return ";16" in str(arguments) if image.format == "PNG" else image.format == "PPM" and "65535" in str(arguments)


def _orientation(image: Any) -> int:
    value = image.getexif().get(ORIENTATION_TAG, 1)
    return value if value in range(1, 9) else 1


def _upright(picture: np.ndarray, orientation: int) -> np.ndarray:
    if orientation > 4:
        picture = picture.swapaxes(0, 1)
    return picture[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]


def _from_pillow(image: Any) -> np.ndarray:
    if image.mode == "I" and image.format != "TIFF":
        return np.asarray(image).astype(np.uint16)
    if image.mode == "1":
        image = image.convert("L")
    elif image.mode in ("P", "PA"):
        return _grey_if_colourless(
            without_alpha(np.asarray(image.convert("RGBA"))), np.reshape(image.getpalette(), (-1, 3))
        )
    elif image.mode not in ("L", "LA", "RGB", "RGBA", "F") and not image.mode.startswith("I"):
        image = image.convert("RGB")
    return without_alpha(np.asarray(image))


def _grey_if_colourless(picture: np.ndarray, palette: np.ndarray) -> np.ndarray:
    return picture[..., 0] if (palette == palette[:, :1]).all() else picture


class TiffPages:
    """The planes of a TIFF in file order, whatever its axes are called."""

    def __init__(self, path: Path) -> None:
        import tifffile

        self._path = path
        # Without the OME reader, no companion file is ever opened.
        self._file = tifffile.TiffFile(path, is_ome=False, is_mmstack=False, is_ndtiff=False)
        try:
            self._pages: list[Any] = [page for page in self._file.pages if not page.is_reduced]  # type: ignore[union-attr]
            if not self._pages:
                raise InputError(f"{path}: holds no picture")
            first = self._pages[0]
            self._block = self._stack_in_one_page()
        except BaseException:
            self._file.close()
            raise
        self.count = len(self._pages) if self._block is None else len(self._block)
        self._orientation = int(first.tags.valueof(ORIENTATION_TAG, 1))
        sides = (first.imagelength, first.imagewidth)
        self.size: tuple[int, int] = sides[::-1] if self._orientation > 4 else sides

    def __enter__(self) -> "TiffPages":
        return self

    def __exit__(self, *error: object) -> None:
        self._file.close()

    @property
    def description(self) -> str:
        return str(self._pages[0].description)

    def mixed_sizes(self) -> bool:
        return len({(page.imagelength, page.imagewidth) for page in self._pages}) > 1

    def is_cut_short(self) -> bool:
        """Whether planes are missing, or the last page that could be found points to another."""
        if self._block is not None:
            return self.count < self._promised()
        handle, form = self._file.filehandle, self._file.tiff
        handle.seek(self._file.pages.next_page_offset or 0)
        return handle.read(form.offsetsize) != bytes(form.offsetsize)

    def _stack_in_one_page(self) -> np.ndarray | None:
        """ImageJ writes a large stack as one page followed by the other planes' raw data."""
        page = self._pages[0]
        if len(self._pages) > 1 or not page.is_memmappable or self._promised() <= 1:
            return None
        start = page.dataoffsets[0]
        count = min(self._promised(), (self._file.filehandle.size - start) // page.nbytes)
        return np.memmap(self._path, page.dtype.newbyteorder(self._file.byteorder), "r", start, (count, *page.shape))

    def _promised(self) -> int:
        """The planes that ImageJ's or tifffile's description counts; 0 if there is none."""
        if found := re.search(r"^images=(\d+)", self.description, re.MULTILINE):
            return int(found[1])
        found = re.match(r'{"shape": \[([\d, ]+)\]', self.description)
        return math.prod(map(int, found[1].split(","))) // self._pages[0].size if found else 0

    def read(self, index: int) -> np.ndarray:
        from tifffile import PHOTOMETRIC, TIFF

        page = self._pages[index if self._block is None else 0]
        plain = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE)
        decodable = page.compression in TIFF.DECOMPRESSORS and page.predictor in (1, 2)
        if not decodable or page.photometric not in plain:  # LZW, JPEG, CMYK and the like
            return self._read_with_libtiff(page)
        picture = page.asarray() if self._block is None else np.array(self._block[index])
        if page.axes.startswith("S"):
            picture = np.moveaxis(picture, 0, -1)
        if page.photometric == PHOTOMETRIC.PALETTE:
            palette = (page.colormap.T >> (8 if page.colormap.max() > 255 else 0)).astype(np.uint8)
            picture = _grey_if_colourless(palette[picture], palette)
        elif page.photometric == PHOTOMETRIC.MINISWHITE and picture.dtype.kind in "bu":
            picture = ~picture
        if picture.ndim == 3 and picture.shape[2] > 4:
            raise InputError(f"{self._path}: has {picture.shape[2]} channels; only grey and RGB can be separated")
        return _upright(without_alpha(picture), self._orientation)

    def _read_with_libtiff(self, page: Any) -> np.ndarray:
        with _pillow(self._path) as image:
            image.seek(page.index)
            if page.samplesperpixel == 1 or page.bitspersample <= 8:
                return _from_pillow(image)  # Pillow turns a TIFF upright itself
        data = np.memmap(self._path, np.uint8, "r")
        done, pictures = cv2.imdecodemulti(data, cv2.IMREAD_UNCHANGED, None, (page.index, page.index + 1))
        if not done:
            raise InputError(f"{self._path}: its {page.compression.name} compression cannot be decoded")
        return without_alpha(pictures[0][..., [2, 1, 0, 3][: pictures[0].shape[2]]])
