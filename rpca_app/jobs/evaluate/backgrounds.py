"""Pairing backgrounds with the true ones, and scoring them."""

from collections.abc import Iterator
from contextlib import closing
from fractions import Fraction
from itertools import repeat
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from rpca_app.errors import InputError
from rpca_app.experiments.similarity import SSIM_WINDOW, Similarity
from rpca_app.jobs.evaluate.masks import SCORE_SCHEMA, SCORES, check_sizes, scores_folder
from rpca_app.jobs.results.manifest import REPORT
from rpca_app.media.frames.convert import picture_layout, to_picture
from rpca_app.media.frames.source import Source
from rpca_app.media.inputs import open_source


def evaluate_backgrounds(backgrounds: Path, truth: Path, output: Path | None, *, overwrite: bool) -> dict[str, Any]:
    """Score backgrounds. The truth is one picture for all frames, or one for each."""
    true = open_source(truth, Fraction(1))
    found = open_source(_backgrounds_in(backgrounds, true.count), Fraction(1))
    check_sizes(found, true)
    if min(found.layout.shapes[0]) < SSIM_WINDOW:
        raise InputError(f"{backgrounds}: SSIM needs pictures of at least {SSIM_WINDOW} pixels a side")
    if true.count not in (1, found.count):
        raise InputError(f"{found.name}: has {found.count} frames, but {true.name} has {true.count}")
    inputs = [*found.files, *true.files]
    in_grey = "gray" in (found.layout.colour, true.layout.colour)
    with scores_folder(output, [SCORES], inputs, overwrite=overwrite) as folder:
        similarity = Similarity()
        truths = _pictures(true, true, in_grey=in_grey)
        if true.count == 1:
            truths = repeat(*truths)
        for pair in zip(_pictures(found, true, in_grey=in_grey), truths, strict=False):
            similarity.add(*pair)
        result = {"schema": SCORE_SCHEMA, **similarity.record()}
        if folder is not None:
            folder.stage_json(SCORES, result)
    return result


def _backgrounds_in(path: Path, true_frames: int) -> Path:
    """Return the backgrounds' path.

    A folder of results stands for its plate, if the truth is one picture, and else for its background output.
    """
    if not (path / REPORT).is_file():
        return path
    plates = sorted(path.glob("plate.*")) if true_frames == 1 else []
    for candidate in (*plates, *sorted(path.glob("background*"))):
        return candidate
    raise InputError(f"{path}: holds no background; run separate with --outputs background or plate")


def _pictures(source: Source, truth: Source, *, in_grey: bool) -> Iterator[np.ndarray]:
    """Yield the pictures, from 0 to 255. Deep pictures of one type share the truth's black and white."""
    levels = picture_layout((truth if source.layout.stored == truth.layout.stored else source).layout)
    with closing(source.frames()) as frames:
        for frame in frames:
            picture = (to_picture(frame.samples, source.layout).astype(np.float32) - levels.black) / levels.grey_level
            yield cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY) if in_grey and picture.ndim == 3 else picture
