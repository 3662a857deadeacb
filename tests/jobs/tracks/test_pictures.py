import numpy as np
import pytest

from rpca_app.jobs.tracks.pictures import overlaid
from rpca_app.jobs.tracks.table import ROW
from rpca_app.media.frames.layout import Frame, Layout


class OneBridgedRow:
    def __init__(self, top):
        self._rows = np.array([(1, 0, 0, 25, 30, 10, top, 30, 20, 0, 0, 1)], ROW)

    def chunks(self):
        return iter([self._rows])


@pytest.mark.parametrize("top", [20, 21])
def test_a_thin_line_keeps_its_colour_where_the_chroma_is_subsampled(top):
    layout = Layout("yuv", 64, 48, subsampled=True)
    grey = Frame(layout.pack([200, 128, 128]), 0, 0, 1, "")
    (frame,) = overlaid(iter([grey]), layout, OneBridgedRow(top))
    _, _, redness = layout.planes(frame.samples)
    assert (redness[10, 5:20] < 60).all()
