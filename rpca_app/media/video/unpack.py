"""From a decoder's frames to samples: cropped, upright, and in the codec's own planes."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import av
import numpy as np
from av.video.reformatter import ColorRange

from rpca_app.media.frames.convert import (
    ACCURATE,
    Filter,
    colour_range,
    plane_views,
    swscale_matrix,
    with_yuv_levels,
    yuv_format,
)
from rpca_app.media.frames.layout import UNSPECIFIED, Layout, Look
from rpca_app.media.video.aperture import Crop
from rpca_app.media.video.container import fraction


class Turn(NamedTuple):
    """What a display matrix asks for: a transposition, then flips."""

    transpose: bool = False
    across: int = 1
    down: int = 1

    @classmethod
    def of(cls, frame: av.VideoFrame) -> "Turn":
        side = frame.side_data.get("DISPLAYMATRIX")
        if side is None:
            return cls()
        a, b, _, c, d = np.frombuffer(bytes(side), np.int32)[:5].tolist()
        transpose = abs(b) > abs(a)
        across, down = (c, b) if transpose else (a, d)
        return cls(transpose, -1 if across < 0 else 1, -1 if down < 0 else 1)

    def apply(self, plane: np.ndarray) -> np.ndarray:
        return (plane.T if self.transpose else plane)[:: self.down, :: self.across]


class Unpacker:
    """An unpacker that gives every frame the layout of the first."""

    def __init__(self, first: av.VideoFrame, stream: av.VideoStream, crop: Crop) -> None:
        self._turn = Turn.of(first)
        self._coded = (first.width, first.height)
        # A crop must not split a chroma sample, nor swap the fields.
        if first.format.chroma_width(4) < 4:
            crop = crop._replace(left=crop.left & ~1)
        if first.format.chroma_height(4) < 4 or first.interlaced_frame:
            crop = crop._replace(top=crop.top & ~1)
        self._crop = crop
        self.layout = _layout(first, stream, self._turn, crop)
        self.is_as_coded = self._turn == Turn() and (crop.width, crop.height) == self._coded

    def has_other_size(self, frame: av.VideoFrame) -> bool:
        return (frame.width, frame.height) != self._coded

    def samples(self, frame: av.VideoFrame) -> np.ndarray:
        layout = self.layout
        planes = plane_views(self._conformed(frame), layout.dtype)
        if layout.colour == "rgb":
            planes = [planes[2], planes[0], planes[1]]
        chroma_crop = self._crop.halved() if layout.subsampled else self._crop
        cropped = [self._crop.apply(planes[0]), *map(chroma_crop.apply, planes[1:])]
        return layout.pack(map(self._turn.apply, cropped))

    def _conformed(self, frame: av.VideoFrame) -> av.VideoFrame:
        layout = self.layout
        width, height = self._coded
        if layout.colour == "yuv":
            wanted = yuv_format(layout)
        else:
            names = ("gray", "gray16le") if layout.colour == "gray" else ("gbrp", "gbrp16le")
            wanted = names[layout.stored == "uint16"]
        given = _range_of(frame)
        levels = colour_range(layout)
        if not self.has_other_size(frame) and frame.format.name.replace("yuvj", "yuv") == wanted and given == levels:
            return frame
        frame.colorspace = swscale_matrix(frame.colorspace)
        return frame.reformat(
            width,
            height,
            wanted,
            src_color_range=given,
            dst_color_range=levels,
            interpolation=ACCURATE,
            threads=1,
        )


def _range_of(frame: av.VideoFrame) -> ColorRange:
    if frame.color_range != ColorRange.UNSPECIFIED and not frame.format.is_rgb:
        return ColorRange(frame.color_range)
    limited = len(frame.format.components) >= 3 and not frame.format.is_rgb and "yuvj" not in frame.format.name
    return ColorRange.MPEG if limited else ColorRange.JPEG


def _layout(frame: av.VideoFrame, stream: av.VideoStream, turn: Turn, crop: Crop) -> Layout:
    aspect = fraction(stream.sample_aspect_ratio) or Fraction(1)
    width = crop.width
    height = crop.height
    form = frame.format
    look = Look(aspect, frame.colorspace or UNSPECIFIED, frame.color_primaries, frame.color_trc)
    if frame.interlaced_frame and turn == Turn():
        # Players go by the frame's own flag, which the stream's header often contradicts.
        top_first = Filter(frame, "select", "eq(interlace_type,TOPFIRST)")(frame)
        look = replace(look, first_field="top" if top_first else "bottom")
    if turn.transpose:
        width, height = height, width
        look = replace(look, aspect=1 / aspect)
    bits = max(component.bits for component in form.components)
    stored = "uint8" if bits <= 8 else "uint16"
    plain = Layout("rgb", width, height, stored, 0, np.iinfo(stored).max, look=look)
    if form.is_rgb or form.has_palette or form.is_bayer:
        return plain
    if len(form.components) < 3:
        return replace(plain, colour="gray")
    subsampled = (form.chroma_width(4), form.chroma_height(4)) == (2, 2) and width % 2 == height % 2 == 0
    depth = next((depth for depth in (8, 10, 12) if bits <= depth), 16)
    return replace(with_yuv_levels(plain, depth, full_range=_range_of(frame) == ColorRange.JPEG), subsampled=subsampled)
