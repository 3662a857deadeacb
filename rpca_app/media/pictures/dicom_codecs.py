"""A decoding plugin for pydicom, which lets it use imagecodecs for the kinds of JPEG that Pillow lacks."""

from functools import cache
from typing import Any

import imagecodecs
from pydicom import uid
from pydicom.pixels import get_decoder

PLUGIN = "rpca_app"
JPEG = (uid.JPEGExtended12Bit, uid.JPEGLossless, uid.JPEGLosslessSV1)
JPEG_LS = (uid.JPEGLSLossless, uid.JPEGLSNearLossless)
JPEG_2000 = (uid.HTJ2KLossless, uid.HTJ2KLosslessRPCL, uid.HTJ2K)
# This name and `is_available` are what pydicom asks of a plugin's module.
DECODER_DEPENDENCIES = dict.fromkeys((*JPEG, *JPEG_LS, *JPEG_2000), ("imagecodecs",))


def is_available(syntax: str) -> bool:
    return syntax in DECODER_DEPENDENCIES


@cache
def plugin_for(syntax: str) -> str:
    """Register the plugin if it serves a transfer syntax, and return its name. An empty name leaves it to pydicom."""
    if not is_available(syntax):
        return ""
    get_decoder(syntax).add_plugin(PLUGIN, (__name__, "decode_frame"))
    return PLUGIN


def decode_frame(data: bytes, runner: Any) -> bytearray:
    """Return a frame's samples as they were stored. pydicom sees to their sign and their colours."""
    if runner.transfer_syntax in JPEG_LS:
        samples = imagecodecs.jpegls_decode(data)
    elif runner.transfer_syntax in JPEG_2000:
        samples = imagecodecs.jpeg2k_decode(data)
        if runner.photometric_interpretation in ("YBR_ICT", "YBR_RCT"):
            runner.set_option("photometric_interpretation", "RGB")
    else:
        space = "RGB" if runner.samples_per_pixel == 3 else None  # the same on both sides, so nothing is converted
        samples = imagecodecs.jpeg8_decode(data, colorspace=space, outcolorspace=space)
    runner.set_option("bits_allocated", 8 * samples.itemsize)
    runner.set_option("planar_configuration", 0)
    return bytearray(samples.tobytes())
