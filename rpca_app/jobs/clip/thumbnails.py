"""A small picture of each event: the surroundings of its object, when that is seen best."""

from contextlib import closing
from fractions import Fraction
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from rpca_app.media.convert import to_display
from rpca_app.media.layout import Layout
from rpca_app.media.source import Selection
from rpca_app.scene.foreground.outlines import Box
from rpca_app.scene.motion.events import Event

WIDTH, SHAPE = 400, 4 / 3
ROOM = 1.8  # the picture's sides over the object's
LEAST_SHARE, LEAST_PIXELS = 0.12, 160  # of the frame's width: enough to tell where it is
QUALITY = 80


def save_thumbnails(folder: Path, selection: Selection, events: list[Event]) -> list[str | None]:
    """Returns the files' names, with None where the frame could not be read again."""
    folder.mkdir()
    if not events:
        return []
    source, names = selection.source, dict[Fraction, str]()
    wanted = {event.portrait.time: (number, event.portrait.box) for number, event in enumerate(events, 1)}
    with closing(source.frames_at(sorted(wanted))) as frames:
        for frame in frames:
            if frame.time not in wanted:  # damage has moved it
                continue
            number, box = wanted[frame.time]
            names[frame.time] = f"event_{number:04d}.jpg"
            picture = _around(box, selection.layout, to_display(frame.samples, source.layout))
            Image.fromarray(picture).save(folder / names[frame.time], quality=QUALITY, optimize=True)
    return [names.get(event.portrait.time) for event in events]


def _around(box: Box, layout: Layout, picture: np.ndarray) -> np.ndarray:
    """`box` is in the pixels of `layout`, which may be smaller than the picture."""
    full_height, full_width = picture.shape[:2]
    scale, aspect = full_width / layout.width, float(layout.look.aspect)
    least = max(LEAST_SHARE * full_width, LEAST_PIXELS)
    wanted = max(ROOM * scale * box.width, ROOM * scale * box.height * SHAPE / aspect, least)
    width, height = min(full_width, round(wanted)), min(full_height, round(wanted * aspect / SHAPE))
    left = round(np.clip(scale * (box.left + box.right) / 2 - width / 2, 0, full_width - width))
    top = round(np.clip(scale * (box.top + box.bottom) / 2 - height / 2, 0, full_height - height))
    shrink = min(1.0, WIDTH / max(width * aspect, height))
    size = max(1, round(width * aspect * shrink)), max(1, round(height * shrink))
    return cv2.resize(picture[top : top + height, left : left + width], size, interpolation=cv2.INTER_AREA)
