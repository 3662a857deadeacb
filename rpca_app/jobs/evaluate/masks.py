"""Pairing masks with their ground truth, scoring them, and drawing the worst frames."""

import heapq
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import asdict
from fractions import Fraction
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from rpca_app.errors import InputError
from rpca_app.experiments.scoring import ERROR_COLOURS, Score, looks_like_labels, outcomes
from rpca_app.jobs.results.folder import ResultFolder, result_folder
from rpca_app.jobs.results.manifest import REPORT, SCORES, Kind
from rpca_app.media.frames.convert import to_gray
from rpca_app.media.frames.source import Source
from rpca_app.media.inputs import open_source
from rpca_app.media.pictures.stacks import PictureFiles
from rpca_app.media.pictures.writers import save_png

SCORE_SCHEMA = 1
PICTURE = "errors.png"
WORST_FRAMES = 6
TILE_WIDTH = 360
LINE_HEIGHT = 22
LEGEND = (("found", 3), ("false", 2), ("missed", 1), ("not scored", 4))


def evaluate_masks(
    masks: Path, truth: Path, offset: int | None, output: Path | None, *, overwrite: bool
) -> dict[str, Any]:
    """Score masks against labels. `offset` is a label's number less its mask's."""
    found = open_source(_masks_in(masks), Fraction(1))
    labelled = open_source(truth, Fraction(1))
    check_sizes(found, labelled)
    inputs = [*found.files, *labelled.files]
    with scores_folder(output, [PICTURE, SCORES], inputs, overwrite=overwrite) as folder:
        score = Score()
        worst = list[tuple[int, int, np.ndarray]]()
        for number, mask, labels in _pairs(found, labelled, offset):
            if not looks_like_labels(labels):
                raise InputError(f"{truth}: frame {number} is not made of the labels 0, 50, 85, 170 and 255")
            pixels = outcomes(mask > 127, labels)
            worst = heapq.nlargest(WORST_FRAMES, [*worst, (score.add(pixels), number, pixels)], key=lambda w: w[:2])
        measures = {"precision": score.precision, "recall": score.recall, "f_measure": score.f_measure}
        result = {"schema": SCORE_SCHEMA, **measures, **asdict(score)}
        if folder is not None:
            save_png(folder.stage(PICTURE), _error_picture(worst))
            folder.stage_json(SCORES, result)
    return result


def scores_folder(
    output: Path | None, names: list[str], inputs: list[Path], *, overwrite: bool
) -> AbstractContextManager[ResultFolder | None]:
    if output is None:
        return nullcontext()
    return result_folder(output, names, inputs, overwrite, kind=Kind.SCORES)


def check_sizes(found: Source, truth: Source) -> None:
    ours, theirs = (f"{source.layout.width}x{source.layout.height}" for source in (found, truth))
    if ours != theirs:
        raise InputError(f"{found.name}: is {ours}, but the truth in {truth.name} is {theirs}")


def _masks_in(path: Path) -> Path:
    """Return the masks' path. A folder of results stands for its mask output."""
    if not (path / REPORT).is_file():
        return path
    for candidate in sorted(path.glob("mask*")):
        return candidate
    raise InputError(f"{path}: holds no masks; run separate with --outputs mask")


def _numbers(source: Source) -> list[int] | None:
    """Return the last number in each file's name, if that tells the frames apart."""
    if not isinstance(source, PictureFiles):
        return None
    digits = [re.findall(r"\d+", file.stem) for file in source.files]
    numbers = [int(found[-1]) for found in digits if found]
    return numbers if len(numbers) == len(digits) and numbers == sorted(set(numbers)) else None


def _pictures(source: Source, numbers: list[int] | None) -> Iterator[tuple[int, np.ndarray]]:
    """Yield the pictures in 8-bit grey. Masks of 0 and 1 count as 0 and 255."""
    layout = source.layout
    with closing(source.frames()) as frames:
        for frame in frames:
            grey = to_gray(frame.samples, layout).reshape(layout.height, layout.width)
            top = grey.max()
            scale = 255 / next((white for white in (1, 255) if top <= white), 65535)
            yield frame.number if numbers is None else numbers[frame.number], np.rint(grey * np.float32(scale))
    if source.warnings:
        raise InputError(f"{source.name}: {source.warnings[-1]}")


def _pairs(found: Source, labelled: Source, offset: int | None) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    mask_numbers = _numbers(found)
    label_numbers = _numbers(labelled)
    if offset is None and not (mask_numbers and label_numbers and set(label_numbers) <= set(mask_numbers)):
        counts = [sum(1 for _ in source.times()) for source in (found, labelled)]
        named_alike = isinstance(found, PictureFiles) and mask_numbers and label_numbers and mask_numbers[0] > 0
        if counts[0] == counts[1] and not named_alike:
            mask_numbers = label_numbers = None  # frame for frame
        elif mask_numbers is None and (label_numbers is None or counts[1] > 1):
            raise InputError(
                f"{found.name}: has {counts[0]} frames, but {labelled.name} has {counts[1]}; "
                "give --offset, the number of the label that belongs to the first mask"
            )
    masks = _pictures(found, mask_numbers)
    for number, labels in _pictures(labelled, label_numbers):
        wanted = number - (offset or 0)
        place, mask = next(((place, mask) for place, mask in masks if place >= wanted), (None, None))
        if place != wanted or mask is None:
            raise InputError(f"{found.name}: has no mask for frame {number} of {labelled.name}")
        yield number, mask, labels


def _error_picture(worst: list[tuple[int, int, np.ndarray]]) -> np.ndarray:
    rows, columns = worst[0][2].shape
    size = (TILE_WIDTH, max(1, min(3 * TILE_WIDTH, round(rows * TILE_WIDTH / columns))))
    across = size[0] + 6
    down = size[1] + LINE_HEIGHT
    sheet = Image.new("RGB", (6 + 3 * across, LINE_HEIGHT + 6 + down * -(-len(worst) // 3)), "#262a33")
    draw = ImageDraw.Draw(sheet)
    font = ImageFont.load_default(14)
    for place, (name, kind) in enumerate(LEGEND):
        draw.rectangle((6 + 110 * place, 6, 18 + 110 * place, 18), tuple(ERROR_COLOURS[kind].tolist()))
        draw.text((24 + 110 * place, 4), name, "white", font)
    for place, (wrong, number, pixels) in enumerate(worst):
        left = 6 + place % 3 * across
        top = LINE_HEIGHT + place // 3 * down
        draw.text((left, top + 3), f"frame {number}: {wrong} pixels wrong", "white", font)
        sheet.paste(
            Image.fromarray(cv2.resize(ERROR_COLOURS[pixels], size, interpolation=cv2.INTER_AREA)),
            (left, top + LINE_HEIGHT),
        )
    return np.asarray(sheet)
