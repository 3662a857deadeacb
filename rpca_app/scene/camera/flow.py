"""Dense optical flow between neighbouring frames, on a small picture whose pixels are called cells."""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

f32 = np.float32
MOST_CELLS = 14_400
SMALLEST_SIDE = 16  # cells; OpenCV's flow needs a few patches each way
SPREAD = 45  # grey levels: the deviation that a picture is stretched to, so that a dim scene is followed as well
LEAST_SPREAD = 6  # grey levels, under which stretching would only enlarge the noise


class Flow(NamedTuple):
    """The way from each cell of one frame to the same thing in another."""

    places: np.ndarray  # height x width x 2: its x and y in the other frame
    own: np.ndarray  # the part of the way that is not the camera's
    is_inside: np.ndarray  # whether the other frame sees that place


class Trajectories(NamedTuple):
    """The way of each cell over several frames, for as long as it stays in view."""

    places: np.ndarray
    own: np.ndarray  # summed over the steps
    steps: np.ndarray


def flow_shape(shape: tuple[int, int]) -> tuple[int, int]:
    """Return the size that flow is found at, given that of the reduced picture."""
    height, width = shape
    scale = min(1.0, math.sqrt(MOST_CELLS / (height * width)))
    return max(SMALLEST_SIDE, round(scale * height)), max(SMALLEST_SIDE, round(scale * width))


def stretched(luma: np.ndarray) -> np.ndarray:
    """Return a plane in 8 bits, with the mean and the contrast that the flow is tuned for."""
    mean, deviation = cv2.meanStdDev(luma)
    gain = SPREAD / max(deviation.item(), LEAST_SPREAD)
    return cv2.convertScaleAbs(np.maximum((luma - f32(mean.item())) * f32(gain) + 128, 0))


def find_flow(grey: np.ndarray, other: np.ndarray, homography: np.ndarray | None = None) -> Flow:
    """Return the flow from one 8-bit picture to another. The homography between them is the camera's part of it."""
    if homography is not None:
        other = aligned(other, homography, like=grey)
    own = dense_flow(grey, other)
    places = own + cell_places(grey.shape)
    if homography is not None:
        places = cv2.perspectiveTransform(places, homography)
    return Flow(places, own, lies_inside(places))


def dense_flow(grey: np.ndarray, other: np.ndarray) -> np.ndarray:
    tracker = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    tracker.setFinestScale(0)
    tracker.setVariationalRefinementIterations(3)
    return tracker.calc(grey, other, None)  # type: ignore[call-overload]


def aligned(
    other: np.ndarray,
    homography: np.ndarray,
    like: np.ndarray,
    where: np.ndarray | None = None,
    method: int = cv2.INTER_CUBIC,
) -> np.ndarray:
    """Return a picture in the view of `like`, which fills in what it does not see, and as bright `where` given."""
    size = like.shape[::-1]
    backward = cv2.WARP_INVERSE_MAP
    warped = cv2.warpPerspective(other, homography, size, None, method | backward, cv2.BORDER_REPLICATE)
    inside = cv2.warpPerspective(np.ones_like(other), homography, size, flags=cv2.INTER_NEAREST | backward)
    compared = inside if where is None else inside & where
    own_mean, own_deviation = cv2.meanStdDev(like, mask=compared)
    mean, deviation = cv2.meanStdDev(warped, mask=compared)
    gain = (own_deviation.item() + 1) / (deviation.item() + 1)
    matched = cv2.addWeighted(warped, gain, warped, 0, own_mean.item() - gain * mean.item())
    return cv2.copyTo(matched, inside, like.copy())


def followed(flows: Iterable[Flow]) -> Iterator[Trajectories]:
    """Yield the trajectories after each of some flows, which lead on from one frame to the next."""
    so_far = None
    for flow in flows:
        if so_far is None:
            so_far = Trajectories(flow.places, flow.own, np.ones(flow.is_inside.shape, f32))
            is_alive = flow.is_inside
        else:
            places = sampled_at(flow.places, so_far.places)
            is_alive = is_alive & lies_inside(places)
            own = cv2.add(so_far.own, sampled_at(flow.own, so_far.places), so_far.own.copy(), is_alive.view(np.uint8))
            places = cv2.copyTo(places, is_alive.view(np.uint8), so_far.places.copy())
            so_far = Trajectories(places, own, so_far.steps + is_alive)
        yield so_far


def sampled_at(planes: np.ndarray, places: np.ndarray) -> np.ndarray:
    return cv2.remap(planes, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)  # type: ignore[call-overload]


def lies_inside(places: np.ndarray) -> np.ndarray:
    height, width, _ = places.shape
    return cv2.inRange(places, (-0.5, -0.5), (width - 0.5, height - 0.5)) > 0  # type: ignore[call-overload]


@lru_cache(4)
def cell_places(shape: tuple[int, ...]) -> np.ndarray:
    """Return the x and y of every cell. The array is shared, so nobody may change it."""
    return np.dstack(np.meshgrid(np.arange(shape[1], dtype=f32), np.arange(shape[0], dtype=f32)))
