"""Examples for the mask network: drawn clips, as the product's own registration and fit leave them.

An example holds the evidence and not the features, so that its sign and its contrast can be changed at each use.
"""

from unittest import mock

import cv2
import numpy as np

from rpca_app.scene.background.empty.light import frame_gains
from rpca_app.scene.background.empty.occluders import HIDDEN
from rpca_app.scene.background.fit.fitting import Visibility, fit_sampled
from rpca_app.scene.background.fit.sampling import SampleFrames
from rpca_app.scene.background.noise import FLOOR, NoiseModel, learn_noise
from rpca_app.scene.background.rendering import Prior, Renderer
from rpca_app.scene.background.residual import Residual
from rpca_app.scene.background.view import FixedView, learn_view
from rpca_app.scene.camera.shake import remove_shake
from rpca_app.scene.foreground.blobs import LEAST_SHOWING
from rpca_app.scene.foreground.changed_regions import changed_regions
from rpca_app.scene.foreground.detector import Detector
from rpca_app.scene.foreground.features import LAGS, WHITE, Evidence, features, pixels_of
from rpca_app.scene.geometry.morphology import disc, opened
from rpca_app.scene.geometry.reduced import halved_shape, reduce
from rpca_app.scene.settings import SEEN, SceneSettings
from rpca_app.scene.subjects.moving import MovingSeparator
from scripts.drawing import settings as places
from scripts.drawing.followed import FollowedScene
from scripts.drawing.textures import log_uniform, pick
from scripts.train.labels import BACKGROUND, OBJECT, SHADOW, UNKNOWABLE
from scripts.train.mask_scenes import LONG_KINDS, SHAPE, film_of, schedule_of

f32 = np.float32
# What kind of clip before a fixed camera a scene becomes, and how often.
KINDS = {
    "long": 0.45,
    "short": 0.29,
    "live": 0.08,
    "recalibrating": 0.025,
    "time lapse": 0.035,
    "burst": 0.025,
    "frame by frame": 0.025,
    "particles": 0.045,
    "flashes": 0.025,
}
# The settings in which the network errs most, and their kinds of clip.
HARD = {
    (places.ROAD, "long"): 0.24,
    (places.SPECKLED, "long"): 0.07,
    (places.SPECKLED, "short"): 0.13,
    (places.GLITTERING, "short"): 0.26,
    (places.DAPPLED, "long"): 0.18,
    (places.INDOORS, "long"): 0.12,
}
# And those whose figures look like clutter.
LOOKALIKES = {
    (places.BLURRED, "long"): 0.27,
    (places.BLURRED_ON_PLAIN, "long"): 0.23,
    (places.PALE_ON_GLITTER, "short"): 0.33,
    (places.LEAFY, "long"): 0.17,
}
# And those with the least that counts. Rain counts only frame by frame, so it is shown both ways.
SPECKS = {
    (places.DARTING, "short"): 0.5,
    (places.RAINY, "frame by frame"): 0.16,
    (places.RAINY, "short"): 0.08,
    (None, "dense particles"): 0.26,
}
FOLLOWED_SHAPE = (176, 304)
FOLLOWED_FRAMES = 36
CELLS = halved_shape(SHAPE)
WHOLE = np.s_[0 : CELLS[0], 0 : CELLS[1]]
BATCH = 12  # examples in a step of training
PATCH = 64  # cells along each side of what is learned from
DETACHED = 41  # pixels across, within which a shadow is seen to belong to a figure
NEGATIVES = 0.3  # the share of the examples that are turned to their negative
RECORD = np.dtype(
    [
        ("picture", np.uint8, (3, *SHAPE)),  # luma, and chromas around 128
        ("residual", np.int8, (3, *SHAPE)),  # companded, so that small ones keep their fractions
        ("noise", np.float16, (5, *CELLS)),
        ("earlier", np.int8, (len(LAGS), 3, *CELLS)),
        ("prior", np.uint8, (len(Prior._fields), *CELLS)),
        ("labels", np.uint8, SHAPE),
        ("contrast", f32),
        ("has_earlier", bool),
        ("has_prior", bool),
        ("is_alone", bool),
        ("is_instrument", bool),
    ]
)
CHROMA_MIDDLE = np.array([0, 128, 128], f32)[:, None, None]
_EXPANDED = (np.arange(-128, 128, dtype=f32) * np.abs(np.arange(-128, 128, dtype=f32)) / 64)[np.r_[128:256, 0:128]]


def fixed_examples_of(seed):
    """Return the examples from one clip of a fixed camera, which depend on the seed alone."""
    rng = np.random.default_rng([3, seed])
    return _of_fixed_camera(rng, pick(rng, KINDS))


def hard_examples_of(seed):
    """Return the examples from one clip of a fixed camera in a hard setting."""
    rng = np.random.default_rng([5, seed])
    setting, kind = pick(rng, HARD)
    return _of_fixed_camera(rng, kind, setting)


def distant_examples_of(seed):
    """Return the examples from one clip with a few things of a few pixels, which could pass for rain or noise."""
    rng = np.random.default_rng([6, seed])
    return _of_fixed_camera(rng, pick(rng, {"time lapse": 0.55, "short": 0.45}), places.DISTANT)


def lookalike_examples_of(seed):
    """Return the examples from one clip whose figures could pass for a pool of light, glitter or leaves."""
    rng = np.random.default_rng([7, seed])
    setting, kind = pick(rng, LOOKALIKES)
    return _of_fixed_camera(rng, kind, setting)


def speck_examples_of(seed):
    """Return the examples from one clip of things that are a pixel or two wide."""
    rng = np.random.default_rng([8, seed])
    setting, kind = pick(rng, SPECKS)
    return _of_fixed_camera(rng, kind, setting)


def _of_fixed_camera(rng, kind, setting=None):
    schedule = schedule_of(rng, kind)
    film = film_of(rng, kind, schedule, setting)
    is_alone = kind in ("burst", "frame by frame") or (kind == "flashes" and rng.random() < 0.3)
    chance_of_depth = {"flashes": 1, "recalibrating": 0.6}.get(kind, 0.15 * (film.layout.colour == "gray"))
    is_instrument = rng.random() < chance_of_depth
    settings = SceneSettings(len(schedule.times), sample_frames=100, most_rank=4, camera="fixed", per_frame=is_alone)
    detector = Detector(film.layout, settings)
    records = []
    residuals = {}
    for index, part in enumerate(_rendered(rng, film, settings, schedule)):
        evidence = detector.gather(part).evidence._replace(is_instrument=is_instrument)
        time = schedule.times[index]
        residuals[time] = evidence.residual.halved
        if index not in schedule.examples:
            continue
        if kind in LONG_KINDS:  # the frames between were not drawn
            evidence = evidence._replace(earlier=tuple(residuals[time - lag] for lag in LAGS))
        labels = _labels(film.objects[index], film.shadows[index], evidence)
        records.append(_record(evidence, labels, WHOLE))
    return np.array(records, RECORD)


def moving_examples_of(seed):
    """Return the examples from one clip of a moving camera. They depend on the motion network too."""
    rng = np.random.default_rng([4, seed])
    film = FollowedScene(rng, FOLLOWED_SHAPE, FOLLOWED_FRAMES).film()
    chosen = rng.choice(FOLLOWED_FRAMES, 9, replace=False)
    separator = MovingSeparator(film.layout, SceneSettings(FOLLOWED_FRAMES, sample_frames=100))
    # The network is not trained yet. A mock in its place would keep all that it was shown.
    with mock.patch("rpca_app.scene.foreground.detector.belief_of", lambda evidence, regions: None):
        canvases = list(separator.canvases(iter(film.frames()), iter(film.frames()), 0))
    records = []
    for index, (gathered, _) in enumerate(believed for canvas in canvases for believed in canvas.believed):
        if index in chosen and gathered.regions:
            labels = _labels(film.objects[index], film.shadows[index], gathered.evidence)
            records.append(_record(gathered.evidence, labels, _around_a_subject(rng, gathered.evidence.prior)))
    return np.array(records, RECORD)


def _around_a_subject(rng, prior):
    """Return a region of the stored size around some cell that the network would be shown."""
    belief = np.maximum(prior.from_before, prior.from_after) + 1e-3
    middle = np.unravel_index(rng.choice(belief.size, p=belief.ravel() / belief.sum()), belief.shape)
    top, left = np.clip(np.subtract(middle, np.divide(CELLS, 2)), 0, np.subtract(belief.shape, CELLS)).astype(int)
    return np.s_[top : top + CELLS[0], left : left + CELLS[1]]


def _rendered(rng, film, settings, schedule):
    """Return each frame with the background and the noise model that the product finds for it."""
    frames = film.frames()
    samples = np.array([frames[index].samples for index in schedule.samples])
    sampled = SampleFrames(samples, film.layout, range(max(len(samples), schedule.times[-1])))
    if rng.random() < 0.5:
        view = _second_fit(rng, sampled, [film.objects[index] for index in schedule.samples], settings)
    else:
        view = learn_view(sampled, settings)
    return Renderer(view, 0).apply_batch(frames)


def _second_fit(rng, sampled, objects, settings):
    """Return the product's fit once it knows where the larger objects are. It may take clutter for objects too."""
    camera = remove_shake(sampled.frames, sampled.layout, sampled.voters)
    covered = np.array([cv2.resize(each, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA) > 0.5 for each in objects])
    pictures = np.array([reduce(samples, sampled.layout, covered.shape[1:]) for samples in sampled.frames])
    gains = frame_gains(pictures, sampled.voters)
    if rng.random() < 0.5:
        lumas = pictures[:, 0] / np.maximum(gains, 0.05)[:, None, None]
        changes = np.abs(lumas - np.median(lumas, axis=0))
        covered |= changes > max(9, 4 * np.median(changes))
    hidden = np.array([cv2.dilate(opened(each.view(np.uint8), 3), disc(7)) for each in covered])
    visibility = Visibility(np.where(hidden, HIDDEN, SEEN).astype(np.uint8), gains)
    background = fit_sampled(sampled, visibility, settings)
    return FixedView(camera, background, learn_noise(sampled, background, visibility), visibility)


def _labels(objects, shadows, evidence):
    """Return the labels. An object that leaves no residual, and that no motion has shown, cannot be learned."""
    # The lens spreads a small thing over more pixels than it covers, and those are what a person would mark.
    is_small = cv2.dilate(cv2.blur(objects, (13, 13)), np.ones((7, 7), np.uint8)) < 0.4
    is_object = (objects > 0.45) | (is_small & (cv2.GaussianBlur(objects, (0, 0), 1) > 0.25))
    labels = np.select([is_object, shadows > 0.3], [OBJECT, SHADOW], BACKGROUND)
    if evidence.prior is not None:
        return _without_lone_shadows(labels)
    shows = evidence.showing()
    count, parts = cv2.connectedComponents(is_object.view(np.uint8))
    shares = np.bincount(parts.ravel(), shows.ravel(), count) / np.maximum(np.bincount(parts.ravel(), None, count), 1)
    is_far_from_change = cv2.blur(shows.astype(f32), (21, 21)) < 0.12
    labels[(parts > 0) & ((shares[parts] < LEAST_SHOWING) | (is_far_from_change & ~is_small))] = UNKNOWABLE
    return _without_lone_shadows(labels)


def _without_lone_shadows(labels):
    """Leave out the shadows whose figures cannot be seen. They would teach that any dark thing may be a shadow."""
    _, parts = cv2.connectedComponents((labels == SHADOW).view(np.uint8))
    is_near_a_figure = cv2.dilate((labels == OBJECT).view(np.uint8), disc(DETACHED)) > 0
    return np.where((parts > 0) & ~np.isin(parts, parts[is_near_a_figure]), UNKNOWABLE, labels)


def _record(evidence, labels, cells):
    record = np.zeros((), RECORD)
    pixels = pixels_of(cells)
    colours = len(evidence.residual.picture)
    picture = evidence.residual.picture[(..., *pixels)]
    record["picture"] = CHROMA_MIDDLE
    record["picture"][:colours] = np.rint(picture + CHROMA_MIDDLE[:colours]).clip(0, 255)
    record["residual"][:colours] = _companded(evidence.residual.fine[(..., *pixels)])
    record["noise"] = [plane[cells] for plane in evidence.noise[:5]]
    for stored, earlier in zip(record["earlier"], evidence.earlier, strict=False):
        stored[:colours] = _companded(earlier[(..., *cells)])
    if evidence.prior is not None:
        record["prior"] = [plane[cells] for plane in evidence.prior]
    record["labels"] = labels[pixels]
    record["contrast"] = evidence.noise.contrast
    record["has_earlier"] = bool(evidence.earlier)
    record["has_prior"] = evidence.prior is not None
    record["is_alone"] = evidence.is_alone
    record["is_instrument"] = evidence.is_instrument
    return record


def _companded(values):
    return np.rint(8 * np.sign(values) * np.sqrt(np.abs(values))).clip(-127, 127)


def as_given(record):
    """Return an example's planes and labels, whole and unchanged."""
    return _shown(record, WHOLE, np.eye(3, dtype=f32), offset=0, step=1)


def regions_of(record):
    """Return the regions of an example that the product would run the network on."""
    return changed_regions(_evidence(record, WHOLE, np.eye(3, dtype=f32), offset=0, step=1))


def varied(record, rng, cells=None):
    """Return the planes and labels of a piece of an example: perhaps mirrored, dimmed, recoloured, or its negative."""
    if cells is None:
        top, left = (rng.integers(side - PATCH + 1) for side in CELLS)
        cells = np.s_[top : top + PATCH, left : left + PATCH]
    gain = log_uniform(rng, 0.4, 1.2) if rng.random() < 0.25 else 1
    offset = rng.choice([0, rng.uniform(0, WHITE * max(0, 1 - gain))])
    angle = rng.normal(0, 0.5)
    mixing = gain * np.array([[1, 0, 0], [0, np.cos(angle), -np.sin(angle)], [0, np.sin(angle), np.cos(angle)]], f32)
    if rng.random() < NEGATIVES and not record["is_instrument"]:
        mixing = -mixing
        offset = WHITE - offset
    return _shown(record, cells, mixing, offset, step=rng.choice([-1, 1]), has_earlier=rng.random() > 0.04)


def _shown(record, cells, mixing, offset, step, has_earlier=True):
    """Return the planes and labels of a region, with its colours mixed and offset. A `step` of -1 mirrors it."""
    evidence = _evidence(record, cells, mixing, offset, step, has_earlier)
    height, width = evidence.noise.fine.shape
    labels = np.ascontiguousarray(record["labels"][pixels_of(cells)][:, ::step])
    return features(evidence, np.s_[0:height, 0:width]), labels


def _evidence(record, cells, mixing, offset, step, has_earlier=True):
    def cut(name, region):
        return np.ascontiguousarray(record[name][(..., *region)][..., ::step])

    def mixed(planes):
        return (mixing @ planes.reshape(3, -1)).reshape(planes.shape)

    def expanded(planes):
        return cv2.LUT(planes.view(np.uint8).reshape(-1, planes.shape[-1]), _EXPANDED).reshape(planes.shape)

    pixels = pixels_of(cells)
    picture = mixed(cut("picture", pixels) - CHROMA_MIDDLE)
    picture[0] += offset
    residual = Residual(picture, picture - mixed(expanded(cut("residual", pixels))))
    gain = abs(mixing[0, 0])
    fine, coarse, chroma, brighter, darker = FLOOR + gain * (cut("noise", cells).astype(f32) - f32(FLOOR))
    if mixing[0, 0] < 0:
        brighter, darker = darker, brighter
    return Evidence(
        residual=residual,
        noise=NoiseModel(fine, coarse, chroma, brighter, darker, float(gain * record["contrast"])),
        earlier=tuple(map(mixed, expanded(cut("earlier", cells)))) if has_earlier and record["has_earlier"] else (),
        prior=Prior(*cut("prior", cells)) if record["has_prior"] else None,
        is_alone=record["is_alone"],
        is_instrument=record["is_instrument"],
    )
