"""Small pictures of a recording: each event's object in its surroundings, and the whole view."""

from collections import defaultdict
from contextlib import closing
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from PIL import Image

from rpca_app.media.frames.convert import to_display
from rpca_app.media.frames.layout import Layout
from rpca_app.media.frames.source import Selection
from rpca_app.scene.geometry.boxes import Box

WIDTH = 400
SHAPE = 4 / 3  # width over height
ROOM = 1.8  # the picture's sides over the object's
LEAST_SHARE = 0.12  # of the frame's width that is shown: enough to tell where the thing is
LEAST_PIXELS = 160  # the same in pixels
LEAST_WIDTH = 200  # pixels; a smaller picture is enlarged, or the line of its box would hide the object
BOX_COLOUR = (255, 190, 40)
BOX_MARGIN = 4  # pixels of the thumbnail
QUALITY = 80


class Thumbnail(NamedTuple):
    path: Path
    time: Fraction
    box: Box | None = None  # what moved, in the selection's pixels; None for the whole view


def save_thumbnails(selection: Selection, thumbnails: list[Thumbnail]) -> None:
    """Save those whose frame can be read again. Damage to the file can move a frame."""
    source = selection.source
    wanted = defaultdict[Fraction, list[Thumbnail]](list)
    for thumbnail in thumbnails:
        wanted[thumbnail.time].append(thumbnail)
    with closing(source.frames_at(sorted(wanted))) as frames:
        for frame in frames:
            for path, _, box in wanted.get(frame.time, ()):
                save_thumbnail(path, to_display(frame.samples, source.layout), box, selection.layout)


def save_thumbnail(path: Path, picture: np.ndarray, box: Box | None, layout: Layout) -> None:
    """Save one of a grey or RGB picture. `box` is in the pixels of `layout`, which may be of another size."""
    Image.fromarray(_drawn(picture, box, layout)).save(path, "JPEG", quality=QUALITY, optimize=True)


def _drawn(picture: np.ndarray, box: Box | None, layout: Layout) -> np.ndarray:
    whole = Box(0, 0, picture.shape[1], picture.shape[0])
    aspect = float(layout.look.aspect)
    if box is None:
        return _resized(picture, aspect)
    box = box.scaled(whole.width / layout.width, whole.height / layout.height)
    crop = _surroundings(box, whole, aspect)
    thumbnail = _resized(picture[crop.region], aspect)
    shown = box.moved(-crop.left, -crop.top).scaled(thumbnail.shape[1] / crop.width, thumbnail.shape[0] / crop.height)
    first = max(shown.left - BOX_MARGIN, 1), max(shown.top - BOX_MARGIN, 1)
    last = min(shown.right + BOX_MARGIN, thumbnail.shape[1] - 2), min(shown.bottom + BOX_MARGIN, len(thumbnail) - 2)
    coloured = cv2.cvtColor(thumbnail, cv2.COLOR_GRAY2RGB) if thumbnail.ndim == 2 else thumbnail
    return cv2.rectangle(coloured, first, last, BOX_COLOUR, 2)


def _surroundings(box: Box, whole: Box, aspect: float) -> Box:
    wanted = max(ROOM * box.width, ROOM * box.height * SHAPE / aspect, LEAST_SHARE * whole.width, LEAST_PIXELS)
    width = min(whole.width, round(wanted))
    height = min(whole.height, round(wanted * aspect / SHAPE))
    left = round(np.clip((box.left + box.right - width) / 2, 0, whole.width - width))
    top = round(np.clip((box.top + box.bottom - height) / 2, 0, whole.height - height))
    return Box(0, 0, width, height).moved(left, top)


def _resized(picture: np.ndarray, aspect: float) -> np.ndarray:
    height = picture.shape[0]
    width = picture.shape[1] * aspect
    scale = np.clip(max(width, height), LEAST_WIDTH, WIDTH) / max(width, height)
    size = max(1, round(width * scale)), max(1, round(height * scale))
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC)
