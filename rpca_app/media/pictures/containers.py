"""Stacks in the files of science: DICOM, FITS, HDF5, .npz and .mat. Each is read by its field's library."""

import math
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rpca_app.errors import InputError
from rpca_app.media.paths import INSTALL_FORMATS
from rpca_app.media.pictures.pixels import without_alpha
from rpca_app.media.pictures.reader import reading
from rpca_app.media.pictures.stacks import Reader, Stack, check_stack_shape, rate_of

Shape = tuple[int, ...]
PACKING_ATTRIBUTES = ("scale_factor", "add_offset", "_FillValue", "missing_value")


class Arrays(NamedTuple):
    """The arrays of one open file."""

    shapes: dict[str, Shape]  # by name, with the frames first
    reader: Callable[[str], Reader]
    interval: float | None = None  # seconds from frame to frame
    is_inverted: bool = False
    notes: Sequence[str] = ()


class ContainerStack(Stack):
    natural_format = "npy"

    def __init__(self, path: Path, kind: str, variable: str | None, rate: Fraction, *, is_rate_chosen: bool) -> None:
        self._path = path
        (library, self._open) = OPENERS[kind]
        if not find_spec(library):
            raise InputError(f"{path}: to read {kind}, {INSTALL_FORMATS}")
        with self._opened() as arrays:
            self._variable = _chosen(path, arrays.shapes, variable)
            check_stack_shape(str(path), shape := arrays.shapes[self._variable])
        own_rate = None if is_rate_chosen else rate_of(arrays.interval)
        self.has_own_times = own_rate is not None
        super().__init__(str(path), [path], shape[0], own_rate or rate)
        self.layout = replace(self.layout, is_inverted=arrays.is_inverted)
        self._notes += arrays.notes

    @contextmanager
    def _opened(self) -> Iterator[Arrays]:
        with reading(self._path), warnings.catch_warnings(action="ignore"):
            arrays = (opener := self._open(self._path)).__enter__()
        try:
            yield arrays
        finally:
            opener.__exit__(None, None, None)

    @contextmanager
    def _reader(self) -> Iterator[Reader]:
        with self._opened() as arrays:
            with reading(self._path):
                read = arrays.reader(self._variable)

            def picture(number: int) -> np.ndarray:
                with reading(self._path):
                    frame = np.asarray(read(number))
                return without_alpha(frame.astype(frame.dtype.newbyteorder("="), copy=False))

            yield picture


def _chosen(path: Path, shapes: dict[str, Shape], variable: str | None) -> str:
    stacks = [name for name, shape in shapes.items() if len(shape) >= 3]
    if variable is None and len(stacks) == 1:
        return stacks[0]
    if variable is not None and variable.lstrip("/") in shapes:
        return variable.lstrip("/")
    if not stacks:
        raise InputError(f"{path}: holds no stack of frames")
    listed = ", ".join(f"{name} ({'x'.join(map(str, shapes[name]))})" for name in stacks)
    raise InputError(f"{path}: holds {listed}; choose one with --variable")


@contextmanager
def _dicom(path: Path) -> Iterator[Arrays]:
    from rpca_app.media.pictures.dicom import DicomFile

    file = DicomFile(path)
    yield Arrays({"pixels": file.shape}, lambda name: file.read, file.interval, file.is_inverted, file.doubts())


@contextmanager
def _fits(path: Path) -> Iterator[Arrays]:
    from astropy.io import fits

    with fits.open(path, memmap=False) as file:
        names = [unit.name for unit in file]
        units = {
            name if name and names.count(name) == 1 else str(place): unit
            for place, (name, unit) in enumerate(zip(names, file, strict=True))
            if unit.is_image
        }
        yield Arrays({name: unit.shape for name, unit in units.items()}, lambda name: units[name].section.__getitem__)


@contextmanager
def _hdf5(path: Path) -> Iterator[Arrays]:
    import h5py

    shapes = dict[str, Shape]()

    def note(name: str, item: Any) -> None:
        # A dataset may stand for other files, which are never opened.
        if isinstance(item, h5py.Dataset) and item.shape and not (item.is_virtual or item.external or name[0] == "#"):
            shapes[name] = item.shape

    with h5py.File(path, "r", locking=False) as file:
        file.visititems(note)
        if path.suffix.lower() != ".mat":
            yield Arrays(shapes, lambda name: _unpacking(file[name]))
        else:  # MATLAB's axes are stored in reverse
            shapes = {name: (shape[0], *shape[:0:-1]) for name, shape in shapes.items()}
            yield Arrays(shapes, lambda name: lambda number: file[name][number].T)


def _unpacking(dataset: Any) -> Reader:
    """Return a reader that follows the attributes with which netCDF packs values and marks missing ones."""
    facts = {name: np.ravel(dataset.attrs[name]) for name in PACKING_ATTRIBUTES if name in dataset.attrs}
    if not facts:
        return dataset.__getitem__
    missing = np.concatenate([facts.get("_FillValue", []), facts.get("missing_value", [])])
    scale = float(facts.get("scale_factor", [1])[0])
    offset = float(facts.get("add_offset", [0])[0])

    def read(number: int) -> np.ndarray:
        stored = dataset[number]
        return np.where(np.isin(stored, missing), np.nan, stored * np.float64(scale) + offset)

    return read


@contextmanager
def _matlab(path: Path) -> Iterator[Arrays]:
    """Open a .mat file, which keeps the frames last. Before its version 7.3, an array can only be read whole."""
    from scipy import io

    def reader(name: str) -> Reader:
        stack = io.loadmat(path, variable_names=[name])[name]
        return lambda number: stack[..., number]

    yield Arrays({name: (shape[-1], *shape[:-1]) for name, shape, _ in io.whosmat(path)}, reader)


@contextmanager
def _npz(path: Path) -> Iterator[Arrays]:
    def header_of(member: Any) -> tuple[Shape, bool, np.dtype]:
        is_first_version = np.lib.format.read_magic(member) == (1, 0)
        return (np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0)(
            member
        )

    def reader(name: str) -> Reader:
        shape, is_fortran, dtype = header_of(member := archive.open(f"{name}.npy"))
        if dtype.hasobject:
            raise InputError(f"{path}: holds pickled objects, which are never loaded")
        if is_fortran:  # its frames are spread over the whole array
            shutil.copyfileobj(member, spool)
            spool.flush()
            return np.memmap(spool, dtype, "r", shape=shape, order="F").__getitem__
        start = member.tell()
        size = math.prod(shape[1:]) * dtype.itemsize

        def read(number: int) -> np.ndarray:
            member.seek(start + number * size)
            return np.frombuffer(member.read(size), dtype).reshape(shape[1:])

        return read

    with zipfile.ZipFile(path) as archive, tempfile.TemporaryFile() as spool:
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        yield Arrays({name.removesuffix(".npy"): header_of(archive.open(name))[0] for name in names}, reader)


OPENERS: dict[str, tuple[str, Callable[[Path], AbstractContextManager[Arrays]]]] = {
    "DICOM": ("pydicom", _dicom),
    "FITS": ("astropy", _fits),
    "HDF5": ("h5py", _hdf5),
    "MATLAB": ("scipy", _matlab),
    "npz": ("numpy", _npz),
}


def container_kind(path: Path) -> str | None:
    """Return a key of OPENERS, if the file is of such a kind."""
    with path.open("rb") as file:
        head = file.read(520)
        name = path.name.lower()
    kinds = {
        "DICOM": head[128:132] == b"DICM",
        "FITS": head.startswith(b"SIMPLE  =") or name.endswith((".fits.gz", ".fit.gz")),
        "HDF5": b"\x89HDF\r\n\x1a\n" in (head[:8], head[512:]),
        "MATLAB": name.endswith(".mat"),
        "npz": name.endswith(".npz"),
    }
    return next((kind for kind, fits in kinds.items() if fits), None)
