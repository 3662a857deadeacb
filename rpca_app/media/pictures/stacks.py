"""Frames from pictures: a list of files, the pages of a TIFF, a .npy file or an array."""

from abc import abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np

from rpca_app.errors import InputError, cause
from rpca_app.media.layout import Frame, Layout
from rpca_app.media.levels import black_and_white
from rpca_app.media.pictures.exif import look_of
from rpca_app.media.pictures.pixels import without_alpha
from rpca_app.media.pictures.reader import (
    DamagedPicture,
    animation_frames,
    picture_size,
    read_picture,
    reading,
)
from rpca_app.media.pictures.tiff_pages import TiffPages
from rpca_app.media.source import Source

Reader = Callable[[int], np.ndarray]
PROBED_FRAMES = 16


class Stack(Source):
    """Numbered pictures. A damaged one is passed over with a warning."""

    has_clock = False

    def __init__(self, name: str, files: list[Path], count: int, rate: Fraction) -> None:
        self.name, self.files, self.count = name, files, count
        self.rate, self.time_base = rate, 1 / rate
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
                samples = self.layout.pack_picture(self._fitted(picture, number))
                if samples.dtype.kind == "f" and not np.isfinite(samples).all():
                    raise InputError(f"{self._label(number)}: holds NaN or infinite values")
                yield Frame(samples, number, number / self.rate, 1 / self.rate, self._frame_name(number))

    def _pictures(self, read: Reader, numbers: range | list[int]) -> Iterator[tuple[int, np.ndarray]]:
        for number in numbers:
            try:
                picture = read(number)
            except DamagedPicture as error:
                self._lost[number] = str(error)
                continue
            yield number, picture.astype(np.uint8) * 255 if picture.dtype == bool else picture

    def _fitted(self, picture: np.ndarray, number: int) -> np.ndarray:
        layout, label = self.layout, self._label(number)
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
        first, colour, thumbnails = None, False, []
        for number, picture in pictures:
            if picture.dtype.kind not in "iuf":
                raise InputError(f"{self._label(number)}: holds {picture.dtype} values, not real numbers")
            first, colour = picture if first is None else first, colour or picture.ndim == 3
            if picture.dtype != np.uint8 and picture.shape == first.shape:
                if not np.abs(picture).max() < np.finfo(np.float32).max:
                    raise InputError(f"{self._label(number)}: holds NaN or infinite values")
                thumbnails.append(picture.reshape(-1)[:: picture.size // 100_000 | 1].astype(np.float64))
        if first is None:
            raise InputError(self._lost[min(self._lost)])
        black, white = (0.0, 255.0) if first.dtype == np.uint8 else black_and_white(np.array(thumbnails), first.dtype)
        return Layout("rgb" if colour else "gray", first.shape[1], first.shape[0], first.dtype.name, black, white)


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

    def __init__(self, path: Path, rate: Fraction) -> None:
        with reading(path), TiffPages(path) as pages:
            count, several_axes, cut_short = pages.count, pages.has_several_axes(), pages.is_cut_short()
            if pages.mixed_sizes():
                raise InputError(f"{path}: its pages differ in size; frames must have one size")
        super().__init__(str(path), [path], count, rate)
        if cut_short:
            self._notes.append(f"the file is truncated: every page after the first {count} is lost")
        if several_axes:
            self._notes.append(
                f"the file holds several positions, channels or depths; its {count} planes were taken in file order"
            )

    @contextmanager
    def _reader(self) -> Iterator[Reader]:
        path = self.files[0]

        def read(number: int) -> np.ndarray:
            with reading(path):
                return pages.read(number)

        with reading(path):
            pages = TiffPages(path)
        with pages:
            yield read


class Animation(Stack):
    """An animated PNG or WebP."""

    natural_format = "png"

    def __init__(self, path: Path, count: int, rate: Fraction) -> None:
        super().__init__(str(path), [path], count, rate)

    def _reader(self) -> AbstractContextManager[Reader]:
        return animation_frames(self.files[0])


class ArrayStack(Stack):
    """Frames first: (frames, height, width), with an optional last axis of 1, 3 or 4 channels."""

    natural_format = "npy"

    def __init__(self, array: np.ndarray, rate: Fraction, path: Path | None = None) -> None:
        name = "the array" if path is None else str(path)
        if array.ndim == 2:
            array = array[None]
        if array.ndim not in (3, 4) or array.size == 0 or (array.ndim == 4 and array.shape[3] not in (1, 3, 4)):
            raise InputError(f"{name}: has shape {array.shape}, not (frames, height, width) with or without RGB")
        if array.dtype.kind not in "biuf":
            raise InputError(f"{name}: holds {array.dtype} values, not real numbers")
        self._array = array
        super().__init__(name, [] if path is None else [path], len(array), rate)

    def _reader(self) -> AbstractContextManager[Reader]:
        return nullcontext(self._read)

    def _read(self, number: int) -> np.ndarray:
        array = self._array
        if self.files and isinstance(array, np.memmap) and array.flags.c_contiguous:
            # Pages of a mapped file stay in the process's memory; a plain read keeps it bounded.
            offset = array.offset + number * array[0].nbytes
            return without_alpha(
                np.fromfile(self.files[0], array.dtype, array[0].size, offset=offset).reshape(array.shape[1:])
            )
        return without_alpha(np.asarray(array[number]))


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
