import numpy as np
import pytest

from rpca_app.scene.geometry.vectors import magnitude


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_magnitudes_are_right_and_do_not_depend_on_where_they_lie_in_memory(dtype):
    for seed in range(10):
        x, y = np.random.default_rng(seed).normal(size=(2, 17, 25)).astype(dtype)
        kept = [magnitude(x, y) for _ in range(50)]  # all at once, so that each has an address of its own
        assert len({lengths.tobytes() for lengths in kept}) == 1
        np.testing.assert_allclose(kept[0], np.hypot(x, y), rtol=1e-6)
