"""Reading one picture file, or the frames of an animated one, as grey or RGB arrays of the file's own depth."""

import logging
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from rpca_app.errors import InputError, cause
from rpca_app.media.paths import TIFF_SUFFIXES
from rpca_app.media.pictures.cameras import (
    avif_bits,
    heif_formats,
    is_raw,
    raw_size,
    read_deep_avif,
    read_deep_heif,
    read_raw,
)
from rpca_app.media.pictures.pixels import ORIENTATION_TAG, is_grey, upright, without_alpha
from rpca_app.media.pictures.tiff_pages import TiffPages

# Named, so that Pillow never hands a disguised file to a helper program. imageio has no way to name them.
PILLOW_FORMATS = ("PNG", "JPEG", "BMP", "PPM", "WEBP", "JPEG2000", "GIF", "AVIF")
ANIMATED_FORMATS = ("PNG", "WEBP", "AVIF", "HEIF")  # the further pictures of a JPEG are only previews
TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
LARGEST_SIDE = 16384
TIMED_FRAMES = 30
PNG_DEPTH_BYTE = 24
JPEG_2000_START = b"\xff\x4f\xff\x51"
JPEG_2000_DEPTH_BYTE = 42  # from that start; it holds a sign bit, then the depth less one
# After the signature come width, height and the largest value, with comments anywhere between.
PNM_HEADER = re.compile(rb"P(?P<kind>[2356])(?:(?:\s|#[^\r\n]*+)++(?P<largest>\d++)){3}\s")

_pillow_limit_lock = threading.RLock()

# Without a handler, Python would print the decoders' complaints, which the errors below already cover.
for _decoder in ("tifffile", "imagecodecs"):
    logging.getLogger(_decoder).addHandler(logging.NullHandler())


class DamagedPicture(InputError):
    """A picture that does not decode, as against one that decodes but cannot be used."""


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn any error into one that names the file, since decoders raise every type on a damaged one."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        reason = "not a picture in a known format" if "cannot identify" in str(error) else cause(error)
        raise DamagedPicture(f"{path}: cannot be read: {reason}") from error


def picture_size(path: Path) -> tuple[int, int]:
    """Return height and width when upright, from the header alone."""
    with reading(path):
        if is_raw(path):
            return raw_size(path)
        if _is_tiff(path):
            with TiffPages(path) as pages:
                return pages.size
        with open_picture(path) as image:
            # A PNG's EXIF may follow its pixels, and asking for it would decode them.
            turned = (image.format != "PNG" or "exif" in image.info) and _orientation(image) > 4
            return image.size if turned else image.size[::-1]


def read_picture(path: Path) -> np.ndarray:
    with reading(path):
        if is_raw(path):
            return read_raw(path)
        if _is_tiff(path):
            with TiffPages(path) as pages:
                if pages.count > 1 and path.suffix.lower() in TIFF_SUFFIXES:
                    raise InputError(f"{path}: is a stack of {pages.count} pages; separate it on its own")
                return pages.read(0)
        with open_picture(path) as image:
            if image.format in ANIMATED_FORMATS and image.n_frames > 1:
                raise InputError(f"{path}: is an animation of {image.n_frames} frames; separate it on its own")
            return upright(without_alpha(_decode(image, path)), _orientation(image))


def count_frames(path: Path) -> int:
    with reading(path):
        if is_raw(path) or _is_tiff(path):
            return 1
        with open_picture(path) as image:
            return image.n_frames if image.format in ANIMATED_FORMATS else 1


def animation_interval(path: Path) -> float:
    """Return the mean of the seconds for which an animation's first frames are shown, or 0 if it does not say."""
    with reading(path), open_picture(path) as image, _large_pictures_allowed():
        milliseconds = []
        for number in range(min(image.n_frames, TIMED_FRAMES)):
            image.seek(number)
            image.load()  # a WebP tells a frame's duration only then
            milliseconds.append(image.info.get("duration") or 0)
    return float(np.mean(milliseconds)) / 1000


@contextmanager
def animation_frames(path: Path) -> Iterator[Callable[[int], np.ndarray]]:
    @cache
    def deep_frames() -> np.ndarray:
        import imagecodecs

        # All at once, since each call starts from the first frame.
        return read_deep_avif(path, bits) if bits > 8 else imagecodecs.apng_decode(path.read_bytes())

    def read(number: int) -> np.ndarray:
        with reading(path):
            if is_deep:
                return upright(without_alpha(deep_frames()[number]), orientation)
            with _large_pictures_allowed():
                image.seek(number)
            if image.format == "HEIF" and image.info.get("bit_depth", 8) > 8:
                return without_alpha(read_deep_heif(path, number))
            return upright(without_alpha(np.asarray(image.convert("RGBA"))), orientation)

    with open_picture(path) as image:
        bits = avif_bits(path) if image.format == "AVIF" else 8
        is_deep = bits > 8 or _is_deep_png(image, path)
        orientation = _orientation(image) if "exif" in image.info else 1
        yield read


def _head(path: Path, size: int) -> bytes:
    with path.open("rb", buffering=0) as file:
        return file.read(size)


def _is_tiff(path: Path) -> bool:
    return path.suffix.lower() in TIFF_SUFFIXES or _head(path, 4) in TIFF_SIGNATURES


def _is_deep_png(image: Any, path: Path) -> bool:
    return image.format == "PNG" and _head(path, PNG_DEPTH_BYTE + 1)[-1] == 16


def _jpeg_2000_bits(path: Path) -> int:
    data = path.read_bytes()
    start = data.find(JPEG_2000_START)
    if not 0 <= start < len(data) - JPEG_2000_DEPTH_BYTE:
        raise OSError("the file is truncated")
    return (data[start + JPEG_2000_DEPTH_BYTE] & 0x7F) + 1


@contextmanager
def _large_pictures_allowed() -> Iterator[None]:
    """Lift Pillow's limit for a while. It is global, so the caller's own is put back."""
    from PIL import Image

    with _pillow_limit_lock, warnings.catch_warnings(action="ignore"):
        usual = Image.MAX_IMAGE_PIXELS
        Image.MAX_IMAGE_PIXELS = LARGEST_SIDE**2 // 2  # it warns above this, and refuses above twice this
        try:
            yield
        finally:
            Image.MAX_IMAGE_PIXELS = usual


def open_picture(path: Path, *more_formats: str) -> Any:
    from PIL import Image

    formats = (*PILLOW_FORMATS, *more_formats, *heif_formats(path))
    try:
        with _large_pictures_allowed():
            return Image.open(path, formats=formats)
    except Image.DecompressionBombError as error:
        raise DamagedPicture(f"{path}: has more pixels than the limit of {LARGEST_SIDE}x{LARGEST_SIDE}") from error


def _orientation(image: Any) -> int:
    value = image.getexif().get(ORIENTATION_TAG, 1)
    return value if value in range(1, 9) else 1


def _decode(image: Any, path: Path) -> np.ndarray:
    """Decode a picture. Pillow reads every header, but would cut deep colour to 8 bits and stretch deep grey."""
    if image.mode in ("RGB", "RGBA") and _is_deep_png(image, path):
        import imagecodecs

        return imagecodecs.png_decode(path.read_bytes())
    if image.format == "JPEG2000" and image.mode != "CMYK" and _jpeg_2000_bits(path) > 8:
        import imagecodecs

        return imagecodecs.jpeg2k_decode(path.read_bytes())
    if image.format == "HEIF" and image.info.get("bit_depth", 8) > 8:
        return read_deep_heif(path)
    if image.format == "AVIF" and (bits := avif_bits(path)) > 8:
        return read_deep_avif(path, bits)
    if image.format == "PPM":
        data = path.read_bytes()
        header = PNM_HEADER.match(data)
        if header and int(header["largest"]) > 255:
            return _deep_pnm(data[header.end() :], header["kind"], image)
    return _from_pillow(image)


def _deep_pnm(body: bytes, kind: bytes, image: Any) -> np.ndarray:
    channels = len(image.getbands())
    count = image.height * image.width * channels
    if kind in b"56":
        values = np.frombuffer(body[: len(body) // 2 * 2], ">u2")
    else:
        values = np.array([int(word) for word in re.sub(rb"#[^\r\n]*", b"", body).split()[:count]], np.uint16)
    if len(values) < count:
        raise OSError("the file is truncated")
    return values[:count].astype(np.uint16).reshape(image.height, image.width, channels)


def _from_pillow(image: Any) -> np.ndarray:
    if image.mode in ("P", "PA"):
        grey = is_grey(np.reshape(image.getpalette(), (-1, 3)))
        picture = without_alpha(np.asarray(image.convert("RGBA")))
        return picture[..., 0] if grey else picture
    if image.mode == "1":
        image = image.convert("L")
    elif image.mode not in ("L", "LA", "RGB", "RGBA", "F", "I;16"):
        image = image.convert("RGB")
    return np.asarray(image)
