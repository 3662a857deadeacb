"""Cutting each event out of the input, as a video of its own."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from rpca_app.jobs.clip.outputs import encoding, open_writer
from rpca_app.media.excerpts.cutting import cut_as_one, cut_each
from rpca_app.media.excerpts.stretches import Stretch, number_at
from rpca_app.media.layout import Frame
from rpca_app.media.source import Selection, Source
from rpca_app.media.video.reader import VideoSource
from rpca_app.scene.motion.events import Event


def cut_padded_clips(
    folder: Path, source: Source, events: list[Event], pad: float, on_progress: Callable[[], None]
) -> list[str]:
    """For watching: with a margin and the sound, in a form that browsers play."""
    folder.mkdir()
    names = _names(events, "mp4")
    stretches = (Stretch.padded(source, event.start, event.end, Fraction(str(pad))) for event in events)
    with encoding(source.name):
        cut_each({folder / name: stretch for name, stretch in zip(names, stretches, strict=True)}, on_progress)
    return names


class Excerpt(NamedTuple):
    """Seconds of a video file; by default all of it."""

    path: Path
    start: float = 0
    end: float = math.inf


def join_clips(path: Path, excerpts: list[Excerpt]) -> None:
    stretches = []
    for excerpt in excerpts:
        source = VideoSource(excerpt.path)
        start = source.time_of(number_at(source, Fraction(excerpt.start)))
        end = Fraction(excerpt.end) if excerpt.end < source.length else source.length
        stretches.append(Stretch(source, start, end))
    with encoding(str(excerpts[0].path)):
        cut_as_one(path, stretches)


def _names(events: list[Event], form: str) -> list[str]:
    return [f"event_{number:04d}.{form}" for number in range(1, len(events) + 1)]


def cut_exact_clips(
    folder: Path, form: str, selection: Selection, events: list[Event], frames: Iterator[Frame]
) -> list[str]:
    """`frames` is the input read once more, because only its end shows whether a stretch is an event."""
    folder.mkdir()
    names = _names(events, form)
    for name, event in zip(names, events, strict=True):
        writer = open_writer(folder / name, form, selection.layout, selection)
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
    return names
