"""Frames from pictures: a list of files, the pages of a TIFF, a .npy file or an array."""

from abc import abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import cv2
import numpy as np

from rpca_app.errors import InputError, cause
from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.media.frames.levels import black_and_white
from rpca_app.media.frames.source import Source
from rpca_app.media.pictures.exif import look_of
from rpca_app.media.pictures.pixels import without_alpha
from rpca_app.media.pictures.reader import (
    DamagedPicture,
    animation_frames,
    animation_interval,
    picture_size,
    read_picture,
    reading,
)
from rpca_app.media.pictures.tiff_pages import TiffPages

Reader = Callable[[int], np.ndarray]
PROBED_FRAMES = 16
LARGEST_VALUE = np.finfo(np.float32).max
FAR = 4  # times the range of the values, from which their offset is taken off


class Stack(Source):
    """A source of numbered pictures. A damaged one is passed over with a warning."""

    has_clock = False

    def __init__(self, name: str, files: list[Path], count: int, rate: Fraction) -> None:
        self.name = name
        self.files = files
        self.count = count
        self.rate = rate
        self.time_base = 1 / rate
        self._notes: list[str] = []
        self._lost: dict[int, str] = {}
        with self._reader() as read:
            numbers = np.unique(np.linspace(0, count - 1, PROBED_FRAMES).round().astype(int)).tolist()
            self.layout = self._probe(self._pictures(read, numbers))

    @property
    def warnings(self) -> list[str]:  # type: ignore[override]
        if not self._lost:
            return self._notes
        first = self._lost[min(self._lost)]
        return [
            *self._notes,
            f"{len(self._lost)} of {self.count} pictures are damaged and were left out ({first})",
        ]

    @abstractmethod
    def _reader(self) -> AbstractContextManager[Reader]: ...

    def _label(self, number: int) -> str:
        return f"{self.name}, frame {number}"

    def _frame_name(self, number: int) -> str:
        return f"{number:0{max(6, len(str(self.count)))}d}"

    def frames(self, first: int = 0) -> Generator[Frame]:
        with self._reader() as read:
            for number, picture in self._pictures(read, range(first, self.count)):
                picture, missing = self._filled(self._fitted(picture, number), number)
                samples = self.layout.pack_picture(picture)
                name = self._frame_name(number)
                yield Frame(samples, number, number / self.rate, 1 / self.rate, name, missing)

    def _filled(self, picture: np.ndarray, number: int) -> tuple[np.ndarray, np.ndarray | None]:
        """Return the picture with each NaN replaced by its nearest known neighbour, and where those were."""
        if picture.dtype.kind != "f" or np.abs(picture).max() < LARGEST_VALUE:
            return picture, None
        if (np.abs(picture) >= LARGEST_VALUE).any():
            raise InputError(f"{self._label(number)}: holds infinite values; NaN marks a missing one")
        missing = np.isnan(np.atleast_3d(picture)).any(axis=2)
        if missing.all():
            return np.full_like(picture, self.layout.origin + self.layout.black), missing
        _, nearest = cv2.distanceTransformWithLabels(
            missing.view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
        )
        return picture[~missing][nearest.astype(np.intp) - 1], missing

    def _pictures(self, read: Reader, numbers: range | list[int]) -> Iterator[tuple[int, np.ndarray]]:
        for number in numbers:
            try:
                picture = read(number)
            except DamagedPicture as error:
                self._lost[number] = str(error)
                continue
            yield number, picture.astype(np.uint8) * 255 if picture.dtype == bool else picture

    def _fitted(self, picture: np.ndarray, number: int) -> np.ndarray:
        layout = self.layout
        label = self._label(number)
        if picture.shape[:2] != (layout.height, layout.width):
            raise mixed_sizes(label, picture.shape[:2], (layout.height, layout.width))
        if picture.dtype.name != layout.stored:
            raise InputError(f"{label}: holds {picture.dtype.name} values, but the first frame {layout.stored}")
        if picture.ndim == 2 and layout.colour == "rgb":  # as night cameras save them
            return np.dstack([picture] * 3)
        if picture.ndim == 3 and layout.colour == "gray":
            raise InputError(f"{label}: is in colour among grey frames")
        return picture

    def _probe(self, pictures: Iterator[tuple[int, np.ndarray]]) -> Layout:
        first = None
        colour = False
        thumbnails = []
        for number, picture in pictures:
            check_real(self._label(number), picture.dtype)
            first = picture if first is None else first
            colour = colour or picture.ndim == 3
            if picture.dtype != np.uint8 and picture.shape == first.shape and not np.isnan(picture).all():
                known = self._filled(picture, number)[0]
                thumbnails.append(known.reshape(-1)[:: picture.size // 100_000 | 1].astype(np.float64))
        if first is None:
            raise InputError(self._lost[min(self._lost)])
        layout = Layout("rgb" if colour else "gray", first.shape[1], first.shape[0], first.dtype.name)
        if first.dtype == np.uint8:
            return layout
        if not thumbnails:
            raise InputError(f"{self.name}: holds nothing but NaN in the frames that were tried")
        black, white = black_and_white(np.array(thumbnails), first.dtype)
        is_far = first.dtype.itemsize > 2 and max(black, -white) > FAR * (white - black)
        origin = float(np.float32(black)) if is_far else 0.0
        return replace(layout, black=black - origin, white=white - origin, origin=origin)


def check_real(name: str, dtype: np.dtype) -> None:
    if dtype.kind == "c" or dtype.names == ("real", "imag"):
        raise InputError(
            f"{name}: holds complex numbers; put their real and imaginary parts side by side, "
            "as np.concatenate([x.real, x.imag], axis=2) does, and use --refit"
        )
    if dtype.kind not in "biuf":
        raise InputError(f"{name}: holds {dtype} values, not real numbers")


def check_stack_shape(name: str, shape: tuple[int, ...]) -> None:
    if len(shape) not in (3, 4) or 0 in shape or shape[3:] not in ((), (1,), (3,), (4,)):
        raise InputError(f"{name}: has shape {shape}, not (frames, height, width) with or without RGB")


def rate_of(interval: float | None) -> Fraction | None:
    """Return the frame rate for so many seconds a frame, if that is a time that a file can hold."""
    return 1 / Fraction(interval).limit_denominator(10**6) if interval and 1e-6 <= interval <= 1e7 else None


def mixed_sizes(label: object, size: tuple[int, ...], expected: tuple[int, ...]) -> InputError:
    return InputError(
        f"{label}: is {size[1]}x{size[0]} but the first frame is {expected[1]}x{expected[0]}; frames must have one size"
    )


class PictureFiles(Stack):
    def __init__(self, name: str, files: list[Path], rate: Fraction, notes: Iterable[str] = ()) -> None:
        self._check_sizes(files)
        stems = [file.stem for file in files]
        # Outputs keep their input's name, behind a number if the names alone would sort wrongly or clash.
        sortable = all(f"{a}.png" < f"{b}.png" for a, b in pairwise(stems))
        self._numbered = not sortable or len({stem.casefold() for stem in stems}) < len(stems)
        super().__init__(name, files, len(files), rate)
        self.layout = replace(self.layout, look=look_of(files[0]))
        self._notes += notes
        self.natural_format = "png" if self.layout.stored in ("uint8", "uint16") else "tiff"

    @staticmethod
    def _check_sizes(files: list[Path]) -> None:
        expected = None
        for file in files:
            try:
                size = picture_size(file)
            except InputError:
                continue  # counted as damaged when its turn comes
            expected = expected or size
            if size != expected:
                raise mixed_sizes(file, size, expected)

    def _reader(self) -> AbstractContextManager[Reader]:
        return nullcontext(lambda number: read_picture(self.files[number]))

    def _label(self, number: int) -> str:
        return str(self.files[number])

    def _frame_name(self, number: int) -> str:
        stem = self.files[number].stem
        return f"{super()._frame_name(number)}_{stem}" if self._numbered else stem


class TiffStack(Stack):
    natural_format = "tiff"

    def __init__(
        self, path: Path, rate: Fraction, *, is_rate_chosen: bool = False, place: dict[str, int] | None = None
    ) -> None:
        """Open the stack. With `place`, it holds only the frames of that channel and depth."""
        with reading(path), TiffPages(path) as pages:
            count = pages.count
            several_axes = pages.has_several_axes()
            cut_short = pages.is_cut_short()
            if pages.mixed_sizes():
                raise InputError(f"{path}: its pages differ in size; frames must have one size")
            self.axes = axes = pages.axes()
            notes = pages.notes
        own_rate = None if is_rate_chosen or axes is None else rate_of(axes.interval)
        self.has_own_times = own_rate is not None
        self._is_rate_chosen = is_rate_chosen
        if is_rate_chosen and axes is not None:
            self.axes = replace(axes, interval=float(1 / rate))
        self._pages = np.arange(count)
        if place is not None and axes is not None:
            numbers = self._pages.reshape(list(axes.sizes.values()))
            self._pages = numbers[tuple(place.get(axis, slice(None)) for axis in axes.sizes)].ravel()
            self.axes = None
        super().__init__(str(path), [path], len(self._pages), own_rate or rate)
        self._notes += notes if place is None or not any(place.values()) else []
        if cut_short:
            self._notes.append(f"the file is truncated: every page after the first {count} is lost")
        if several_axes and place is None:
            advice = "; with --format tiff or npy each is separated on its own" if axes else ""
            self._notes.append(
                f"the file holds several positions, channels or depths; its {count} planes were taken in file order"
                + advice
            )

    def at(self, place: dict[str, int]) -> "TiffStack":
        return TiffStack(self.files[0], self.rate, is_rate_chosen=self._is_rate_chosen, place=place)

    @contextmanager
    def _reader(self) -> Iterator[Reader]:
        path = self.files[0]

        def read(number: int) -> np.ndarray:
            with reading(path):
                return pages.read(int(self._pages[number]))

        with reading(path):
            pages = TiffPages(path)
        with pages:
            yield read


class Animation(Stack):
    """An animated PNG, WebP, AVIF or HEIC."""

    natural_format = "png"

    def __init__(self, path: Path, count: int, rate: Fraction, *, is_rate_chosen: bool) -> None:
        own_rate = None if is_rate_chosen else rate_of(animation_interval(path))
        self.has_own_times = own_rate is not None
        super().__init__(str(path), [path], count, own_rate or rate)

    def _reader(self) -> AbstractContextManager[Reader]:
        return animation_frames(self.files[0])


class ArrayStack(Stack):
    """An array of (frames, height, width), with an optional last axis of 1, 3 or 4 channels."""

    natural_format = "npy"

    def __init__(self, array: np.ndarray, rate: Fraction, path: Path | None = None) -> None:
        name = "the array" if path is None else str(path)
        if array.ndim == 2:
            array = array[None]
        check_stack_shape(name, array.shape)
        check_real(name, array.dtype)
        self._array = array
        super().__init__(name, [] if path is None else [path], len(array), rate)

    def _reader(self) -> AbstractContextManager[Reader]:
        array = self._array
        return nullcontext(
            lambda number: without_alpha(npy_frame(array, number) if self.files else np.asarray(array[number]))
        )


def npy_frame(array: np.ndarray, number: int) -> np.ndarray:
    """Return a frame of what `map_npy` gave. A mapped file's pages would stay in memory, and a plain read's do not."""
    if not (isinstance(array, np.memmap) and array.flags.c_contiguous):
        return np.asarray(array[number])
    offset = array.offset + number * array[0].nbytes
    return np.fromfile(str(array.filename), array.dtype, array[0].size, offset=offset).reshape(array.shape[1:])


def map_npy(path: Path) -> np.ndarray:
    with path.open("rb") as file:
        if file.read(6) != b"\x93NUMPY":
            raise InputError(f"{path}: is not a NumPy .npy file")
    try:
        return np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # the header's parser raises errors of several types
        if "Python objects" in str(error):
            raise InputError(f"{path}: holds pickled objects, which are never loaded") from error
        raise InputError(f"{path}: is truncated or damaged: {cause(error)}") from error
