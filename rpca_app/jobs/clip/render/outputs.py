"""One thread an output, so that encoding runs beside decoding and solving."""

import errno
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

import av
import numpy as np

from rpca_app.errors import InputError, cause
from rpca_app.jobs.clip.render.pictures import OutputPicture
from rpca_app.media.excerpts.stretches import Stretch
from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.media.frames.source import Selection
from rpca_app.media.pictures.writers import NpyFile, PngWriter, StackWriter, TiffFile
from rpca_app.media.video.reader import VideoSource
from rpca_app.media.video.writer import VideoWriter
from rpca_app.runtime.threads import give_way
from rpca_app.scene.background.rendering import frames_ahead
from rpca_app.scene.foreground.separated import Separated

LARGEST_H264_SIDE = 16384
WITHOUT_ALPHA = ("mp4", "mkv")  # formats
FOR_EDITING = ("clean", "cutout")  # outputs
CODEC_ERRORS = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.ERANGE)


class Writer(Protocol):
    def write(self, frame: Frame) -> None: ...
    def close(self) -> None: ...
    def abandon(self) -> None: ...


def format_of(output: str, form: str) -> str:
    """Return the format that an output is written in, when `form` was asked for."""
    return "mov" if output == "cutout" and form in WITHOUT_ALPHA else form


def file_name(output: str, form: str) -> str:
    return output if form == "png" else f"{output}.{format_of(output, form)}"


def open_writer(path: Path, form: str, layout: Layout, selection: Selection, *, is_for_editing: bool = False) -> Writer:
    """Return a writer. A video for editing keeps the input's sound, timecode and depth."""
    source = selection.source
    if form in ("png", "mkv") and layout.stored not in ("uint8", "uint16"):
        raise InputError(f"{source.name}: {form} cannot hold its {layout.stored} values; use --format tiff or npy")
    if form == "mp4" and layout.width > LARGEST_H264_SIDE:
        raise InputError(
            f"{source.name}: a panel {layout.width} pixels wide is too wide for mp4; use --scale or --format mkv"
        )
    if form == "png":
        return PngWriter(path, layout)
    if form == "tiff":
        return StackWriter(_tiff_file(path, layout, selection), layout)
    if form == "npy":
        return StackWriter(NpyFile(path), layout)
    stop = selection.first + selection.expected_frames
    stretch = Stretch(
        source, source.time_of(selection.first), source.time_of(stop) if stop < source.count else source.length
    )
    original = stretch if is_for_editing and isinstance(source, VideoSource) else None
    return VideoWriter(path, form, layout, source.time_base, source.rate, source.longest_step, original)


def _tiff_file(path: Path, layout: Layout, selection: Selection) -> TiffFile:
    source = selection.source
    axes = None
    if source.axes and not source.axes.others:
        across = source.layout.width / selection.layout.width
        down = source.layout.height / selection.layout.height
        axes = source.axes.of_result(selection.expected_frames, across, down)
    page_bytes = len(layout.shapes) * layout.width * layout.height * np.dtype(layout.stored).itemsize
    return TiffFile(path, selection.expected_frames * page_bytes, layout.look.profile, axes)


@contextmanager
def encoding(input_name: str) -> Iterator[None]:
    """Sort FFmpeg's errors: the disk's become OSErrors, for the folder to report, and the rest name the input."""
    try:
        yield
    except av.FFmpegError as error:
        if error.errno in CODEC_ERRORS or error.errno not in errno.errorcode:
            raise InputError(f"{input_name}: its frames cannot be encoded: {cause(error)}") from error
        raise OSError(error.errno, cause(error)) from error


class Output:
    """A context that closes its writer if all went well, and abandons it otherwise."""

    def __init__(self, picture: OutputPicture, writer: Writer, input_name: str) -> None:
        self._picture = picture
        self.writer = writer
        self._input_name = input_name
        self._failed = False
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="output", initializer=give_way)
        self._pending: deque[Future[None]] = deque()
        self._depth = frames_ahead(picture.layout) + 1

    def add(self, part: Separated) -> None:
        self._submit(lambda: part.frame._replace(samples=self._picture.make(part)))

    def add_made(self, frame: Frame) -> None:
        """Take a frame that shows this output's picture already."""
        self._submit(lambda: frame)

    def _submit(self, make: Callable[[], Frame]) -> None:
        self._pending.append(self._thread.submit(self._write, make))
        if len(self._pending) > self._depth:
            self._pending.popleft().result()

    def _write(self, make: Callable[[], Frame]) -> None:
        # FFmpeg crashes if it is given another frame after it failed to write a file's header.
        if self._failed:
            return
        try:
            with encoding(self._input_name):
                self.writer.write(make())
        except BaseException:
            self._failed = True
            raise

    def __enter__(self) -> "Output":
        return self

    def __exit__(self, error_type: type | None, *details: object) -> None:
        closed = False
        try:
            if error_type is None:
                for future in self._pending:
                    future.result()
                with encoding(self._input_name):
                    self.writer.close()
                closed = True
        finally:
            self._thread.shutdown(cancel_futures=True)
            if not closed:
                self.writer.abandon()
