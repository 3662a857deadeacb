"""Particles that drift over a plain field, as under a microscope.

They are too small and faint to have outlines, and slow enough to win a median. But all are darker than the field,
or all brighter, so a pixel shows the scene when it is least like a particle.
"""

import cv2
import numpy as np

from rpca_app.scene.geometry.morphology import disc
from rpca_app.scene.geometry.reduced import detail_of

PLAIN = 2.0  # grey levels of detail: half that of an ordinary scene
SKEW = 0.8  # of the fine detail, from which it counts as particles of one sign
LEAST_CONTRAST = 1.5  # grey levels
NOISE_MULTIPLE = 4.0  # times the usual change between sample frames
COMMON = 0.05  # of all pixels
WIDEST = 7  # pixels


def find_particles(lumas: np.ndarray) -> np.ndarray | None:
    """Return where each sample frame has a particle, or None if this is no such scene."""
    if detail_of(lumas[len(lumas) // 2]) > PLAIN:
        return None
    details = np.stack([luma - cv2.blur(luma, (WIDEST, WIDEST)) for luma in lumas])
    skew = np.mean(details**3) / (np.mean(details**2) ** 1.5 + 1e-6)
    if abs(skew) < SKEW:
        return None
    kind = cv2.MORPH_TOPHAT if skew > 0 else cv2.MORPH_BLACKHAT
    depths = np.stack([cv2.morphologyEx(luma, kind, disc(WIDEST)) for luma in lumas])
    noise = float(np.median(np.abs(np.diff(lumas[:, ::3, ::3], axis=0))))
    particles = depths > np.quantile(depths, 0.1, axis=0) + max(LEAST_CONTRAST, NOISE_MULTIPLE * noise)
    return particles if particles.mean() > COMMON else None
