"""A fixed camera's view: fitted once, and again without what the masks hold if the background still shows that."""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.media.frames.layout import Frame
from rpca_app.runtime.threads import each, tiles
from rpca_app.scene.background.empty.differences import EDGE_RATIO, Blobs, Picture
from rpca_app.scene.background.fit.fitting import fit_exact, fit_sampled
from rpca_app.scene.background.fit.model import Background, in_grey_levels
from rpca_app.scene.background.fit.sampling import SampleFrames
from rpca_app.scene.background.inpainting import inpainted
from rpca_app.scene.background.noise import learn_noise
from rpca_app.scene.background.rendering import Rendered, batch_size
from rpca_app.scene.background.residual import Residual, chroma_size
from rpca_app.scene.background.view import FixedView, Unseen, learn_view
from rpca_app.scene.camera.flow import SMALLEST_SIDE, find_flow, flow_shape
from rpca_app.scene.foreground.belief import CERTAIN
from rpca_app.scene.foreground.detector import Believed, Detector
from rpca_app.scene.geometry.morphology import closed, disc, opened
from rpca_app.scene.geometry.reduced import MASK_PIXELS, reduced_shape
from rpca_app.scene.settings import SEEN, SceneSettings
from rpca_app.scene.subjects.carry import HIDING, IN_DOUBT, LIKELY, carried, ground_weights

f32 = np.float32
HAUNTED = 0.4  # of the frames that show what the background does; if so many are masked there, it holds a ghost
RETURNS = 2  # times that a background must come into view to be beyond doubt
PROBES = 12  # sample frames that are judged first, to see whether there is any ghost
AGREEING = 3.0  # times the noise, within which a frame shows what the background does
ALIKE = 8.0  # grey levels, within which two photographs show the same
WILD = 20.0  # grey levels, within which leaves stay
AROUND_A_GHOST = 9  # cells across


class _Sight(NamedTuple):
    """One sample frame, in cells."""

    grey: np.ndarray
    belief: np.ndarray  # height x width x (object, shadow)
    agrees: np.ndarray  # whether it shows what the background does
    distance: np.ndarray  # from the background, in grey levels


def learn_empty_view(sampled: SampleFrames, settings: SceneSettings) -> FixedView | None:
    """Return the view without those who linger in it, or None if the camera turns out to pan."""
    view = learn_view(sampled, settings)
    count = len(sampled.frames)
    if view is None or settings.photos or settings.refit or count < 3 or min(sampled.layout.shapes[0]) < SMALLEST_SIDE:
        return view
    if count > 2 * PROBES and not _suspects(_sights(sampled, view, settings, range(0, count, count // PROBES))).any():
        return view
    sights = _sights(sampled, view, settings, range(count))
    if settings.is_burst:
        sights = _with_crowded_spots(sights)
    is_suspect = _suspects(sights)
    if not is_suspect.any():
        return view
    is_settled = _recurs(sights)
    if not settings.per_frame:
        sights = _carried_both_ways(sights)
    is_ghost = _touching(_ghosts(sights) & ~is_settled, is_suspect)
    return _fitted_again(sampled, view, settings, sights, is_ghost) if is_ghost.any() else view


def _sights(sampled: SampleFrames, view: FixedView, settings: SceneSettings, rows: range) -> list[_Sight]:
    """Return what the network makes of some sample frames, which are registered already."""
    detector = Detector(sampled.layout, settings)
    size = flow_shape(reduced_shape(sampled.layout.shapes[0], MASK_PIXELS))[::-1]
    sights = []
    for run in tiles(len(rows), batch_size(sampled.layout)):
        backgrounds = view.background.render(view.background.sample_coefficients[rows[run]])
        frames = (Frame(sampled.frames[row], row, Fraction(row), Fraction(1), "") for row in rows[run])
        gathered = [detector.gather(Rendered(*pair, view.noise)) for pair in zip(frames, backgrounds, strict=True)]
        sights += each(lambda part: _sight(detector.believe(part), size), gathered)
    return sights


def _sight(believed: Believed, size: tuple[int, ...]) -> _Sight:
    def in_cells(plane: np.ndarray) -> np.ndarray:
        return cv2.resize(plane, size, interpolation=cv2.INTER_AREA)

    residual = believed.gathered.evidence.residual
    noise = believed.gathered.evidence.noise
    belief = np.zeros((*size[::-1], 2), f32)
    if believed.belief is not None:
        objects = believed.belief.objects * (1 - _uncovered_ground(believed.belief.objects, residual))
        belief = in_cells(cv2.merge([objects, believed.belief.shadows])) / f32(CERTAIN)
    distance = np.maximum(np.abs(residual.halved[0]), chroma_size(residual.halved))
    agrees = in_cells(distance / (noise.fine + 2)) < AGREEING
    return _Sight(cv2.convertScaleAbs(in_cells(residual.picture[0])), belief, agrees, in_cells(distance))


def _with_crowded_spots(sights: list[_Sight]) -> list[_Sight]:
    """Mask where no two photographs show the same. Someone else stands there each time, which looks like noise."""
    distances = np.array([cv2.blur(sight.distance, (3, 3)) for sight in sights])
    is_rare = np.count_nonzero(distances < ALIKE, axis=0) < 2
    is_crowded = closed(opened((is_rare & (np.median(distances, axis=0) > WILD)).view(np.uint8), 5), 9)
    belief = np.dstack([is_crowded, np.zeros_like(is_crowded)])
    return [sight._replace(belief=np.maximum(sight.belief, belief)) for sight in sights]


def _uncovered_ground(objects: np.ndarray, residual: Residual) -> np.ndarray:
    """Return 1 on the blobs whose outline is in the background and not in the frame: they are where a ghost stands."""
    height, width = objects.shape
    picture, scene = (Picture(planes[:, :height, :width]) for planes in (residual.picture, residual.background))
    blobs = Blobs((objects > HIDING * CERTAIN).view(np.uint8), picture, scene)
    return blobs.mask(blobs.in_scene > EDGE_RATIO * blobs.in_picture)


def _carried_both_ways(sights: list[_Sight]) -> list[_Sight]:
    def along(sights: list[_Sight]) -> list[np.ndarray]:
        known = [sights[0].belief]
        for before, sight in pairwise(sights):
            if known[-1].max() > 0.1:
                flow = find_flow(sight.grey, before.grey)
                known.append(carried(sight.belief, sight.grey, known[-1], before.grey, flow.places))
            else:
                known.append(sight.belief)
        return known

    forward, backward = each(along, [sights, sights[::-1]])
    return [
        sight._replace(belief=np.maximum.reduce([sight.belief, before, after]))
        for sight, before, after in zip(sights, forward, backward[::-1], strict=True)
    ]


def _ghosts(sights: list[_Sight]) -> np.ndarray:
    """Return 1 where many frames that show what the background does are masked, or where all frames are."""
    is_masked = np.array([sight.belief[..., 0] > 0.5 for sight in sights])
    agrees = np.array([sight.agrees for sight in sights])
    is_ghost = np.sum(agrees & is_masked, axis=0) > HAUNTED * np.sum(agrees, axis=0)
    return opened((is_ghost | is_masked.all(axis=0)).view(np.uint8), 2)


def _suspects(sights: list[_Sight]) -> np.ndarray:
    """Return 1 where the frames' own masks point to a ghost. A belief that is carried can stray, so it only adds."""
    return _ghosts(sights) & ~_recurs(sights)


def _touching(mask: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """Return the connected parts of a mask that hold any of the seeds."""
    _, labels = cv2.connectedComponents(mask)
    return mask & np.isin(labels, labels[seeds > 0])


def _recurs(sights: list[_Sight]) -> np.ndarray:
    """Return where the background shows again and again between passers-by, as no one who lingers does."""
    is_shown = np.zeros(sights[0].agrees.shape, bool)
    returns = np.zeros(is_shown.shape, int)
    for sight in sights:
        shows = sight.agrees & (sight.belief[..., 0] < HIDING)
        returns += shows & ~is_shown
        is_shown = shows | (is_shown & (sight.agrees | (sight.belief[..., 0] < LIKELY)))
    return returns >= RETURNS


def _fitted_again(
    sampled: SampleFrames, view: FixedView, settings: SceneSettings, sights: list[_Sight], is_ghost: np.ndarray
) -> FixedView:
    def resized(plane: np.ndarray) -> np.ndarray:
        return cv2.resize(plane, view.visibility.seen.shape[:0:-1], interpolation=cv2.INTER_NEAREST_EXACT)

    is_near = resized(cv2.dilate(is_ghost, disc(AROUND_A_GHOST))) > 0
    weights = np.array([resized(ground_weights(*cv2.split(sight.belief))) for sight in sights])
    visibility = view.visibility._replace(seen=np.where(is_near, weights, view.visibility.seen))
    background = (fit_exact if settings.exact else fit_sampled)(sampled, visibility, settings)
    view = FixedView(view.camera, background, learn_noise(sampled, background, visibility), visibility)
    is_always_masked = resized(np.min([sight.belief[..., 0] for sight in sights], axis=0)) > HIDING
    is_never_clear = (weights.max(axis=0) <= IN_DOUBT) & (visibility.seen.max(axis=0) < SEEN)
    is_unseen = _touching(is_never_clear.view(np.uint8), is_near & is_always_masked)
    if not is_unseen.any():
        return view
    return view._replace(unseen=Unseen(is_unseen, None if settings.parts_add_up else _made_up(background, is_unseen)))


def _made_up(model: Background, is_unseen: np.ndarray) -> Background:
    """Return the model with patches of the scene in its centre, which follow the light by its gain alone."""
    layout = model.layout
    coefficients = model.typical_coefficients()
    plate = inpainted(model.plate(), layout, is_unseen, 1 - cv2.dilate(is_unseen, disc(5)))
    planes = (cv2.resize(is_unseen.astype(f32), shape[::-1]) > 0 for shape in layout.shapes)
    places = np.flatnonzero(np.concatenate([plane.reshape(-1) for plane in planes]))
    centre = model.centre.copy()
    basis = model.basis.copy()
    centre[places] = in_grey_levels(plate[places], layout, places) / max(coefficients[0], 1e-3)
    basis[:, places] = 0
    return replace(model, centre=centre, basis=basis)
