"""Following a camera that shakes, and noticing one that pans."""

from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.runtime.threads import each
from rpca_app.scene.camera.margins import fill_margins
from rpca_app.scene.camera.registration import SMALLEST_SIDE, Registrar, texture, warp, warp_plane
from rpca_app.scene.camera.thumbnails import Thumbnail
from rpca_app.scene.geometry.homographies import rescaled, transformed
from rpca_app.scene.geometry.reduced import MASK_PIXELS, reduce, reduced_shape

LEAST_SHAKE = 0.7  # pixels of the small picture
LARGEST_SHAKE = 0.15  # of the longer side; beyond it the camera pans
PROBES = 12  # frames that are registered to their median
NEIGHBOURS = 32  # frames that are registered to each other, if that fails
FAST_STEP = 0.02  # of the longer side; over a longer way ripples lose their shape, so a poorer match proves a pan
LOCATED_SHARE = 0.75  # of the probes, that must register
SHAKEN_SHARE = 0.2  # of those, that must have moved in a shake


class Steadied(NamedTuple):
    samples: np.ndarray
    motion: np.ndarray | None  # that was taken out


class Camera(NamedTuple):
    registrar: Registrar | None = None  # if it shakes
    pans: bool = False

    @property
    def is_registered(self) -> bool:
        return self.registrar is not None

    def steadied(self, samples: np.ndarray, layout: Layout) -> Steadied:
        """Return the frame as the window's own view would show it."""
        if self.registrar is None:
            return Steadied(samples, None)
        motion = self.registrar.locate(texture(reduce(samples, layout, self.registrar.shape)[0]))
        if motion is None:
            return Steadied(samples, None)
        return Steadied(warp(samples, layout, motion, self.registrar.shape, to_reference=True), motion)

    def shaken(self, samples: np.ndarray, layout: Layout, motion: np.ndarray | None, own: np.ndarray) -> np.ndarray:
        """Return a steady picture as the shaken camera sees it. It never looks far enough to need its `own`."""
        if self.registrar is None or motion is None:
            return samples
        return warp(samples, layout, motion, self.registrar.shape, to_reference=False)

    def shaken_plane(self, plane: np.ndarray, motion: np.ndarray | None, outside: float) -> np.ndarray:
        """Return a steady plane of any size as the shaken camera sees it, with `outside` where it sees beyond."""
        if self.registrar is None or motion is None:
            return plane
        return warp_plane(plane, motion, self.registrar.shape, to_reference=False, outside=outside)


FIXED = Camera()


def remove_shake(frames: np.ndarray, layout: Layout, judged: np.ndarray) -> Camera:
    """Return how the camera moves in the rows `judged`, and take its shake out of all the frames, in place."""
    shape = reduced_shape(layout.shapes[0], MASK_PIXELS)
    camera = _find_camera(lambda index: reduce(frames[judged[index]], layout, shape)[0], len(judged))
    if camera is None:
        neighbours = judged[:: max(1, len(judged) // NEIGHBOURS)]
        return Camera(pans=_pans(frames, layout, neighbours))
    if camera.registrar is not None:
        fill_margins(frames, layout, each(lambda frame: _steady_in_place(camera, frame, layout), frames))
    return camera


def _steady_in_place(camera: Camera, frame: np.ndarray, layout: Layout) -> np.ndarray:
    """Take the shake out of a frame, and return the homography from the steady view to what the frame was."""
    steady = camera.steadied(frame, layout)
    np.copyto(frame, steady.samples)
    if steady.motion is None:
        return np.eye(3)
    shape = reduced_shape(layout.shapes[0], MASK_PIXELS)
    return rescaled(np.vstack([steady.motion, (0, 0, 1)]), shape, layout.shapes[0])


def _find_camera(luma_of: Callable[[int], np.ndarray], count: int) -> Camera | None:
    """Return how the camera moves, given `count` frames in order, or None if they match no one reference."""
    probes = each(lambda index: texture(luma_of(index)), range(0, count, max(1, count // PROBES)))
    if count < 3 or min(probes[0].shape) < SMALLEST_SIDE:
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
        if len(located) >= LOCATED_SHARE * len(probes):
            break
    else:
        return None
    shifts = np.array([registrar.shift(motion) for _, motion in located])
    if np.ptp(shifts, axis=0).max() > reach:
        return Camera(pans=True)
    middle = np.median(shifts, axis=0)
    if np.count_nonzero(np.linalg.norm(shifts - middle, axis=1) > LEAST_SHAKE) < SHAKEN_SHARE * len(shifts):
        return FIXED
    recentre = np.column_stack([np.zeros((2, 2)), middle])
    aligned = [warp_plane(probe, motion - recentre, probe.shape, to_reference=True) for probe, motion in located]
    return Camera(Registrar(_median(aligned)))


def _median(pictures: list[np.ndarray]) -> np.ndarray:
    return np.sort(pictures, axis=0, kind="stable")[len(pictures) // 2]


def _pans(frames: np.ndarray, layout: Layout, rows: np.ndarray) -> bool:
    """Return whether the view strays far, added up over frames too far apart to be matched to one reference."""
    shape = reduced_shape(layout.shapes[0], MASK_PIXELS)
    textures = ((row, texture(reduce(frames[row], layout, shape)[0])) for row in rows)
    steps = [np.zeros(2)]
    for (earlier, before), (later, after) in pairwise(textures):
        registrar = Registrar(before)
        motion = registrar.locate(after, agreement=0.6)  # ripples, too, drift together for a moment
        if motion is None:
            steps.append(_fast_step(frames[earlier], frames[later], layout))
        else:
            steps.append(registrar.shift(motion) / max(shape))
    return bool(np.ptp(np.cumsum(steps, axis=0), axis=0).max() > LARGEST_SHAKE)


def _fast_step(earlier: np.ndarray, later: np.ndarray, layout: Layout) -> np.ndarray:
    """Return how far a fast pan took the picture, as a share of its longer side, or 0 if there was none."""
    before, after = (Thumbnail(0, Frame(each, 0, Fraction(0), Fraction(1), ""), layout) for each in (earlier, later))
    if (homography := before.motion_to(after)) is not None:
        middle = np.array([before.shape[::-1]]) / 2
        step = (transformed(middle, homography) - middle)[0] / max(before.shape)
        if np.linalg.norm(step) > FAST_STEP:
            return step
    return np.zeros(2)
