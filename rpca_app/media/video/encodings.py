"""Which codec and pixel format each video format is written with."""

from dataclasses import replace
from typing import NamedTuple

from rpca_app.media.frames import convert
from rpca_app.media.frames.layout import Layout

# Even at this preset, encoding takes more of an HD run than anything else. A fixed quantiser spares
# the look-ahead that rate control needs.
X264 = {"preset": "ultrafast", "qp": "17"}
X264_LOSSLESS = {"preset": "ultrafast", "qp": "0"}
X265 = {"preset": "ultrafast", "crf": "16", "x265-params": "log-level=none:keyint=120"}
VP9 = {"crf": "18", "b": "0", "deadline": "realtime", "cpu-used": "8", "g": "120"}
# A fixed quantiser of 3, in FFmpeg's units of 118. The search for a bit rate would take five times as long.
PRORES = {"flags": "+qscale", "global_quality": str(3 * 118), "vendor": "apl0"}


class Encoding(NamedTuple):
    muxer: str
    codec: str
    pixel_format: str
    options: dict[str, str]
    layout: Layout  # whose colour tags and levels the file has


def encoding_for(form: str, layout: Layout, *, keeps_depth: bool) -> Encoding:
    """Return how frames are stored. mp4 and webm have 8 bits, for browsers, unless `keeps_depth` asks for more."""
    if form == "mkv":
        return _lossless(layout)
    has_alpha = layout.colour == "rgba"
    is_deep = layout.dtype.itemsize > 1
    if form == "mov":
        target = replace(convert.playable_layout(layout, bits=10, limited=True), subsampled=False)
        is_full = has_alpha or layout.width % 2
        opaque_format = "yuv444p10le" if is_full else "yuv422p10le"
        pixel_format = "yuva444p10le" if has_alpha else opaque_format
        return Encoding("mov", "prores_ks", pixel_format, PRORES | {"profile": "4444" if is_full else "hq"}, target)
    target = convert.playable_layout(layout, bits=10 if keeps_depth and is_deep and not has_alpha else 8)
    if form == "webm":
        return Encoding("webm", "libvpx-vp9", "yuva420p" if has_alpha else convert.yuv_format(target), VP9, target)
    assert form == "mp4", f"{form} has no encoding"
    codec, options = ("libx265", X265) if target.bits > 8 else ("libx264", X264)
    return Encoding("mp4", codec, convert.yuv_format(target), options, target)


def _lossless(layout: Layout) -> Encoding:
    """Choose a codec. H.264 holds a pixel aspect in its bitstream, which FFV1 does not, but only up to 10 bits."""
    is_deep = layout.stored == "uint16"
    if layout.colour == "yuv":
        pixel_format = convert.yuv_format(layout)
    elif layout.colour == "gray":
        pixel_format = "gray16le" if is_deep else "gray"
    else:
        pixel_format = "gbrp16le" if is_deep else "bgr0"
    fits_h264 = layout.stored == "uint8" or (layout.colour == "yuv" and layout.bits == 10)
    if layout.look.aspect == 1 or not fits_h264:
        return Encoding("matroska", "ffv1", pixel_format, {}, layout)
    codec = "libx264rgb" if layout.colour == "rgb" else "libx264"
    return Encoding("matroska", codec, pixel_format, X264_LOSSLESS, layout)
