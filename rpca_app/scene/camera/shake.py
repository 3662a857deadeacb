"""Following a camera that shakes, and noticing one that pans."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.media.layout import Layout
from rpca_app.runtime.threads import each
from rpca_app.scene.background.key_frames import KeyFrames
from rpca_app.scene.camera.registration import Registrar, texture, warp, warp_plane
from rpca_app.scene.geometry.reduced import MASK_PIXELS, reduce, reduced_shape

LEAST_SHAKE = 0.7  # pixels of the small picture
LARGEST_SHAKE = 0.15  # of the longer side; beyond it the camera pans
UNKNOWN = 255.0  # grey levels: the noise of what lies outside the window's view, which cannot be judged


class Steadied(NamedTuple):
    samples: np.ndarray
    motion: np.ndarray | None  # that was taken out


class Camera(NamedTuple):
    registrar: Registrar | None = None  # if it shakes
    pans: bool = False

    def steadied(self, samples: np.ndarray, layout: Layout) -> Steadied:
        """The frame as the window's own view would show it."""
        if self.registrar is None:
            return Steadied(samples, None)
        motion = self.registrar.locate(texture(reduce(samples, layout, self.registrar.shape)[0]))
        if motion is None:
            return Steadied(samples, None)
        return Steadied(warp(samples, layout, motion, self.registrar.shape, to_reference=True), motion)

    def shaken(self, samples: np.ndarray, layout: Layout, motion: np.ndarray | None) -> np.ndarray:
        """The reverse of `steadied`."""
        if self.registrar is None or motion is None:
            return samples
        return warp(samples, layout, motion, self.registrar.shape, to_reference=False)

    def shaken_noise(self, plane: np.ndarray, motion: np.ndarray | None) -> np.ndarray:
        if self.registrar is None or motion is None:
            return plane
        return warp_plane(plane, motion, self.registrar.shape, to_reference=False, outside=UNKNOWN)


FIXED = Camera()


def steady(keys: KeyFrames) -> Camera:
    """Find how the camera moves, and take its shake out of the key frames, in place."""
    shape, voters = reduced_shape(keys.layout.shapes[0], MASK_PIXELS), keys.voters
    camera = _find_camera(lambda index: reduce(keys.samples[voters[index]], keys.layout, shape)[0], len(voters))
    if camera.registrar is not None:
        each(lambda key: np.copyto(key, camera.steadied(key, keys.layout).samples), keys.samples)
    return camera


def _find_camera(luma_of: Callable[[int], np.ndarray], count: int) -> Camera:
    """From `count` key frames in order."""
    probes = each(lambda index: texture(luma_of(index)), range(0, count, max(1, count // 12)))
    if count < 3 or min(probes[0].shape) < 32:
        return FIXED
    reach = LARGEST_SHAKE * max(probes[0].shape)
    # The median is free of passers-by; if the shake blurs it too much, the frame most like it serves.
    median = _median(probes)
    for reference in (median, min(probes, key=lambda probe: cv2.norm(probe, median, cv2.NORM_L1))):
        registrar = Registrar(reference)
        located = [
            (probe, motion)
            for probe, motion in zip(probes, each(registrar.locate, probes), strict=True)
            if motion is not None
        ]
        if len(located) >= 0.75 * len(probes):
            break
    else:
        neighbours = (texture(luma_of(index)) for index in range(0, count, max(1, count // 32)))
        return Camera(pans=_travel(neighbours) > reach)
    shifts = np.array([registrar.shift(motion) for _, motion in located])
    if np.ptp(shifts, axis=0).max() > reach:
        return Camera(pans=True)
    middle = np.median(shifts, axis=0)
    if np.count_nonzero(np.linalg.norm(shifts - middle, axis=1) > LEAST_SHAKE) < 0.2 * len(shifts):
        return FIXED
    recentre = np.column_stack([np.zeros((2, 2)), middle])
    aligned = [warp_plane(probe, motion - recentre, probe.shape, True) for probe, motion in located]
    return Camera(Registrar(_median(aligned)))


def _median(pictures: list[np.ndarray]) -> np.ndarray:
    """By a sorting network, which runs on whole pictures at a time."""
    rows = list(pictures)
    for sweep in range(len(rows)):
        for index in range(sweep % 2, len(rows) - 1, 2):
            rows[index : index + 2] = (
                np.minimum(*rows[index : index + 2]),
                np.maximum(*rows[index : index + 2]),
            )
    return rows[len(rows) // 2]


def _travel(textures: Iterable[np.ndarray]) -> float:
    """How far the view strays, added up from frame to frame, for frames too far apart to be matched."""
    places = [np.zeros(2)]
    for before, after in pairwise(textures):
        registrar = Registrar(before)
        motion = registrar.locate(after, agreement=0.6)  # ripples, too, drift together for a moment
        places.append(places[-1] + (0 if motion is None else registrar.shift(motion)))
    return float(np.ptp(places, axis=0).max())
