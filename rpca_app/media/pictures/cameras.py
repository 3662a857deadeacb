"""What phones and cameras write and Pillow alone cannot read: HEIC, and raw pictures. Both need the `formats` extra."""

from pathlib import Path

import numpy as np

from rpca_app.media.paths import HEIF_SUFFIXES, RAW_SUFFIXES


def heif_formats(path: Path) -> tuple[str, ...]:
    """Return the name of Pillow's plugin for a HEIC, which joins its tiles. Other files need none."""
    if path.suffix.lower() not in HEIF_SUFFIXES:
        return ()
    import pillow_heif

    pillow_heif.register_heif_opener()
    return ("HEIF",)


def read_deep_heif(path: Path) -> np.ndarray:
    import pillow_heif

    return np.array(pillow_heif.open_heif(path, convert_hdr_to_8bit=False))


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
        return np.asarray(raw.postprocess(use_camera_wb=True, no_auto_bright=True, output_bps=16, gamma=(2.4, 12.92)))
