"""A glimpse is a very small copy of a frame, enough to tell whether two frames show the same view."""

from fractions import Fraction
from functools import cached_property

import cv2
import numpy as np

from rpca_app.media.layout import Frame, Layout
from rpca_app.scene.camera.homography import find_homography, translation
from rpca_app.scene.camera.registration import Registrar, texture, warp_plane
from rpca_app.scene.geometry.reduced import reduce, reduced_shape

GLIMPSE_PIXELS = 40_000
BLOCKS = 10  # along each side
LEAST_DETAIL = 0.8  # grey levels RMS, in a block that says anything
STILL = 0.3  # pixels
DARK = 0.4  # as a share of the other picture's brightness
MATCHING, COINCIDING = 0.7, 0.994  # correlation of two blocks; a shift by STILL leaves about 0.987
# A colour picture's chroma spreads by at least this much, and by this many times a grey one's.
COLOUR, COLOUR_RATIO = 0.4, 6


class Glimpse:
    def __init__(self, place: int, frame: Frame, layout: Layout) -> None:
        self.place: int = place
        self.number: int = frame.number
        self.time: Fraction = frame.time
        planes = reduce(frame.samples, layout, reduced_shape(layout.shapes[0], GLIMPSE_PIXELS))
        self._luma = planes[0]
        self.shape = self._luma.shape
        self._detail = cv2.blur(self._luma, (3, 3)) - cv2.blur(self._luma, (9, 9))
        self._energy = _block_means(self._detail * self._detail)
        self._chroma = _spread(planes[1:, ::8, ::8]) if len(planes) == 3 else 0.0

    @cached_property
    def texture(self) -> np.ndarray:
        return texture(self._luma)

    @cached_property
    def registrar(self) -> Registrar:
        return Registrar(self.texture)

    @property
    def detailed_share(self) -> float:
        return float(np.mean(self._energy > LEAST_DETAIL**2))

    def switches_colour(self, other: "Glimpse") -> bool:
        paler, richer = sorted([self, other], key=lambda glimpse: glimpse._chroma)
        dimming = min(1.0, float(paler._luma.mean() + 1) / float(richer._luma.mean() + 1))  # the dark is grey too
        return richer._chroma * dimming > max(COLOUR, COLOUR_RATIO * paler._chroma)

    def matching_share(self, other: "Glimpse") -> float:
        """Of the blocks with detail in either, whatever the light. Two plain pictures match."""
        darker, brighter = sorted([self._luma.mean(), other._luma.mean()])
        # Detail that is lost in the dark is no sign of another view.
        detailed = (np.minimum if darker < DARK * brighter else np.maximum)(
            self._energy, other._energy
        ) > LEAST_DETAIL**2
        if detailed.mean() < 0.2:
            return 1.0
        return float(np.mean(self._correlations(other._detail)[detailed] > MATCHING))

    def coincides_with(self, other: "Glimpse") -> bool:
        """So closely that there is no need to measure a shift."""
        detailed = self._energy >= np.median(self._energy)
        return bool(np.mean(self._correlations(other._detail)[detailed] > COINCIDING) > 0.7)

    def shift_to(self, other: "Glimpse") -> float | None:
        """How far the view moved, in pixels of a glimpse; None if the two cannot be registered."""
        match = self.registrar.match(other.texture)
        if match is None:
            return None
        # The map itself can lean towards someone who moves a little; most of the points cannot.
        shift = float(np.quantile(np.linalg.norm(match.after - match.before, axis=1), 0.3))
        return shift if shift < STILL or self._is_improved_by(match.motion, other) else 0.0

    def motion_to(self, other: "Glimpse") -> np.ndarray | None:
        """The homography to a later glimpse, if the whole view moved."""
        (across, down), _ = cv2.phaseCorrelate(self._detail.copy(), other._detail.copy())
        for guess in (np.eye(3), translation(round(across), round(down))):  # tracking alone loses a fast pan
            shifted = warp_plane(other.texture, guess[:2], self.shape, to_reference=True)
            rest = find_homography(self.texture, shifted, None, tolerance=0.7)
            if rest is not None and self._matches_through(guess @ rest, other):
                return guess @ rest
        return None

    def _matches_through(self, motion: np.ndarray, other: "Glimpse") -> bool:
        """Better than as it is, and well: ripples and leaves drift together too, but do not keep their shape."""
        aligned = cv2.warpPerspective(
            other._detail, motion, self.shape[::-1], flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        )
        detailed = self._energy >= np.median(self._energy) / 4
        after, before = self._correlations(aligned)[detailed], self._correlations(other._detail)[detailed]
        return bool(np.mean((after > before) & (after > MATCHING)) > 0.35 and np.mean(before > after + 0.1) < 0.3)

    def _is_improved_by(self, motion: np.ndarray, other: "Glimpse") -> bool:
        """Over most of the picture. The points may all have been on snowflakes."""
        aligned = warp_plane(other._detail, motion, self._detail.shape, to_reference=True)
        gains = self._correlations(aligned) - self._correlations(other._detail)
        return bool(np.mean(gains[self._energy >= np.median(self._energy) / 4] > 0) > 0.6)

    def _correlations(self, detail: np.ndarray) -> np.ndarray:
        return _block_means(self._detail * detail) / np.sqrt(self._energy * _block_means(detail * detail) + 1e-3)


def _spread(chroma: np.ndarray) -> float:
    """About the median, since a camera's grey is seldom neutral; and without what a colourful object adds."""
    distances = np.abs(chroma - np.median(chroma, axis=(1, 2), keepdims=True)).sum(axis=0)
    return float(np.sort(distances, axis=None)[: 1 + 3 * distances.size // 4].mean())


def _block_means(plane: np.ndarray) -> np.ndarray:
    return cv2.resize(plane, (BLOCKS, BLOCKS), interpolation=cv2.INTER_AREA)
