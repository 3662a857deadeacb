"""A thumbnail is a very small copy of a frame, enough to tell whether two frames show the same view."""

from functools import cached_property

import cv2
import numpy as np

from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.scene.camera.registration import Registrar, find_homography, texture, warp_plane
from rpca_app.scene.geometry.homographies import translation
from rpca_app.scene.geometry.reduced import reduce, reduced_shape

THUMBNAIL_PIXELS = 40_000
BLOCKS = 10  # along each side
LEAST_DETAIL = 0.8  # grey levels RMS, in a block that says anything
STILL = 0.3  # pixels
DARK = 0.4  # as a share of the other picture's brightness
MATCHING = 0.7  # the correlation from which two blocks match
COINCIDING = 0.994  # and from which they coincide; a shift by STILL leaves about 0.987
LEAST_CHROMA = 0.4  # the spread of a colour picture's chroma
CHROMA_RATIO = 6  # and how many times a grey picture's that must be
# Grey levels. A codec leaves such stains on a grey floor behind coloured things, and wipes them at a key frame. So
# fainter colour counts only if the brightness changes too, as it does in infrared.
STAINS = 2.0
DETAILED_SHARE = 0.2  # of the blocks have detail, unless a picture is plain
COINCIDING_SHARE = 0.7  # of the blocks coincide in a still view
IMPROVED_SHARE = 0.6  # of the blocks must gain from a shift
MATCHED_SHARE = 0.35  # of the blocks must be made to match by a homography
SPOILT_SHARE = 0.3  # of the blocks may be spoilt by it
SPOILING_LOSS = 0.1  # the loss of correlation that spoils a block
SLOWER = 0.3  # the quantile of the points' shifts that stands for the view's


class Thumbnail:
    def __init__(self, index: int, frame: Frame, layout: Layout) -> None:
        self.index = index
        self.number = frame.number
        self.time = frame.time
        planes = reduce(frame.samples, layout, reduced_shape(layout.shapes[0], THUMBNAIL_PIXELS))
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

    def switches_colour(self, other: "Thumbnail") -> bool:
        paler, richer = sorted([self, other], key=lambda thumbnail: thumbnail._chroma)
        dimming = min(1.0, float(paler._luma.mean() + 1) / float(richer._luma.mean() + 1))  # the dark is grey too
        colour = richer._chroma * dimming
        if colour <= max(LEAST_CHROMA, CHROMA_RATIO * paler._chroma):
            return False
        return colour > STAINS or float(np.median(np.abs(self._luma - other._luma))) > STAINS

    def matching_share(self, other: "Thumbnail") -> float:
        """Return the share of the blocks with detail that match, whatever the light. Two plain pictures match."""
        darker, brighter = sorted([self._luma.mean(), other._luma.mean()])
        # Detail that is lost in the dark is no sign of another view.
        combined = np.minimum if darker < DARK * brighter else np.maximum
        detailed = combined(self._energy, other._energy) > LEAST_DETAIL**2
        if detailed.mean() < DETAILED_SHARE:
            return 1.0
        return float(np.mean(self._correlations(other._detail)[detailed] > MATCHING))

    def coincides_with(self, other: "Thumbnail") -> bool:
        """Return whether the two agree so closely that there is no need to measure a shift."""
        detailed = self._energy >= np.median(self._energy)
        return bool(np.mean(self._correlations(other._detail)[detailed] > COINCIDING) > COINCIDING_SHARE)

    def shift_to(self, other: "Thumbnail") -> float | None:
        """Return how far the view moved, in pixels of a thumbnail, or None if the two cannot be registered."""
        match = self.registrar.match(other.texture)
        if match is None:
            return None
        # The map itself can lean towards someone who moves a little; most of the points cannot.
        shift = float(np.quantile(np.linalg.norm(match.after - match.before, axis=1), SLOWER))
        return shift if shift < STILL or self._is_improved_by(match.motion, other) else 0.0

    def motion_to(self, other: "Thumbnail") -> np.ndarray | None:
        """Return the homography to a later thumbnail, if the whole view moved."""
        (across, down), _ = cv2.phaseCorrelate(self._detail.copy(), other._detail.copy())
        for guess in (np.eye(3), translation(round(across), round(down))):  # tracking alone loses a fast pan
            shifted = warp_plane(other.texture, guess[:2], self.shape, to_reference=True)
            rest = find_homography(self.texture, shifted)
            if rest is not None and self._matches_through(guess @ rest, other):
                return guess @ rest
        return None

    def _matches_through(self, motion: np.ndarray, other: "Thumbnail") -> bool:
        """Return whether `motion` makes the two match. Ripples drift together too, but lose their shape."""
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        aligned = cv2.warpPerspective(other._detail, motion, self.shape[::-1], flags=flags)
        detailed = self._energy >= np.median(self._energy) / 4
        after = self._correlations(aligned)[detailed]
        before = self._correlations(other._detail)[detailed]
        return bool(
            np.mean((after > before) & (after > MATCHING)) > MATCHED_SHARE
            and np.mean(before > after + SPOILING_LOSS) < SPOILT_SHARE
        )

    def _is_improved_by(self, motion: np.ndarray, other: "Thumbnail") -> bool:
        """Return whether most of the picture gains by `motion`, whose points may all have been on snowflakes."""
        aligned = warp_plane(other._detail, motion, self._detail.shape, to_reference=True)
        gains = self._correlations(aligned) - self._correlations(other._detail)
        return bool(np.mean(gains[self._energy >= np.median(self._energy) / 4] > 0) > IMPROVED_SHARE)

    def _correlations(self, detail: np.ndarray) -> np.ndarray:
        return _block_means(self._detail * detail) / np.sqrt(self._energy * _block_means(detail * detail) + 1e-3)


def _spread(chroma: np.ndarray) -> float:
    """Return how much the chroma varies, leaving out a camera's tint and what a colourful object adds."""
    distances = np.abs(chroma - np.median(chroma, axis=(1, 2), keepdims=True)).sum(axis=0)
    return float(np.sort(distances, axis=None)[: 1 + 3 * distances.size // 4].mean())


def _block_means(plane: np.ndarray) -> np.ndarray:
    return cv2.resize(plane, (BLOCKS, BLOCKS), interpolation=cv2.INTER_AREA)
