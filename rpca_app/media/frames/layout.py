"""How a frame lies in memory: one flat array holding its planes in the source's own type and levels."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

import cv2
import numpy as np

UNSPECIFIED = 2  # FFmpeg's code for a colour tag that is not set
LARGEST_AVERAGED = 100_000  # samples


@dataclass(frozen=True)
class Look:
    """What a player needs besides the samples. The colour tags are FFmpeg's codes."""

    aspect: Fraction = Fraction(1)  # a pixel's width over its height
    matrix: int = UNSPECIFIED
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    first_field: Literal["top", "bottom"] | None = None  # None if progressive
    profile: bytes | None = field(default=None, repr=False)  # ICC, of pictures
    exif: bytes | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Layout:
    colour: Literal["gray", "rgb", "rgba", "yuv"]
    width: int
    height: int
    stored: str = "uint8"  # the input's type, which outputs keep
    black: float = 0.0
    white: float = 255.0
    bits: int = 8  # of YUV samples
    subsampled: bool = False  # YUV 4:2:0, which has even sides; other YUV is 4:4:4
    look: Look = field(default_factory=Look)
    origin: float = 0.0  # taken off the input's values, which float32 could otherwise not tell apart
    is_inverted: bool = False  # the values are shown with the least as white, as in a radiograph

    @cached_property
    def dtype(self) -> np.dtype:
        """The type that frames are held in."""
        return np.dtype(self.stored if self.stored in ("uint8", "uint16") else "float32")

    @cached_property
    def shapes(self) -> list[tuple[int, int]]:
        whole = (self.height, self.width)
        if self.colour == "gray":
            return [whole]
        chroma = (self.height // 2, self.width // 2) if self.subsampled else whole
        return [whole] + [chroma] * (3 if self.colour == "rgba" else 2)

    @cached_property
    def size(self) -> int:
        return sum(height * width for height, width in self.shapes)

    @property
    def is_deep_gray(self) -> bool:
        """Whether it is grey with more than 8 bits, as the frames of microscopes and thermal cameras are."""
        return self.colour == "gray" and self.stored != "uint8"

    @property
    def frame_bytes(self) -> int:
        return self.size * self.dtype.itemsize

    @cached_property
    def blacks(self) -> list[float]:
        """Each plane's value in a black frame."""
        chroma = float(1 << (self.bits - 1)) if self.colour == "yuv" else self.black
        return [self.black, chroma, chroma][: len(self.shapes)]

    @property
    def grey_level(self) -> float:
        """One 255th of the way from black to white."""
        return (self.white - self.black) / 255

    def planes(self, samples: np.ndarray) -> list[np.ndarray]:
        views = []
        start = 0
        for height, width in self.shapes:
            views.append(samples[start : start + height * width].reshape(height, width))
            start += height * width
        return views

    def pack(self, planes: Iterable[np.ndarray]) -> np.ndarray:
        samples = np.empty(self.size, self.dtype)
        for view, plane in zip(self.planes(samples), planes, strict=True):
            view[...] = plane
        return samples

    def pack_picture(self, picture: np.ndarray) -> np.ndarray:
        """Return the samples of a picture of height x width, or height x width x channels."""
        picture = picture - np.float64(self.origin) if self.origin else picture
        return self.pack([picture] if picture.ndim == 2 else np.moveaxis(picture, 2, 0))

    def resized(self, width: int, height: int) -> "Layout":
        return replace(self, width=width, height=height, look=replace(self.look, first_field=None))

    def resize(self, samples: np.ndarray, target: "Layout") -> np.ndarray:
        return target.pack(resize_plane(*pair) for pair in zip(self.planes(samples), target.shapes, strict=True))

    def shrink(self, samples: np.ndarray, target: "Layout") -> np.ndarray:
        """Return a frame at a smaller size, for analysis."""
        return samples if target == self else target.pack(map(shrink_plane, self.planes(samples), target.shapes))

    def mask_layout(self) -> "Layout":
        look = Look(self.look.aspect, first_field=self.look.first_field)
        return Layout("gray", self.width, self.height, look=look)


class Frame(NamedTuple):
    samples: np.ndarray
    number: int  # in the whole input, from 0
    time: Fraction  # seconds from the input's first frame
    duration: Fraction
    name: str  # for a picture made from this frame
    missing: np.ndarray | None = None  # the pixels that were NaN; `samples` holds their nearest neighbours' values

    def with_missing_from(self, samples: np.ndarray | np.float32) -> "Frame":
        """Return the frame with other values where it has none. Only grey and RGB frames can have none."""
        if self.missing is None:
            return self
        return self._replace(samples=np.where(np.resize(self.missing, self.samples.size), samples, self.samples))


def resize_plane(plane: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    # OpenCV halves with SIMD, several times faster than it averages larger blocks.
    while plane.shape[0] % (2 * shape[0]) == 0 and plane.shape[1] % (2 * shape[1]) == 0:
        plane = cv2.resize(plane, (plane.shape[1] // 2, plane.shape[0] // 2), interpolation=cv2.INTER_AREA)
    if plane.shape == shape:
        return plane
    method = cv2.INTER_AREA if shape[0] < plane.shape[0] else cv2.INTER_LINEAR
    return cv2.resize(plane, shape[::-1], interpolation=method)


def shrink_plane(plane: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Shrink for analysis.

    Halving and then interpolating is close to averaging, and ten times as fast on a large plane.
    """
    if plane.size <= LARGEST_AVERAGED or shape[0] >= plane.shape[0]:
        return resize_plane(plane, shape)
    while plane.shape[0] >= 2 * shape[0] and plane.shape[1] >= 2 * shape[1]:
        height, width = plane.shape[0] // 2, plane.shape[1] // 2
        plane = cv2.resize(plane[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA)
    return plane if plane.shape == shape else cv2.resize(plane, shape[::-1], interpolation=cv2.INTER_LINEAR)


def cast(values: np.ndarray, dtype: np.dtype | str) -> np.ndarray:
    """Convert, rounding and saturating where the type is whole."""
    dtype = np.dtype(dtype)
    if dtype.kind in "iu" and values.dtype != dtype:
        limits = np.iinfo(dtype)
        exact = values if dtype.itemsize <= 2 else values.astype(np.float64)
        values = np.clip(np.rint(exact), limits.min, min(limits.max, 2**62))
    return values.astype(dtype, copy=False)
