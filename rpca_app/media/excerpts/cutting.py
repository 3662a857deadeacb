"""Clips from stretches: one for each, or one for several in a row."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from fractions import Fraction
from pathlib import Path

import av

from rpca_app.media.excerpts.copying import copy_stretch
from rpca_app.media.excerpts.encoding import Encode, encoding_stretches
from rpca_app.media.excerpts.stretches import Stretch, frames_within


def cut_each(clips: dict[Path, Stretch], on_progress: Callable[[], None], *, is_lenient: bool = False) -> None:
    """Cut stretches of one source, which may overlap. With `is_lenient`, more are copied and fewer encoded."""
    left = {}
    for path, stretch in clips.items():
        if not _copied(path, stretch, is_lenient=is_lenient):
            left[path] = stretch
        on_progress()
    _encode_each(left, on_progress)


def cut_as_one(path: Path, stretches: list[Stretch]) -> None:
    with encoding_stretches(path, stretches) as encode:
        before = Fraction(0)
        for stretch in stretches:
            with closing(frames_within([stretch])) as frames:
                for frame in frames:
                    encode(frame, stretch.source.layout, before + frame.time - stretch.start)
            before += stretch.end - stretch.start


def _copied(path: Path, stretch: Stretch, *, is_lenient: bool) -> bool:
    try:
        return copy_stretch(path, stretch, is_lenient=is_lenient)
    except av.FFmpegError:  # if it is the disk, encoding will fail too, and say so
        return False


def _encode_each(clips: dict[Path, Stretch], on_progress: Callable[[], None]) -> None:
    """Encode the excerpts in one pass, since not every source can go back."""
    coming = sorted(clips, key=lambda path: clips[path].start, reverse=True)
    running: dict[Path, tuple[Encode, ExitStack]] = {}
    with ExitStack() as everything, closing(frames_within(list(clips.values()))) as frames:
        for frame in frames:
            while coming and clips[coming[-1]].start <= frame.time:
                path = coming.pop()
                stack = everything.enter_context(ExitStack())
                running[path] = stack.enter_context(encoding_stretches(path, [clips[path]])), stack
            for path, (encode, stack) in list(running.items()):
                stretch = clips[path]
                if stretch.holds(frame):
                    encode(frame, stretch.source.layout, frame.time - stretch.start)
                else:
                    stack.close()
                    del running[path]
            on_progress()
