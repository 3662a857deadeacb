"""The plates: one picture of the empty scene for each view, which for a moving camera is a panorama."""

from collections.abc import Callable

import numpy as np

from rpca_app.media.frames.layout import Layout
from rpca_app.scene.background.rendering import Rendered
from rpca_app.scene.background.windows import Window
from rpca_app.scene.camera.panorama import Panorama

OnPlate = Callable[[np.ndarray, Layout], None]


class PlateMaker:
    """The maker of plates, which hands each to `on_plate` as soon as it is whole. Without that it does nothing."""

    def __init__(self, layout: Layout, on_plate: OnPlate | None) -> None:
        self._layout = layout
        self._on_plate = on_plate
        self._panorama: Panorama | None = None

    def add_window(self, window: Window) -> None:
        if self._on_plate is not None and window.ends_view and window.view is not None:
            self.finish()
            unseen = window.view.unseen
            model = window.view.background if unseen is None or unseen.model is None else unseen.model
            self.add_picture(model.plate())

    def add_picture(self, samples: np.ndarray) -> None:
        if self._on_plate is not None:
            self._on_plate(samples, self._layout)

    def apply(self, part: Rendered) -> None:
        """Add a moving camera's background to the panorama."""
        if self._on_plate is not None and part.prior is not None and part.is_judged:
            self._extend(part.background, part.homography)
        if part.ends_view or not part.is_judged:
            self.finish()

    def finish(self) -> None:
        if self._panorama is not None and self._on_plate is not None:
            self._on_plate(self._panorama.samples(), self._panorama.layout)
        self._panorama = None

    def _extend(self, background: np.ndarray, homography: np.ndarray | None) -> None:
        if self._panorama is None or homography is None or not self._panorama.add(background, homography):
            self.finish()
            self._panorama = Panorama(background, self._layout)
