import numpy as np
import pytest

from rpca_app.scene.foreground.blobs import Appearance, Blob
from rpca_app.scene.foreground.outlines import Outliner
from rpca_app.scene.geometry.boxes import Box


def outlined_area(around, sensitivity):
    """Return the area in the mask of a 3x3 blob, whose middle is believed in by 0.55 and the rest by `around`."""
    belief = np.pad(np.full((3, 3), around), 1)
    belief[2, 2] = 0.55
    core = belief > 0
    appearance = Appearance(belief[core].mean(), np.zeros(3), 10, 1, 0, 1, 1)
    soft = np.rint(255 * belief).astype(np.uint8)
    blob = Blob(np.s_[0:5, 0:5], soft, core.view(np.uint8), 10.0 * core, Box(1, 1, 4, 4), 9, appearance)
    patch = Outliner((20, 20), (20, 20), sensitivity, watched=None).outline(blob, full=None)
    return 0 if patch is None else patch.area


@pytest.mark.parametrize(("around", "sensitivity", "area"), [(0.35, 1, 0), (0.53, 1, 9), (0.35, 2, 9)])
def test_a_doubtful_blob_leaves_no_stray_pixel_and_shows_at_a_higher_sensitivity(around, sensitivity, area):
    assert outlined_area(around, sensitivity) == area
