"""The pictures that can be made of a separated frame."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.jobs.clip.render.clean import Cleaner
from rpca_app.jobs.clip.render.cutout import cutout, cutout_layout
from rpca_app.jobs.clip.render.sparse import sparse_and_noise
from rpca_app.jobs.tracks.pictures import with_boxes
from rpca_app.media.frames.convert import picture_layout
from rpca_app.media.frames.layout import Layout, cast
from rpca_app.scene.foreground.separated import Separated
from rpca_app.scene.settings import SceneSettings

RESIDUAL_PARTS = ("sparse", "noise")


class OutputPicture(NamedTuple):
    layout: Layout
    make: Callable[[Separated], np.ndarray]


def offset_of(layout: Layout, *, signed: bool) -> float:
    """Return what is added to `sparse` and `noise`. `signed` says that the destination can hold negative numbers."""
    shown = picture_layout(layout)
    middle = shown.origin + (shown.black + shown.white + (np.dtype(shown.stored).kind == "u")) / 2
    if signed:
        return 0
    return round(middle) if np.dtype(shown.stored).kind in "iu" else middle


def output_picture(name: str, layout: Layout, *, signed: bool, settings: SceneSettings) -> OutputPicture:
    if name in RESIDUAL_PARTS:
        shown = replace(picture_layout(layout), stored="float32", origin=0) if signed else picture_layout(layout)
        offset = offset_of(layout, signed=signed)
        place = RESIDUAL_PARTS.index(name)
        return OutputPicture(shown, lambda part: _with_offset(sparse_and_noise(part, layout)[place], offset, shown))
    return {
        "background": OutputPicture(layout, lambda part: part.background),
        "foreground": OutputPicture(layout, lambda part: foreground(part, layout)),
        "mask": OutputPicture(layout.mask_layout(), lambda part: part.mask().reshape(-1)),
        "made_up": OutputPicture(layout.mask_layout(), lambda part: _made_up(part, settings)),
        "overlay": OutputPicture(
            layout, lambda part: with_boxes(part.frame.samples, layout, [patch.box for patch in part.patches])
        ),
        "panel": OutputPicture(replace(layout, width=3 * layout.width), lambda part: _panel(part, layout)),
        "clean": OutputPicture(layout, Cleaner(layout, has_order=not settings.per_frame).apply),
        "cutout": OutputPicture(cutout_layout(layout), lambda part: cutout(part, layout)),
    }[name]


def foreground(part: Separated, layout: Layout) -> np.ndarray:
    samples = np.empty_like(part.frame.samples)
    blacks = layout.blacks if layout.colour == "yuv" else [min(layout.black, -layout.origin)] * len(layout.shapes)
    if layout.is_inverted:
        blacks = [layout.white]
    for target, source, black in zip(layout.planes(samples), layout.planes(part.frame.samples), blacks, strict=True):
        target.fill(black)
        step = layout.width // target.shape[1]
        for box, inside, _ in part.patches:
            # Chroma has a sample for every second pixel, from the first even one on.
            shown = inside[-box.top % step :: step, -box.left % step :: step]
            top, left = -(-box.top // step), -(-box.left // step)
            region = slice(top, top + shown.shape[0]), slice(left, left + shown.shape[1])
            if shown.size:
                cv2.copyTo(source[region], np.ascontiguousarray(shown), target[region])
    return samples


def _made_up(part: Separated, settings: SceneSettings) -> np.ndarray:
    if part.unseen is None or settings.parts_add_up:
        return np.zeros(part.shape[0] * part.shape[1], np.uint8)
    return cv2.compare(cv2.resize(255 * part.unseen, part.shape[::-1]), 127, cv2.CMP_GT).reshape(-1)  # type: ignore[call-overload]


def _with_offset(picture: np.ndarray, offset: float, layout: Layout) -> np.ndarray:
    return layout.pack_picture(cast(picture + np.float64(offset), layout.stored) if offset else picture)


def _panel(part: Separated, layout: Layout) -> np.ndarray:
    sides = (layout.planes(samples) for samples in (part.frame.samples, part.background, foreground(part, layout)))
    return np.concatenate([np.hstack(planes).reshape(-1) for planes in zip(*sides, strict=True)])
