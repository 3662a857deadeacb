"""The empty scene as one picture for each view."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from rpca_app.media.frames.convert import to_ordinary_picture
from rpca_app.media.frames.layout import Layout
from rpca_app.media.pictures.writers import save_png, save_tiff


def plate_name(number: int, layout: Layout) -> str:
    """Name a plate. PNG holds only whole numbers of up to 16 bits."""
    suffix = "png" if layout.stored in ("uint8", "uint16") else "tiff"
    return f"plate.{suffix}" if number == 1 else f"plate_{number}.{suffix}"


class PlateFiles:
    """The plates' files. Each is written as it comes, so that a clip of many views takes no more memory."""

    def __init__(self, stage: Callable[[str], Path]) -> None:
        self._stage = stage
        self.names: list[str] = []

    def add(self, samples: np.ndarray, layout: Layout) -> None:
        self.names.append(name := plate_name(len(self.names) + 1, layout))
        picture = to_ordinary_picture(samples, layout)
        look = layout.look
        if name.endswith(".png"):
            save_png(self._stage(name), picture, look.profile, look.exif)
        else:
            save_tiff(self._stage(name), picture, look.profile)
