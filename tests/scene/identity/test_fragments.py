import numpy as np
import pytest

from rpca_app.scene.geometry.boxes import Box
from rpca_app.scene.identity.fragments import Fragment, UsualSize
from rpca_app.scene.identity.sightings import Sighting

HEIGHT = 200


def area_at(row):
    return 100 * np.exp(2 * row / HEIGHT)


def test_the_usual_size_grows_towards_the_bottom_of_the_picture_and_no_further():
    walker = Fragment(0)
    for row in range(40, HEIGHT):
        box = Box(0, row - 20, 10, row)
        walker.sightings.append(Sighting(box, round(area_at(row)), 0j, np.empty(0), np.empty(0), 0.0))
    usual = UsualSize([walker], HEIGHT)
    assert usual.at(50) == pytest.approx(area_at(50), rel=0.15)
    assert usual.at(HEIGHT) == pytest.approx(area_at(HEIGHT), rel=0.15)
    assert usual.at(1000 * HEIGHT) == usual.at(HEIGHT)
    assert usual.at(-1000 * HEIGHT) == usual.at(0)
