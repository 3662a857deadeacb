"""Frames in; each frame's background, mask and objects out.

The clip is read twice: one reader runs a window ahead and keeps key frames, the other follows.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.media.layout import Frame, Layout
from rpca_app.scene.analysis import reduce
from rpca_app.scene.events import Box
from rpca_app.scene.outline import Outliner
from rpca_app.scene.windows import Window, batch_size, overlap
from rpca_app.threads import each


class Separated(NamedTuple):
    frame: Frame
    background: np.ndarray
    mask: np.ndarray  # height x width, 0 or 255
    boxes: list[Box]
    area: int
    level: float  # h, in grey levels: what E leaves of a residual for the noise


def separate_frames(
    frames: Iterator[Frame], next_window: Callable[[], Window], layout: Layout, outliner: Outliner
) -> Iterator[Separated]:
    current, following = next_window(), None
    place = 0
    while True:
        fade = overlap(current.end - current.first)
        fade_start = current.end - fade
        if not current.is_last and place >= fade_start:
            following = following or next_window()
            if place >= current.end:
                current, following = following, None
                continue
        room = batch_size(layout) if current.is_last else (current.end if following else fade_start) - place
        batch = list(islice(frames, min(batch_size(layout), room)))
        if not batch:
            return
        samples = [frame.samples for frame in batch]
        backgrounds, motions = current.backgrounds(samples, place)
        if following is not None:
            for step, (old, new) in enumerate(zip(backgrounds, following.backgrounds(samples, place)[0], strict=True)):
                share = (place + step + 1 - fade_start) / (fade + 1)
                old[:] = cv2.addWeighted(old[None], 1 - share, new[None], share, 0)[0]
        yield from _with_masks(batch, backgrounds, motions, current, outliner)
        place += len(batch)
        batch = samples = backgrounds = old = new = None  # type: ignore[assignment]  # room for the next fit


def _with_masks(
    batch: list[Frame],
    backgrounds: np.ndarray,
    motions: list[np.ndarray | None],
    window: Window,
    outliner: Outliner,
) -> list[Separated]:
    layout, detector = window.background.layout, window.detector

    def separate_one(index: int) -> Separated:
        frame, background = batch[index], backgrounds[index]
        picture, scene = (reduce(samples, layout, detector.shape) for samples in (frame.samples, background))
        objects = outliner.outline(detector.detect(picture, scene, motions[index]))
        return Separated(frame, background, *objects, window.background.level)

    return each(separate_one, range(len(batch)))
