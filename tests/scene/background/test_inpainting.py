import cv2
import numpy as np

from rpca_app.scene.background.inpainting import _Matcher


def test_patches_cost_what_opencv_says():
    rng = np.random.default_rng(0)
    picture = rng.uniform(100, 200, (47, 61, 4)).astype(np.float32)
    patch = picture[20:29, 30:42] + rng.normal(0, 2, (9, 12, 4)).astype(np.float32)
    weights = rng.uniform(0, 1, (9, 12)).astype(np.float32)
    costs = _Matcher(picture).costs(patch, weights)
    expected = cv2.matchTemplate(picture, patch, cv2.TM_SQDIFF, mask=weights)
    np.testing.assert_allclose(costs, expected, atol=1e-4 * expected.max())
    assert np.unravel_index(costs.argmin(), costs.shape) == (20, 30)
