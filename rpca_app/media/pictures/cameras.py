"""What phones and cameras write and Pillow alone cannot read: deep AVIF and, with the `formats` extra, HEIC and raw."""

import re
from pathlib import Path

import numpy as np

from rpca_app.media.paths import HEIF_SUFFIXES, RAW_SUFFIXES

AVIF_HEADER_BYTES = 1 << 20
HIGH_DEPTH_FLAG = 0x40
TWELVE_BITS_FLAG = 0x20
SRGB_GAMMA = (2.4, 12.92)


def heif_formats(path: Path) -> tuple[str, ...]:
    """Return the name of Pillow's plugin for a HEIC, which joins its tiles. Other files need none."""
    if path.suffix.lower() not in HEIF_SUFFIXES:
        return ()
    import pillow_heif

    pillow_heif.register_heif_opener()
    return ("HEIF",)


def read_deep_heif(path: Path, number: int = 0) -> np.ndarray:
    import pillow_heif

    return np.array(pillow_heif.open_heif(path, convert_hdr_to_8bit=False)[number])


def avif_bits(path: Path) -> int:
    """Return the depth that the first AV1 configuration box gives, which Pillow does not tell."""
    with path.open("rb") as file:
        found = re.search(rb"av1C\x81.(.)", file.read(AVIF_HEADER_BYTES), re.DOTALL)
    flags = found[1][0] if found else 0
    if not flags & HIGH_DEPTH_FLAG:
        return 8
    return 12 if flags & TWELVE_BITS_FLAG else 10


def read_deep_avif(path: Path, bits: int) -> np.ndarray:
    """Return its picture, or all its frames, stretched to 16 bits as a deep HEIC is."""
    import imagecodecs

    values = imagecodecs.avif_decode(path.read_bytes())
    return (values << (16 - bits)) | (values >> (2 * bits - 16))


def is_raw(path: Path) -> bool:
    return path.suffix.lower() in RAW_SUFFIXES


def raw_size(path: Path) -> tuple[int, int]:
    import rawpy

    with path.open("rb") as file, rawpy.imread(file) as raw:
        sizes = raw.sizes
    return (sizes.width, sizes.height) if sizes.flip in (5, 6) else (sizes.height, sizes.width)


def read_raw(path: Path) -> np.ndarray:
    """Return it upright in 16-bit sRGB. It is not brightened, or each of a burst would be by its own amount."""
    import rawpy

    with path.open("rb") as file, rawpy.imread(file) as raw:
        picture = raw.postprocess(
            use_camera_wb=True,
            no_auto_bright=True,
            adjust_maximum_thr=0,  # or its brightest pixel would be taken for white
            output_bps=16,
            gamma=SRGB_GAMMA,
        )
    return np.asarray(picture)
