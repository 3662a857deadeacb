"""Between a layout's samples, FFmpeg's frames, and ordinary grey or RGB pictures."""

from dataclasses import replace

import av
import av.filter
import cv2
import numpy as np
from av.video.reformatter import ColorRange, Interpolation

from rpca_app.media.frames.hdr import is_hdr, tone_mapped
from rpca_app.media.frames.layout import UNSPECIFIED, Layout, cast, resize_plane

# swscale's fast path is up to three levels off.
ACCURATE = Interpolation.BILINEAR | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT
BT709 = 1
BT601 = 6
YCGCO = 8
BT2020 = 9
SWSCALE_MATRICES = (0, BT709, UNSPECIFIED, 4, 5, BT601, 7, BT2020)


def swscale_matrix(matrix: int) -> int:
    """Return a near stand-in for the rarer colour matrices, which swscale refuses even to resize."""
    if matrix in SWSCALE_MATRICES:
        return matrix
    return BT2020 if matrix > BT2020 else UNSPECIFIED


def has_exact_rgb(layout: Layout) -> bool:
    return layout.colour != "yuv" or layout.look.matrix <= BT2020


def yuv_format(layout: Layout) -> str:
    sampling = 420 if layout.subsampled else 444
    depth = f"{layout.bits}le" if layout.bits > 8 else ""
    return f"yuv{sampling}p{depth}"


def colour_range(layout: Layout) -> ColorRange:
    return ColorRange.JPEG if layout.colour != "yuv" or layout.black == 0 else ColorRange.MPEG


def with_yuv_levels(layout: Layout, bits: int, *, full_range: bool) -> Layout:
    black, white = (0, (1 << bits) - 1) if full_range else (16 << (bits - 8), 235 << (bits - 8))
    return replace(layout, colour="yuv", stored="uint8" if bits == 8 else "uint16", bits=bits, black=black, white=white)


def plane_views(frame: av.VideoFrame, dtype: np.dtype) -> list[np.ndarray]:
    """Return the frame's planes without their padding."""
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
    frame.colorspace = swscale_matrix(layout.look.matrix)
    frame.color_range = colour_range(layout)
    return frame


def to_picture(samples: np.ndarray, layout: Layout) -> np.ndarray:
    """Return grey or RGB, in the input's own type. YUV becomes full-range RGB of 8 or 16 bits."""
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
    picture = planes[0] if layout.colour == "gray" else cv2.merge(planes)
    return cast(picture + np.float64(layout.origin) if layout.origin else picture, layout.stored)


def _rgb_from_ycgco(samples: np.ndarray, layout: Layout) -> np.ndarray:
    """Convert as in ITU-T H.273, where all three planes have the scale of luma."""
    luma, green, orange = (
        resize_plane(plane.astype(np.float32) - black, layout.shapes[0])
        for plane, black in zip(layout.planes(samples), layout.blacks, strict=True)
    )
    picture = np.dstack([luma - green + orange, luma + green, luma - green - orange])
    stretch = np.iinfo(layout.stored).max / (layout.white - layout.black)
    return cast(picture * stretch, layout.stored)


def picture_layout(layout: Layout) -> Layout:
    """Return the layout of what `to_picture` returns."""
    if layout.colour != "yuv":
        return layout
    return Layout("rgb", layout.width, layout.height, layout.stored, 0, np.iinfo(layout.stored).max, look=layout.look)


def to_display(samples: np.ndarray, layout: Layout) -> np.ndarray:
    """Return grey or RGB in 8 bits, from black to white."""
    return _stretched(to_ordinary_picture(samples, layout), picture_layout(layout), np.dtype(np.uint8))


def to_ordinary_picture(samples: np.ndarray, layout: Layout) -> np.ndarray:
    """Return what `to_picture` does, but tone-mapped if it is HDR, for a file that cannot say so."""
    picture = to_picture(samples, layout)
    if is_hdr(layout.look) and layout.colour == "rgba":
        return np.dstack([tone_mapped(picture[..., :3], layout.look), picture[..., 3]])
    return tone_mapped(picture, layout.look) if is_hdr(layout.look) else picture


def opaque(layout: Layout) -> float:
    """Return the alpha that hides all: the type's largest value, or 1 for floats."""
    kind = np.dtype(layout.stored)
    return min(np.iinfo(kind).max, 2**24) if kind.kind in "iu" else 1


def _stretched(picture: np.ndarray, shown: Layout, dtype: np.dtype) -> np.ndarray:
    """Return the picture with black at 0 and white at the type's largest value."""
    top = np.iinfo(dtype).max
    if shown.is_inverted and shown.colour == "gray":
        return top - _stretched(picture, replace(shown, is_inverted=False), dtype)
    if picture.dtype == dtype and (shown.black, shown.white) == (0, top):
        return picture
    above = picture - np.float64(shown.origin) if shown.origin else picture.astype(np.float32)
    stretched = cast((above - shown.black) / (shown.grey_level * 255 / top), dtype)
    if shown.colour == "rgba":
        stretched[..., 3] = cast(picture[..., 3] * np.float32(top / opaque(shown)), dtype)
    return stretched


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


def playable_layout(layout: Layout, bits: int = 8, *, limited: bool = False) -> Layout:
    """Return YUV as browsers play it. An odd side cannot be subsampled, and 8 bits cannot hold HDR."""
    look = layout.look
    if is_hdr(look) and bits == 8:
        look = replace(look, matrix=BT709, primaries=BT709, transfer=BT709)
    elif layout.colour != "yuv" and look.matrix not in (BT709, BT601, BT2020):
        # Players that ignore the tag guess by size, so agree with their guess.
        look = replace(look, matrix=BT709 if layout.height > 576 else BT601)
    full_range = layout.colour == "yuv" and layout.black == 0 and not limited
    even = layout.width % 2 == 0 and layout.height % 2 == 0
    return replace(with_yuv_levels(layout, bits, full_range=full_range), subsampled=even, look=look)


def playable_frame(
    samples: np.ndarray, layout: Layout, target: Layout, pixel_format: str | None = None
) -> av.VideoFrame:
    """Return the frame in the levels and colours of `target`, and in its pixel format unless another is given."""
    pixel_format = pixel_format or yuv_format(target)
    if layout == target and pixel_format == yuv_format(target):
        return yuv_frame(samples, layout)
    if layout.colour == "gray" and target.bits == 8:
        grey = to_display(samples, layout)
        luma = cv2.addWeighted(grey, 219 / 255, grey, 0, 16)
        return yuv_frame(target.pack([luma, np.uint8(128), np.uint8(128)]), target)  # type: ignore[list-item]
    if layout.colour == "yuv" and layout.look == target.look:
        frame = yuv_frame(samples, layout)
    else:
        frame = _rgb_frame(samples, layout, is_deep=target.bits > 8 and layout.dtype.itemsize > 1)
        frame.color_range = ColorRange.JPEG
        frame.colorspace = target.look.matrix if target.look.matrix != UNSPECIFIED else BT601
    return frame.reformat(
        format=pixel_format,
        src_color_range=frame.color_range,
        dst_color_range=colour_range(target),
        interpolation=ACCURATE,
        threads=1,
    )


def _rgb_frame(samples: np.ndarray, layout: Layout, *, is_deep: bool) -> av.VideoFrame:
    if is_deep:
        picture = _stretched(to_picture(samples, layout), picture_layout(layout), np.dtype(np.uint16))
    else:
        picture = to_display(samples, layout)
    picture = np.dstack([picture] * 3) if picture.ndim == 2 else picture
    formats = ("rgba", "rgba64le") if layout.colour == "rgba" else ("rgb24", "rgb48le")
    return av.VideoFrame.from_ndarray(picture, format=formats[is_deep])
