"""Reading the pages of a TIFF as grey or RGB arrays of the file's own depth."""

import math
import mmap
import re
from pathlib import Path
from typing import Any

import numpy as np

from rpca_app.errors import InputError
from rpca_app.media.pictures.axes import Axes
from rpca_app.media.pictures.imagej import calibration_in, imagej_axes
from rpca_app.media.pictures.ome import UnreadOme, ome_stack
from rpca_app.media.pictures.pixels import ORIENTATION_TAG, is_grey, upright

SCANIMAGE_CHANNELS = re.compile(r"channelSave ?= ?\[\d+[; ,]+\d|numberOfChannelsSave ?= ?[2-9]")


class TiffPages:
    """The planes of a TIFF: in the order of its axes if OME-XML gives one, and else in file order."""

    def __init__(self, path: Path) -> None:
        import tifffile

        self._path = path
        # Without the OME reader, no companion file is ever opened. ScanImage's reader gives pages with no tags.
        self._file = tifffile.TiffFile(path, is_ome=False, is_mmstack=False, is_ndtiff=False, is_scanimage=False)
        try:
            self._find_planes()
        except BaseException:
            self._file.close()
            raise
        self.count = len(self._pages) if self._block is None else len(self._block)
        self._orientation = int(self._first.tags.valueof(ORIENTATION_TAG, 1))
        sides = (self._first.imagelength, self._first.imagewidth)
        self.size: tuple[int, int] = sides[::-1] if self._orientation > 4 else sides

    def __enter__(self) -> "TiffPages":
        return self

    def __exit__(self, *error: object) -> None:
        self._file.close()

    @property
    def notes(self) -> list[str]:
        return self._ome.notes if self._ome else []

    def axes(self) -> Axes | None:
        """Return the axes that the description gives, or None if it gives none that account for the pages."""
        axes = self._described_axes()
        return axes if axes and math.prod(axes.sizes.values()) == self.count else None

    def mixed_sizes(self) -> bool:
        return len({(page.imagelength, page.imagewidth) for page in self._pages}) > 1

    def has_several_axes(self) -> bool:
        """Tell whether the planes run over more than one of time, depth, channel and position."""
        if self._ome and self._ome.pages and self._ome.axes is None:
            return True
        if SCANIMAGE_CHANNELS.search(self._first.description + self._first.software):
            return True
        axes = self._described_axes()
        sides = axes.sizes.values() if axes else self._sides_above_a_page()
        return sum(side > 1 for side in sides) > 1

    def is_cut_short(self) -> bool:
        """Tell whether planes are missing, or the last page that could be found points to another."""
        if self._block is not None:
            return self.count < self._promised()
        handle = self._file.filehandle
        form = self._file.tiff
        handle.seek(self._file.pages.next_page_offset or 0)
        return handle.read(form.offsetsize) != bytes(form.offsetsize)

    def _find_planes(self) -> None:
        every_page: list[Any] = list(self._file.pages)
        self._pages = [page for page in every_page if not page.is_reduced]
        if not self._pages:
            raise InputError(f"{self._path}: holds no picture")
        self._first = first = self._pages[0]
        self._imagej: dict[str, Any] = self._file.imagej_metadata or {}
        self._block = self._stack_in_one_page()
        try:
            self._calibration = calibration_in(self._imagej, first)
            self._ome = ome_stack(first.description, len(every_page), first.samplesperpixel, self._path.name)
        except (ValueError, UnreadOme) as error:
            raise InputError(f"{self._path}: {error}") from error
        if self._ome and self._ome.pages:
            self._pages = [every_page[number] for number in self._ome.pages]

    def _described_axes(self) -> Axes | None:
        if self._ome and self._ome.pages:
            return self._ome.axes
        try:
            return imagej_axes(self._imagej, self._first) if self._imagej else None
        except (ValueError, ZeroDivisionError):
            return None

    def _stack_in_one_page(self) -> np.ndarray | None:
        """Map the stack if it is one page followed by the other planes' raw data, as ImageJ writes a large one."""
        page = self._first
        if len(self._pages) > 1 or not page.is_memmappable or self._promised() <= 1:
            return None
        start = page.dataoffsets[0]
        count = min(self._promised(), (self._file.filehandle.size - start) // page.nbytes)
        return np.memmap(self._path, page.dtype.newbyteorder(self._file.byteorder), "r", start, (count, *page.shape))

    def _promised(self) -> int:
        """Return the planes that ImageJ's or tifffile's description counts, or 0 if there is none."""
        if "images" in self._imagej:
            return int(self._imagej["images"])
        return math.prod(sides) if (sides := self._sides_above_a_page()) else 0

    def _sides_above_a_page(self) -> list[int]:
        """Return the leading sides of the shape in tifffile's description: those that count pages."""
        found = re.match(r'{"shape": \[([\d, ]+)\]', self._first.description)
        sides = [int(side) for side in found[1].split(",")] if found else []
        pages = math.prod(sides) // self._first.size
        while sides and math.prod(sides) > pages:
            sides.pop()
        return sides

    def read(self, index: int) -> np.ndarray:
        page = self._pages[index if self._block is None else 0]
        if _needs_colour_conversion(page):
            return upright(self._as_rgb(page), self._orientation)
        samples = page.asarray() if self._block is None else np.array(self._block[index], page.dtype)
        if self._calibration is not None:  # of the stored values, whatever colours ImageJ shows them in
            return upright(self._calibration.apply(samples), self._orientation)
        if page.axes.startswith("S"):
            samples = np.moveaxis(samples, 0, -1)
        samples = np.atleast_3d(samples)
        colours = _colours(samples, page, self._path)
        if (alpha := _alpha_channel(page)) is not None:
            colours = colours * (samples[..., alpha, None] != 0)
        return upright(colours[..., 0] if colours.shape[2] == 1 else colours, self._orientation)

    def _as_rgb(self, page: Any) -> np.ndarray:
        import imagecodecs

        with self._path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            picture = imagecodecs.tiff_decode(data, page.index, asrgb=True)
        # libtiff mirrors as the orientation says, but never transposes. Mirroring again gives the stored order.
        return upright(picture[..., :3], (self._orientation - 1) % 4 + 1)


def _needs_colour_conversion(page: Any) -> bool:
    """Return whether tifffile leaves the colours as stored: Lab, and YCbCr unless the JPEG decoder converts it."""
    from tifffile import COMPRESSION, PHOTOMETRIC

    if page.photometric == PHOTOMETRIC.YCBCR and page.samplesperpixel > 1:
        return page.compression != COMPRESSION.JPEG or page.axes.startswith("S")
    return page.photometric in (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB, PHOTOMETRIC.ITULAB)


def _alpha_channel(page: Any) -> int | None:
    from tifffile import EXTRASAMPLE, PHOTOMETRIC

    if page.photometric == PHOTOMETRIC.RGB and page.samplesperpixel == 4 and not page.extrasamples:
        return 3  # OpenCV leaves the tag out
    extras = enumerate(page.extrasamples, page.samplesperpixel - len(page.extrasamples))
    return next((channel for channel, meaning in extras if meaning != EXTRASAMPLE.UNSPECIFIED), None)


def _colours(samples: np.ndarray, page: Any, path: Path) -> np.ndarray:
    """Return one or three channels, in which more is brighter."""
    from tifffile import PHOTOMETRIC

    if page.photometric == PHOTOMETRIC.PALETTE:
        palette = (page.colormap.T >> (8 if page.colormap.max() > 255 else 0)).astype(np.uint8)
        return np.take(palette[:, :1] if is_grey(palette) else palette, samples[..., 0], axis=0)
    unsigned = samples.dtype.kind in "bu"
    # Where channels differ in depth, as in RGB565, tifffile has already widened them.
    bits = page.bitspersample if isinstance(page.bitspersample, int) else 8 * samples.itemsize
    if unsigned and bits < 8:
        samples = (samples * (255 / (2**bits - 1))).round().astype(np.uint8)
        bits = 8
    white = 2**bits - 1 if unsigned else 1
    channels = _alpha_channel(page) or samples.shape[2]
    if page.photometric == PHOTOMETRIC.SEPARATED and channels >= 4:
        light = white - samples[..., :4].astype(np.float64)
        colours = light[..., :3] * light[..., 3:] / white
        return (colours.round() if unsigned else colours).astype(samples.dtype)
    if channels > 4 and page.photometric != PHOTOMETRIC.RGB:
        raise InputError(f"{path}: has {channels} channels; only grey and RGB can be separated")
    colours = samples[..., : 3 if channels >= 3 else 1]
    return white - colours if page.photometric == PHOTOMETRIC.MINISWHITE and unsigned else colours
