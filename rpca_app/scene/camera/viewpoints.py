"""Following a moving camera from frame to frame, with the optical flow that its homographies leave."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise, takewhile
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.runtime.threads import each, thread_count
from rpca_app.scene.camera.borders import picture_area
from rpca_app.scene.camera.flow import Flow, find_flow, flow_shape, stretched
from rpca_app.scene.camera.registration import find_step
from rpca_app.scene.geometry.homographies import rescaled
from rpca_app.scene.geometry.reduced import MASK_PIXELS, reduce, reduced_shape

FRAMES_PER_THREAD = 2  # that are joined at a time
ANTIALIASING = 0.6  # cells; gravel would otherwise differ from itself wherever it has moved by half a cell


@dataclass
class Viewpoint:
    """One frame of a moving camera, and how it joins its neighbours. Where the camera was lost, it has none."""

    frame: Frame
    small: np.ndarray  # its samples at the size that is fitted
    reduced: np.ndarray  # the reduced luma in 8 bits, which is registered
    cells: np.ndarray  # the planes at the size of the flow
    grey: np.ndarray  # their luma in 8 bits
    shows_world: np.ndarray  # 0 on the cells of black bars
    from_previous: np.ndarray | None = None  # a homography, in cells
    backward: Flow | None = None
    forward: Flow | None = None


class Neighbour(NamedTuple):
    """What is kept of a viewpoint for the frames around it. Its samples are not, since many neighbours wait."""

    grey: np.ndarray
    from_previous: np.ndarray | None
    onward: Flow | None  # the flow that leads away from the frame whose neighbour it is


class Neighbourhood(NamedTuple):
    """A frame, and those on each side as far as the camera was followed. The nearest is first."""

    earlier: list[Neighbour]
    own: Viewpoint
    later: list[Neighbour]


def with_neighbours(viewpoints: Iterator[Viewpoint], reach: int) -> Iterator[Neighbourhood]:
    earlier = deque[Neighbour](maxlen=reach)
    coming = deque(islice(viewpoints, reach))
    while coming:
        coming.extend(islice(viewpoints, 1))
        own = coming.popleft()
        if own.from_previous is None:
            earlier.clear()
        joined = takewhile(lambda other: other.from_previous is not None, coming)
        later = [Neighbour(other.grey, other.from_previous, other.forward) for other in joined]
        yield Neighbourhood(list(earlier), own, later)
        earlier.appendleft(Neighbour(own.grey, own.from_previous, own.backward))


def viewpoints_of(frames: Iterator[Frame], layout: Layout, small: Layout) -> Iterator[Viewpoint]:
    """Yield each frame once it is joined to the one before it and the one after."""
    latest: list[Viewpoint] = []
    while batch := list(islice(frames, FRAMES_PER_THREAD * thread_count())):
        run = latest + each(lambda frame: viewpoint_of(frame, layout, small), batch)
        each(lambda pair: _join(*pair), pairwise(run))
        yield from run[:-1]
        latest = run[-1:]
    yield from latest


def viewpoint_of(frame: Frame, layout: Layout, small: Layout) -> Viewpoint:
    samples = layout.shrink(frame.samples, small)
    shape = reduced_shape(layout.shapes[0], MASK_PIXELS)
    planes = reduce(samples, small, shape)
    size = flow_shape(shape)[::-1]
    cells = np.stack([cv2.resize(plane, size, interpolation=cv2.INTER_AREA) for plane in planes])
    shows_world = cv2.resize(picture_area(planes[0]), size, interpolation=cv2.INTER_NEAREST_EXACT)
    grey = stretched(cv2.GaussianBlur(cells[0], (3, 3), ANTIALIASING))
    return Viewpoint(frame, samples, stretched(planes[0]), cells, grey, shows_world)


def _join(before: Viewpoint, after: Viewpoint) -> None:
    step = find_step(before.reduced, after.reduced)
    if step is None:
        return
    after.from_previous = rescaled(step, before.reduced.shape, before.grey.shape)
    before.forward = find_flow(before.grey, after.grey, after.from_previous)
    after.backward = find_flow(after.grey, before.grey, np.linalg.inv(after.from_previous))
