"""Learning a fixed camera's view from its sample frames: registration → what is hidden → model (4.4) → noise."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from rpca_app.scene.background.empty.occluders import HIDDEN
from rpca_app.scene.background.empty.visibility import all_visible, fill_missing, find_visibility
from rpca_app.scene.background.fit.fitting import Visibility, fit_exact, fit_photos, fit_sampled
from rpca_app.scene.background.fit.model import Background
from rpca_app.scene.background.fit.refit import fit_refitted
from rpca_app.scene.background.fit.sampling import SampleFrames
from rpca_app.scene.background.noise import NoiseModel, learn_noise
from rpca_app.scene.camera.bursts import BurstCamera, align_burst
from rpca_app.scene.camera.shake import FIXED, Camera, remove_shake
from rpca_app.scene.settings import SceneSettings


class Unseen(NamedTuple):
    """The ground that was hidden in every sample frame."""

    mask: np.ndarray  # 1 there, on a smaller picture
    model: Background | None  # with that ground made up, unless the parts must add up


class FixedView(NamedTuple):
    camera: Camera | BurstCamera
    background: Background
    noise: NoiseModel
    visibility: Visibility
    unseen: Unseen | None = None


def learn_view(sampled: SampleFrames, settings: SceneSettings, previous: Background | None = None) -> FixedView | None:
    """Return the view, or None if the camera turns out to pan. The frames are registered in place."""
    camera: Camera | BurstCamera
    fit: Callable[[SampleFrames, Visibility, SceneSettings], Background]
    missing = fill_missing(sampled)
    if settings.photos or settings.refit:
        camera = FIXED
        visibility = all_visible(sampled)
        fit = fit_photos if settings.photos else fit_refitted
    else:
        frames = sampled.frames
        layout = sampled.layout
        camera = align_burst(frames, layout) if settings.is_burst else remove_shake(frames, layout, sampled.voters)
        if camera.pans and settings.camera == "auto":
            return None
        visibility = find_visibility(sampled)
        fit = fit_exact if settings.exact else partial(fit_sampled, previous=previous)
    if missing is not None:
        visibility = visibility._replace(seen=np.where(missing, HIDDEN, visibility.seen).astype(np.uint8))
    background = fit(sampled, visibility, settings)
    return FixedView(camera, background, learn_noise(sampled, background, visibility), visibility)
