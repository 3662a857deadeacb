"""The small regions that the product runs the mask network on, around a change that is alone.

The network's padding lies within its reach there, as it never does in the middle of a patch.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from rpca_app.scene.geometry.boxes import Region
from scripts.drawing.textures import pick
from scripts.train import mask_examples

LONGEST_SIDE = 32  # cells
BATCH = 32  # regions in a step of training


class SmallRegion(NamedTuple):
    record: np.void
    cells: Region


class SmallRegions:
    """One small region of each example that has any, so that a storm's many do not outweigh an animal's one."""

    def __init__(self, examples):
        rng = np.random.default_rng(0)
        self._by_shape = defaultdict(list)
        for record in examples:
            small = [cells for cells in mask_examples.regions_of(record) if max(_shape_of(cells)) <= LONGEST_SIDE]
            if small:
                cells = small[rng.integers(len(small))]
                self._by_shape[_shape_of(cells)].append(SmallRegion(record, cells))
        total = sum(map(len, self._by_shape.values()))
        self._chances = {shape: len(regions) / total for shape, regions in self._by_shape.items()}

    def varied(self, rng):
        """Return the planes and labels of a batch of regions, which are all of one shape."""
        regions = self._by_shape[pick(rng, self._chances)]
        chosen = [regions[index] for index in rng.integers(len(regions), size=BATCH)]
        return [mask_examples.varied(region.record, rng, region.cells) for region in chosen]


def _shape_of(cells):
    return tuple(span.stop - span.start for span in cells)
