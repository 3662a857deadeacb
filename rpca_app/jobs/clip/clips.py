"""Cutting each event out of the input, as a video of its own."""

from collections.abc import Iterator
from pathlib import Path

from rpca_app.jobs.clip.outputs import encoding, open_writer
from rpca_app.media.layout import Frame
from rpca_app.media.source import Selection
from rpca_app.scene.motion.events import Event


def cut_clips(folder: Path, form: str, selection: Selection, events: list[Event], frames: Iterator[Frame]) -> list[str]:
    """`frames` is the input read once more, because only its end shows whether a stretch is an event."""
    folder.mkdir()
    names = [f"event_{number:04d}.{form}" for number in range(1, len(events) + 1)]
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
