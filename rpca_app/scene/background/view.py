"""Learning a fixed camera's view from its sample frames: registration → what is hidden → model (4.4) → noise."""

from typing import NamedTuple

import numpy as np

from rpca_app.scene.background.fit import fit_exact, fit_photos, fit_sampled
from rpca_app.scene.background.model import Background
from rpca_app.scene.background.noise import NoiseModel, learn_noise
from rpca_app.scene.background.sampling import SampleFrames
from rpca_app.scene.background.visibility import all_visible, find_visibility
from rpca_app.scene.camera.shake import FIXED, Camera, remove_shake
from rpca_app.scene.settings import SceneSettings


class FixedView(NamedTuple):
    camera: Camera
    background: Background
    noise: NoiseModel
    never_seen: np.ndarray | None  # where the scene was hidden in every sample frame, on a reduced picture


def learn_view(sampled: SampleFrames, settings: SceneSettings) -> FixedView | None:
    """Return the view, or None if the camera turns out to pan. The frames are registered in place."""
    if settings.photos:
        camera, visibility, fit = FIXED, all_visible(sampled), fit_photos
    else:
        camera = remove_shake(sampled.frames, sampled.layout, sampled.voters)
        if camera.pans and settings.camera == "auto":
            return None
        visibility, fit = find_visibility(sampled), fit_exact if settings.exact else fit_sampled
    background = fit(sampled, visibility, settings)
    return FixedView(camera, background, learn_noise(sampled, background, visibility), visibility.never_seen)
