"""Cutting each event out of the input, as a video of its own."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from rpca_app.jobs.clip.render.outputs import encoding, open_writer
from rpca_app.media.excerpts.cutting import cut_as_one, cut_each
from rpca_app.media.excerpts.stretches import Stretch
from rpca_app.media.frames.layout import Frame
from rpca_app.media.frames.source import Selection, Source
from rpca_app.media.video.reader import VideoSource
from rpca_app.scene.tracking.events import Event


def cut_padded_clips(
    clips: dict[Path, Event], source: Source, pad: float, on_progress: Callable[[], None], *, is_lenient: bool
) -> None:
    """Cut clips for watching: with a margin and the sound, in a form that browsers play."""
    margin = Fraction(str(pad))
    stretches = {path: Stretch.padded(source, event.start, event.end, margin) for path, event in clips.items()}
    with encoding(source.name):
        cut_each(stretches, on_progress, is_lenient=is_lenient)


class Excerpt(NamedTuple):
    """A stretch of a video file, in seconds; by default all of it."""

    path: Path
    start: float = 0
    end: float = math.inf


def join_clips(path: Path, excerpts: list[Excerpt]) -> None:
    stretches = []
    for excerpt in excerpts:
        source = VideoSource(excerpt.path)
        start = source.time_of(source.number_at(Fraction(excerpt.start)))
        end = Fraction(excerpt.end) if excerpt.end < source.length else source.length
        stretches.append(Stretch(source, start, end))
    with encoding(str(excerpts[0].path)):
        cut_as_one(path, stretches)


def cut_exact_clips(clips: dict[Path, Event], form: str, selection: Selection, frames: Iterator[Frame]) -> None:
    """Cut each event's own frames out of `frames`, which is the input read once more."""
    for path, event in clips.items():
        writer = open_writer(path, form, selection.layout, selection)
        try:
            with encoding(selection.source.name):
                for frame in frames:
                    if frame.number >= event.first_frame:
                        writer.write(frame)
                    if frame.number >= event.last_frame:
                        break
                writer.close()
        except BaseException:
            writer.abandon()
            raise
