"""Tone mapping: HDR video as an ordinary screen can show it."""

from functools import cache

import cv2
import numpy as np

from rpca_app.media.frames.layout import Look

# FFmpeg's codes.
PQ = 16
HLG = 18
BT2020_PRIMARIES = 9

# As in ITU-R BT.2408.
WHITE_NITS = 203
HLG_PEAK_NITS = 1000

KNEE = 0.6  # of white; brighter light is compressed, so that highlights keep some detail
BT2020_TO_BT709 = np.array([[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]])


def is_hdr(look: Look) -> bool:
    return look.transfer in (PQ, HLG)


def tone_mapped(picture: np.ndarray, look: Look) -> np.ndarray:
    """Return a grey or RGB picture of 8 or 16 bits in sRGB, in the same type."""
    top = np.iinfo(picture.dtype).max
    light = _light_of_codes(look.transfer, top)[picture]
    if picture.ndim == 3 and look.primaries == BT2020_PRIMARIES:
        light = np.maximum(cv2.transform(light, BT2020_TO_BT709), 0)
    over = np.maximum(light - KNEE, 0)
    light = light - over + (1 - KNEE) * over / (over + 1 - KNEE)
    coded = np.where(light < 0.0031308, 12.92 * light, 1.055 * cv2.pow(light, 1 / 2.4) - 0.055)
    return np.rint(top * coded).astype(picture.dtype)


@cache
def _light_of_codes(transfer: int, top: int) -> np.ndarray:
    """Return the light that each code stands for, with 1 for white. The constants are those of ITU-R BT.2100."""
    signal = np.linspace(0, 1, top + 1)
    if transfer == PQ:
        root = signal ** (1 / 78.84375)
        nits = 10000 * (np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)) ** (1 / 0.1593017578125)
    else:
        scene = np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12)
        nits = HLG_PEAK_NITS * scene**1.2
    return (nits / WHITE_NITS).astype(np.float32)
