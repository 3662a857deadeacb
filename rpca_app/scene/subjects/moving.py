"""The background and the network's belief for a moving camera, which each need the other.

A survey finds the subjects by their motion. With those missing, a few frames at a time are fitted on a shared canvas.
The mask network judges each frame against that fit, and whatever it finds is replaced at full size.
"""

from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import islice
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.media.frames.layout import Frame, Layout, resize_plane
from rpca_app.runtime.threads import each, prefetched
from rpca_app.scene.background.fit.record import SolveRecord
from rpca_app.scene.background.noise import UNKNOWN
from rpca_app.scene.background.rendering import Prior, Rendered
from rpca_app.scene.camera.canvas import Resampler
from rpca_app.scene.camera.viewpoints import viewpoint_of
from rpca_app.scene.foreground.belief import CERTAIN
from rpca_app.scene.foreground.detector import Believed, Detector
from rpca_app.scene.geometry.homographies import rescaled
from rpca_app.scene.geometry.morphology import disc
from rpca_app.scene.geometry.reduced import MASK_PIXELS, halved_shape, reduced_layout, reduced_shape
from rpca_app.scene.geometry.smooth import continued
from rpca_app.scene.settings import SEEN, SceneSettings
from rpca_app.scene.subjects.canvas_fit import CanvasFit, Lifted, OwnFrame
from rpca_app.scene.subjects.carry import HIDDEN, IN_DOUBT
from rpca_app.scene.subjects.replacement import Cover, Replacer, lifted_parts
from rpca_app.scene.subjects.survey import Subjects, Survey

f32 = np.float32
SHARED_FRAMES = 12
FEWEST_JOINED = 5  # frames; with fewer the camera counts as lost
FLOODED = 0.85  # of the picture taken for subjects: then too little ground is left to judge by
# To replace too little leaves a ghost, so beside what is likely, faint belief is enough.
FAINTEST = 0.1
LIKELY = 0.4

MARGIN = 5  # cells across, that are replaced in full
FEATHER = 3  # and beyond those, that are replaced less and less
LIGHT_BLUR = 7  # cells across; the light is matched no more finely
MISFIT = 0.6  # of the scene's own contrast: a residual of the ground that shows


class Canvas(NamedTuple):
    """What became of the frames that shared a canvas."""

    span: range  # of their indices
    believed: list[Believed]
    solve: SolveRecord
    misfit: float  # the share of the ground that the model did not follow


class _Fitted(NamedTuple):
    """A canvas that needs the survey no more. Its frames are known by their indices."""

    span: range
    fit: CanvasFit
    own: dict[int, OwnFrame]
    believed: dict[int, Believed]
    covers: dict[int, Cover]
    lifted: list[Lifted]
    steps: dict[int, np.ndarray | None]  # the homography from the frame before


class MovingSeparator:
    """The stages of background and belief, for one stretch in which the camera moves."""

    def __init__(self, layout: Layout, settings: SceneSettings) -> None:
        self._layout = layout
        self._settings = settings
        self._small = layout if settings.exact else reduced_layout(layout, MASK_PIXELS)
        self._detector = Detector(self._small, settings)
        self._replacer = Replacer(layout, makes_up=not settings.parts_add_up)
        self._latest: OwnFrame | None = None  # of the canvas before

    def canvases(self, surveyed: Iterator[Frame], frames: Iterator[Frame], first_index: int) -> Generator[Canvas]:
        """Yield the canvases in order, given the same frames twice."""
        fitted = self._fitted_canvases(surveyed, frames, first_index)
        with closing(fitted), closing(prefetched(fitted, 1)) as ready:
            yield from map(self._finished, ready)

    def _fitted_canvases(
        self, surveyed: Iterator[Frame], frames: Iterator[Frame], first_index: int
    ) -> Generator[_Fitted]:
        survey = Survey(surveyed, self._layout, self._small)
        start = 0
        with closing(survey.store):
            while subjects := survey.take(SHARED_FRAMES):
                viewpoints = each(
                    lambda frame: viewpoint_of(frame, self._layout, self._small), islice(frames, len(subjects))
                )
                if len(viewpoints) < len(subjects):  # the file has changed, which its reader reports
                    return
                known = dict(enumerate(subjects, start))
                own = {
                    index: OwnFrame(viewpoint, known[index].ground_weights(viewpoint.shows_world))
                    for index, viewpoint in enumerate(viewpoints, start)
                }
                span = range(first_index + start, first_index + start + len(own))
                yield self._fitted(span, own, known, survey)
                start += len(own)

    def _fitted(self, span: range, own: dict[int, OwnFrame], known: dict[int, Subjects], survey: Survey) -> _Fitted:
        fit = CanvasFit(own, survey, self._small, self._settings)
        rendered = each(lambda index: self._rendered(fit, index, own[index], known[index]), own)
        believed = dict(zip(own, each(self._detector.believe, map(self._detector.gather, rendered)), strict=True))
        covers = dict(
            zip(own, each(lambda index: self._cover(believed[index], own[index], known[index]), own), strict=True)
        )
        steps = {index: self._step(fit, survey, index) for index in own}
        self._latest = own[max(own)]
        return _Fitted(span, fit, own, believed, covers, lifted_parts(fit, self._layout, covers), steps)

    def _finished(self, fitted: _Fitted) -> Canvas:
        own = fitted.own
        frames = {index: own[index].viewpoint.frame.samples for index in own}
        replaced = self._replacer.apply(fitted.fit, fitted.lifted, frames, fitted.covers)
        finished = []
        for (index, believed), (background, unseen) in zip(fitted.believed.items(), replaced, strict=True):
            part = believed.gathered.rendered._replace(
                frame=own[index].viewpoint.frame.with_missing_from(background),
                background=background,
                unseen=unseen if unseen.any() else None,
                homography=fitted.steps[index],
            )
            finished.append(believed.with_rendered(part))
        misfit = _misfit(fitted.believed[max(own)], own[max(own)].weights)
        return Canvas(fitted.span, finished, fitted.fit.model.solve, misfit)

    def _rendered(self, fit: CanvasFit, index: int, own: OwnFrame, subjects: Subjects) -> Rendered:
        """Return a small frame with the model's background. Unseen ground gets no residual, so it proves nothing."""
        viewpoint = own.viewpoint
        shape = halved_shape(reduced_shape(self._small.shapes[0], MASK_PIXELS))
        off = Resampler(fit.grid, fit.frame_grid, fit.warps[index].to_canvas)
        background = off.samples(fit.background_of(index, fit.model))
        is_unseen = (off.plane(fit.best_sight, shape, cv2.INTER_NEAREST) == HIDDEN).view(np.uint8)
        if is_unseen.any():
            for plane, picture in zip(self._small.planes(background), self._small.planes(viewpoint.small), strict=True):
                np.copyto(plane, picture, where=cv2.resize(is_unseen, plane.shape[::-1]) > 0)
        noise = fit.noise.mapped(lambda plane: off.plane(plane, shape))
        noise.fine[cv2.resize(viewpoint.shows_world, shape[::-1], interpolation=cv2.INTER_NEAREST) == 0] = UNKNOWN
        return Rendered(
            frame=viewpoint.frame._replace(samples=viewpoint.small, missing=None),
            background=background,
            noise=noise,
            is_judged=len(fit.chained) >= FEWEST_JOINED and float(np.mean(own.weights <= IN_DOUBT)) < FLOODED,
            prior=Prior._make([*(cv2.resize(plane, shape[::-1]) for plane in subjects), is_unseen]),
        )

    def _cover(self, believed: Believed, own: OwnFrame, subjects: Subjects) -> Cover:
        cells = subjects.own.shape
        part = believed.gathered.rendered
        if self._settings.parts_add_up:
            return Cover(np.ones(cells, f32), None)
        if believed.belief is None:
            return Cover(np.zeros(cells, f32), None)
        belief = cv2.resize(cv2.dilate(cv2.add(*believed.belief), disc(3)), cells[::-1], interpolation=cv2.INTER_AREA)
        belief = np.maximum(belief, np.minimum(subjects.from_before, subjects.from_after))
        is_beside = cv2.dilate((belief > LIKELY * CERTAIN).view(np.uint8), disc(2 * MARGIN + 1))
        is_covered = cv2.dilate(is_beside & (belief > FAINTEST * CERTAIN), disc(MARGIN))
        is_covered[cv2.dilate(own.viewpoint.shows_world, np.ones((MARGIN, MARGIN), np.uint8)) == 0] = 0  # black bars
        alpha = cv2.blur(is_covered.astype(f32), (FEATHER, FEATHER))
        is_clear = (alpha == 0).astype(f32)
        pairs = zip(self._small.planes(part.frame.samples), self._small.planes(part.background), strict=True)
        residual = cv2.merge([resize_plane(cv2.subtract(*pair, dtype=cv2.CV_32F), cells) for pair in pairs])
        return Cover(alpha, np.array(cv2.split(cv2.blur(continued(residual, is_clear), (LIGHT_BLUR, LIGHT_BLUR)))))

    def _step(self, fit: CanvasFit, survey: Survey, index: int) -> np.ndarray | None:
        """Return the homography from the frame before, in pixels. Those of one canvas drift less than the survey's."""
        step = survey.path.steps[index]
        to_own = fit.warps[index].homography
        if index - 1 in fit.warps:
            to_previous = fit.warps[index - 1].homography
        elif step is not None and self._latest is not None:
            to_previous = fit.homography_to(self._latest.ground(), np.linalg.solve(step, to_own))
        else:
            return None
        return rescaled(to_own @ np.linalg.inv(to_previous), fit.cell_grid.shape, self._layout.shapes[0])


def _misfit(believed: Believed, weights: np.ndarray) -> float:
    residual = believed.gathered.evidence.residual
    luma = residual.halved[0]
    is_ground = cv2.resize(weights, luma.shape[::-1], interpolation=cv2.INTER_NEAREST) == SEEN
    shows = cv2.blur(np.abs(luma), (5, 5)) > MISFIT * residual.picture[0].std() / 3
    return float(np.count_nonzero(shows & is_ground) / luma.size)
