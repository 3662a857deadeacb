"""Cutting a clip into overlapping windows, and fitting each from a bounded number of key frames."""

import math
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count, pairwise

import numpy as np

from rpca_app.lowrank.lift import SEEN
from rpca_app.media.layout import Frame, Layout
from rpca_app.scene.analysis import MASK_PIXELS, SURVEY_PIXELS, reduce, reduced_shape
from rpca_app.scene.background import Background, Sighting, fit_background
from rpca_app.scene.masks import Detector, Example
from rpca_app.scene.registration import Tracker, camera_motion, texture, warp
from rpca_app.scene.settings import SceneSettings
from rpca_app.scene.survey import survey
from rpca_app.threads import each, tiles

KEY_FRAMES = 100
NOISE_FRAMES = 40


@dataclass
class Window:
    """Places count the frames that were read, from 0."""

    first: int
    end: int
    is_last: bool
    background: Background
    detector: Detector
    tracker: Tracker | None
    pans: bool
    solved: dict[int, np.ndarray]  # the mix of each frame, by place, if the whole matrix was solved

    def backgrounds(self, frames: list[np.ndarray], first_place: int) -> tuple[np.ndarray, list[np.ndarray | None]]:
        """The background of each frame, and the camera's motion in it."""
        layout, tracker = self.background.layout, self.tracker
        motions: list[np.ndarray | None] = [None] * len(frames)
        if tracker is not None:
            frames, motions = map(
                list, zip(*each(lambda frame: _steadied(frame, layout, tracker), frames), strict=True)
            )
        places = range(first_place, first_place + len(frames))
        if all(place in self.solved for place in places):
            mixes = np.array([self.solved[place] for place in places])
        else:
            mixes = self.background.mixes(frames)
        rendered = self.background.render(mixes)
        for picture, motion in zip(rendered, motions, strict=True):
            if tracker is not None and motion is not None:
                picture[:] = warp(picture, layout, motion, tracker.shape, to_reference=False)
        return rendered, motions


def overlap(window: int) -> int:
    """Frames that neighbouring windows share at least, over which one background fades into the next."""
    return min(max(1, window // 4), 100)


def fit_windows(frames: Iterable[Frame], layout: Layout, expected: int, settings: SceneSettings) -> Iterator[Window]:
    """Only a ring of key frames is held, so memory does not depend on the clip's or the window's length."""
    length = min(settings.window, expected)
    keys = np.empty((min(length, settings.key_frames), layout.size), layout.dtype)
    key_places, ends = _key_places(length, len(keys)), _window_ends(expected, settings.window)
    next_key, next_end = next(key_places), next(ends)
    places: list[int] = []  # of the frame in each slot
    taken = place = 0
    for place, frame in enumerate(frames):
        if place == next_end:
            yield _fit(keys[: len(places)], places, range(max(0, place - length), place), False, layout, settings)
            next_end = next(ends)
        if place == next_key:
            slot = taken % len(keys)
            keys[slot], places[slot : slot + 1] = frame.samples, [place]
            taken, next_key = taken + 1, next(key_places)
    yield _fit(keys[: len(places)], places, range(max(0, place + 1 - length), place + 1), True, layout, settings)


def _key_places(length: int, keys: int) -> Iterator[int]:
    """One frame from each of `keys` equal stretches, at random so as not to beat with a blinking light."""
    chance = random.Random(0)
    edges = (index * length // keys for index in count())
    return (chance.randrange(start, stop) if start else 0 for start, stop in pairwise(edges))


def _window_ends(expected: int, window: int) -> Iterator[int]:
    """Evenly spaced, and going on past the expected end in case more frames decode."""
    longest = window - overlap(window)
    hops = math.ceil((expected - window) / longest)
    yield from (window + (expected - window) * hop // hops for hop in range(hops))
    yield from count(max(expected, window), longest)


def _steadied(frame: np.ndarray, layout: Layout, tracker: Tracker) -> tuple[np.ndarray, np.ndarray | None]:
    motion = tracker.locate(texture(reduce(frame, layout, tracker.shape)[0]))
    return (frame if motion is None else warp(frame, layout, motion, tracker.shape, to_reference=True)), motion


def _fit(
    keys: np.ndarray, places: list[int], span: range, is_last: bool, layout: Layout, settings: SceneSettings
) -> Window:
    order = np.argsort(places)
    mask_shape, survey_shape = (reduced_shape(layout.shapes[0], most) for most in (MASK_PIXELS, SURVEY_PIXELS))
    tracker, pans = None, False
    if settings.photos:
        sighting = Sighting(np.full((len(keys), 1, 1), SEEN, np.uint8), np.zeros(len(keys), np.float32), order)
    else:
        # With every frame kept, the scene is still judged from the usual key frames, so both ways agree on it.
        usual = min(len(keys), KEY_FRAMES)
        scouts = np.fromiter(_key_places(len(keys), usual), int, usual)
        if settings.stages.registration:
            slots = order[scouts]
            tracker, pans = camera_motion(lambda index: reduce(keys[slots[index]], layout, mask_shape)[0], usual)
        if (steady := tracker) is not None:
            each(lambda key: np.copyto(key, _steadied(key, layout, steady)[0]), keys)
        small = np.empty((len(keys), len(layout.shapes), *survey_shape), np.float32)
        each(lambda index: np.copyto(small[index], reduce(keys[order[index]], layout, survey_shape)), range(len(keys)))
        in_order = survey(small, scouts, settings)
        del small
        sighting = Sighting(in_order.seen[np.argsort(order)], in_order.gains[np.argsort(order)], order[scouts])
    background = fit_background(keys, layout, sighting, len(span), settings)

    def example(pair: tuple[int, np.ndarray]) -> Example:
        slot, scene = pair
        unhidden = (sighting.seen[slot] == SEEN).view(np.uint8)
        return reduce(keys[slot], layout, mask_shape), reduce(scene, layout, mask_shape), unhidden

    def examples() -> Iterator[Example]:
        chosen = order[:: math.ceil(len(keys) / NOISE_FRAMES)]
        for batch in tiles(len(chosen), 2):  # few at a time: this is a long clip's peak of memory
            scenes = background.render(background.key_mixes[chosen[batch]])
            yield from each(example, zip(chosen[batch], scenes, strict=True))

    solved = dict(zip(places, background.key_mixes, strict=True)) if settings.exact else {}
    detector = Detector.learn(examples(), settings)
    return Window(span.start, span.stop, is_last, background, detector, tracker, pans, solved)


def batch_size(layout: Layout) -> int:
    """Frames rendered together, so that the basis is read from memory once for all of them."""
    return max(1, min(16, (20 << 20) // layout.frame_bytes))
