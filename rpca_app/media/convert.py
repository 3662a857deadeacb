"""Between a layout's samples, FFmpeg's frames, and ordinary grey or RGB pictures."""

from dataclasses import replace

import av
import av.filter
import cv2
import numpy as np
from av.video.reformatter import ColorRange, Interpolation

from rpca_app.media.layout import UNSPECIFIED, Layout, cast, resize_plane

# swscale's fast path is up to three levels off.
ACCURATE = Interpolation.BILINEAR | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT
BT709, BT601, YCGCO, BT2020 = 1, 6, 8, 9
SWSCALE_MATRICES = (0, BT709, UNSPECIFIED, 4, 5, BT601, 7, BT2020)


def swscale_matrix(matrix: int) -> int:
    """swscale refuses the rarer colour matrices even to resize, so a near one stands in for them."""
    if matrix in SWSCALE_MATRICES:
        return matrix
    return BT2020 if matrix > BT2020 else UNSPECIFIED


def has_exact_rgb(layout: Layout) -> bool:
    return layout.colour != "yuv" or layout.look.matrix <= BT2020


def yuv_format(layout: Layout) -> str:
    return f"yuv{420 if layout.subsampled else 444}p" + (f"{layout.bits}le" if layout.bits > 8 else "")


def colour_range(layout: Layout) -> ColorRange:
    return ColorRange.JPEG if layout.colour != "yuv" or layout.black == 0 else ColorRange.MPEG


def with_yuv_levels(layout: Layout, bits: int, full_range: bool) -> Layout:
    black, white = (0, (1 << bits) - 1) if full_range else (16 << (bits - 8), 235 << (bits - 8))
    return replace(layout, colour="yuv", stored="uint8" if bits == 8 else "uint16", bits=bits, black=black, white=white)


def plane_views(frame: av.VideoFrame, dtype: np.dtype) -> list[np.ndarray]:
    """The frame's planes without their padding."""
    return [
        np.ndarray((plane.height, plane.width), dtype, plane, strides=(plane.line_size, dtype.itemsize))  # type: ignore[arg-type]
        for plane in frame.planes
    ]


class Filter:
    """One FFmpeg filter, for the frame flags that PyAV neither shows nor sets."""

    def __init__(self, like: av.VideoFrame, name: str, arguments: str) -> None:
        self._graph = av.filter.Graph()
        source = self._graph.add(
            "buffer",
            video_size=f"{like.width}x{like.height}",
            pix_fmt=like.format.name,
            time_base=str(like.time_base or "1/1000"),
            colorspace=str(like.colorspace),
            range=str(like.color_range),
        )
        self._graph.link_nodes(source, self._graph.add(name, arguments), self._graph.add("buffersink")).configure()

    def __call__(self, frame: av.VideoFrame) -> av.VideoFrame | None:
        self._graph.vpush(frame)
        try:
            return self._graph.vpull()
        except av.BlockingIOError:  # the filter dropped it
            return None


def yuv_frame(samples: np.ndarray, layout: Layout) -> av.VideoFrame:
    if layout.subsampled and layout.bits == 8:  # the common case, without a copy
        frame = av.VideoFrame.from_numpy_buffer(samples.reshape(-1, layout.width), format="yuv420p")
    else:
        frame = av.VideoFrame(layout.width, layout.height, yuv_format(layout))
        for view, plane in zip(plane_views(frame, layout.dtype), layout.planes(samples), strict=True):
            view[...] = plane
    frame.colorspace, frame.color_range = swscale_matrix(layout.look.matrix), colour_range(layout)
    return frame


def to_picture(samples: np.ndarray, layout: Layout) -> np.ndarray:
    """Grey or RGB, in the input's own type. YUV becomes full-range RGB of 8 or 16 bits."""
    if layout.colour == "yuv" and layout.look.matrix == YCGCO:
        return _rgb_from_ycgco(samples, layout)
    if layout.colour == "yuv":
        frame = yuv_frame(samples, layout).reformat(
            format="rgb24" if layout.bits == 8 else "gbrp16le",  # its packed 16-bit RGB is wrong at full chroma
            src_color_range=colour_range(layout),
            dst_color_range=ColorRange.JPEG,
            interpolation=ACCURATE,
            threads=1,
        )
        return np.ascontiguousarray(frame.to_ndarray())
    planes = layout.planes(samples)
    return cast(planes[0] if layout.colour == "gray" else cv2.merge(planes), layout.stored)


def _rgb_from_ycgco(samples: np.ndarray, layout: Layout) -> np.ndarray:
    """As in ITU-T H.273, where all three planes have the scale of luma."""
    luma, green, orange = (
        resize_plane(plane.astype(np.float32) - black, layout.shapes[0])
        for plane, black in zip(layout.planes(samples), layout.blacks, strict=True)
    )
    picture = np.dstack([luma - green + orange, luma + green, luma - green - orange])
    stretch = np.iinfo(layout.stored).max / (layout.white - layout.black)
    return cast(picture * stretch, layout.stored)


def picture_layout(layout: Layout) -> Layout:
    """The layout of what `to_picture` returns."""
    if layout.colour != "yuv":
        return layout
    return Layout("rgb", layout.width, layout.height, layout.stored, 0, np.iinfo(layout.stored).max, look=layout.look)


def to_display(samples: np.ndarray, layout: Layout) -> np.ndarray:
    """Grey or RGB in 8 bits, from black to white."""
    picture, shown = to_picture(samples, layout), picture_layout(layout)
    if picture.dtype == np.uint8:
        return picture
    return cast((picture.astype(np.float32) - shown.black) / shown.grey_level, np.dtype(np.uint8))


def gray_layout(layout: Layout) -> Layout:
    return replace(picture_layout(layout), colour="gray")


def to_gray(samples: np.ndarray, layout: Layout) -> np.ndarray:
    if layout.colour == "rgb":
        return cv2.cvtColor(cv2.merge(layout.planes(samples)), cv2.COLOR_RGB2GRAY).reshape(-1)
    luma = layout.planes(samples)[0]
    if layout.colour == "gray":
        return samples
    stretch = np.iinfo(layout.dtype).max / (layout.white - layout.black)
    return cv2.addWeighted(luma, stretch, luma, 0, -layout.black * stretch).reshape(-1)


def playable_layout(layout: Layout) -> Layout:
    """8-bit YUV as browsers play it. H.264 cannot subsample an odd side, so that stays 4:4:4."""
    look = layout.look
    if layout.colour != "yuv":
        # Players that ignore the tag guess by size, so agree with their guess.
        look = replace(look, matrix=BT709 if layout.height > 576 else BT601)
    full_range = layout.colour == "yuv" and layout.black == 0
    even = layout.width % 2 == 0 and layout.height % 2 == 0
    return replace(with_yuv_levels(layout, 8, full_range), subsampled=even, look=look)


def playable_frame(samples: np.ndarray, layout: Layout, target: Layout) -> av.VideoFrame:
    if layout == target:
        return yuv_frame(samples, layout)
    if layout.colour == "gray":
        grey = to_display(samples, layout)
        luma = cv2.addWeighted(grey, 219 / 255, grey, 0, 16)
        return yuv_frame(target.pack([luma, np.uint8(128), np.uint8(128)]), target)  # type: ignore[list-item]
    if layout.colour == "yuv":
        frame = yuv_frame(samples, layout)
    else:
        frame = av.VideoFrame.from_ndarray(to_display(samples, layout), format="rgb24")
        frame.color_range = ColorRange.JPEG
        frame.colorspace = target.look.matrix if target.look.matrix != UNSPECIFIED else BT601
    return frame.reformat(
        format=yuv_format(target),
        src_color_range=frame.color_range,
        dst_color_range=colour_range(target),
        interpolation=ACCURATE,
        threads=1,
    )
