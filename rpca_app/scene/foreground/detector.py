"""The foreground stage: from a frame and its background to the things that differ from it."""

from collections import deque
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.media.frames.layout import Layout
from rpca_app.scene.background.rendering import Rendered
from rpca_app.scene.background.residual import Residual
from rpca_app.scene.foreground.belief import CERTAIN, Belief, belief_of
from rpca_app.scene.foreground.blobs import FAINTEST, Blob, blobs_of
from rpca_app.scene.foreground.changed_regions import changed_regions
from rpca_app.scene.foreground.edges import FullSize
from rpca_app.scene.foreground.features import LAGS, Evidence
from rpca_app.scene.foreground.outlines import Outliner, Patch
from rpca_app.scene.geometry.boxes import Region
from rpca_app.scene.geometry.reduced import MASK_PIXELS, covered_cells, reduce, reduced_shape
from rpca_app.scene.settings import SceneSettings


class Found(NamedTuple):
    blob: Blob  # which is followed, and does not depend on the sensitivity
    patch: Patch | None  # of the mask, if the blob is believed in enough


class Gathered(NamedTuple):
    rendered: Rendered
    evidence: Evidence
    regions: list[Region]  # of the halved picture, that the network is to see


class Believed(NamedTuple):
    gathered: Gathered
    belief: Belief | None  # None if nothing differs from the background

    def with_rendered(self, rendered: Rendered) -> "Believed":
        belief = self.belief if rendered.is_judged else None
        return Believed(self.gathered._replace(rendered=rendered), belief)


class Detected(NamedTuple):
    rendered: Rendered
    residual: Residual
    found: list[Found]
    belief: Belief | None = None


class Detector:
    """The foreground stage, in three steps. `believe`, which is most of the work, can run on other threads."""

    def __init__(self, layout: Layout, settings: SceneSettings) -> None:
        self._layout = layout
        self._shape = layout.shapes[0]
        self._min_area = max(1, settings.min_area)
        self._reduced = reduced_shape(self._shape, MASK_PIXELS)
        self._outliner = Outliner(self._shape, self._reduced, settings.sensitivity, settings.watched)
        self._watched_cells = None if settings.watched is None else covered_cells(settings.watched, self._reduced)
        self._earlier = deque[np.ndarray](maxlen=0 if settings.per_frame else max(LAGS))
        self._background = self._reduced_background = np.empty(0)
        self._dismissed: np.ndarray | None = None
        self._is_alone = settings.per_frame
        self._is_instrument = layout.is_deep_gray

    def apply(self, part: Rendered) -> Detected:
        """Take all three steps, and remember where the network found nothing.

        A live background is some seconds old, so the light has moved on in many places. Each is looked at only once.
        """
        believed = self.believe(self.gather(part))
        if believed.belief is not None:
            self._dismiss(believed.gathered, believed.belief)
        return self.outline(believed)

    def forget_dismissed(self) -> None:
        """Look at everything again, since the background is another."""
        self._dismissed = None

    def gather(self, part: Rendered) -> Gathered:
        """Return what the network is to see of a frame, which includes the frames before it."""
        if part.background is not self._background:  # frames in a row mostly share theirs
            self._background = part.background
            self._reduced_background = reduce(part.background, self._layout, self._reduced)
        residual = Residual(reduce(part.frame.samples, self._layout, self._reduced), self._reduced_background)
        earlier = tuple(self._earlier[-min(lag, len(self._earlier))] for lag in LAGS if self._earlier)
        self._earlier.append(residual.halved)
        if part.ends_view or not part.is_judged:
            self._earlier.clear()
            self.forget_dismissed()
        evidence = Evidence(residual, part.noise, earlier, part.prior, self._is_alone, self._is_instrument)
        return Gathered(part, evidence, changed_regions(evidence, self._dismissed) if part.is_judged else [])

    def believe(self, gathered: Gathered) -> Believed:
        evidence = gathered.evidence
        regions = gathered.regions
        return Believed(gathered, belief_of(evidence, regions) if regions else None)

    def outline(self, believed: Believed) -> Detected:
        (part, evidence, _), belief = believed
        if belief is None:
            return Detected(part, evidence.residual, [])
        full = FullSize.of(part.frame.samples, part.background, self._layout)
        found = []
        for blob in blobs_of(belief.objects, evidence, self._shape, self._watched_cells):
            if blob.area >= self._min_area:
                patch = self._outliner.outline(blob, full)
                is_large_enough = patch is not None and patch.area >= self._min_area
                found.append(Found(blob, patch if is_large_enough else None))
        return Detected(part, evidence.residual, found, self._within_watched(belief))

    def _dismiss(self, gathered: Gathered, belief: Belief) -> None:
        coarse = gathered.evidence.residual.coarse
        if self._dismissed is None:
            self._dismissed = np.zeros_like(coarse)
        nearby = cv2.dilate(belief.objects, np.ones((5, 5), np.uint8))[::2, ::2]
        for cells in gathered.regions:
            self._dismissed[(..., *cells)] = coarse[(..., *cells)] * (nearby[cells] <= FAINTEST * CERTAIN)

    def _within_watched(self, belief: Belief) -> Belief:
        return belief if self._watched_cells is None else Belief(*(plane * self._watched_cells for plane in belief))
