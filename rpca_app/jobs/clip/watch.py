"""From the --roi and --ignore options to the area that is watched."""

from pathlib import Path

import numpy as np

from rpca_app.errors import InputError
from rpca_app.jobs.options import Options, parse_shape
from rpca_app.media.pictures.reader import read_picture
from rpca_app.media.source import Selection
from rpca_app.scene.foreground.regions import draw_shape, watched_area


def area_to_watch(options: Options, selection: Selection, judged_shape: tuple[int, int]) -> np.ndarray | None:
    """Regions are given in the input's pixels, before --scale."""
    name, shape = selection.source.name, selection.source.layout.shapes[0]
    size = f"{shape[1]}x{shape[0]}"

    def region(text: str) -> np.ndarray:
        corners = parse_shape(text)
        if corners is not None:
            drawn = draw_shape(corners, shape)
            if not drawn.any():
                raise InputError(f"{name}: the region {text} lies outside its {size} frames")
            return drawn
        picture = read_picture(Path(text)).astype(np.float32)
        if picture.shape[:2] != shape:
            raise InputError(f"{text}: is {picture.shape[1]}x{picture.shape[0]}, but the frames of {name} are {size}")
        brightness = picture if picture.ndim == 2 else picture.max(axis=2)
        return brightness > brightness.max() / 2

    area = watched_area([*map(region, options.roi)], [*map(region, options.ignore)], judged_shape)
    if area is not None and not area.any():
        raise InputError(f"{name}: --roi and --ignore leave nothing to watch")
    return area
