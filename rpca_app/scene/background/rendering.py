"""The background stage for a fixed camera: it gives each frame the background that a learned view has for it."""

from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.runtime.threads import each
from rpca_app.scene.background.noise import UNKNOWN, NoiseModel
from rpca_app.scene.background.view import FixedView
from rpca_app.scene.geometry.morphology import disc

UNSEEN_CHANGE = 0.5  # grey levels, which 8 bits round away
FAINTEST_PRIOR = 12  # of 255
NEAR_PRIOR = 9  # cells across
MOST_BATCHED = 16  # frames; more would cost memory and gain no speed
BATCH_BYTES = 20 << 20


class Prior(NamedTuple):
    """What motion says about a moving camera's frame, on the halved picture. Probabilities run from 0 to 255."""

    own: np.ndarray  # of a subject, by the frame's own motion
    from_before: np.ndarray  # and with what is carried from earlier frames
    from_after: np.ndarray
    shadows: np.ndarray
    is_unseen: np.ndarray  # 1 where no frame shows the ground

    def near_a_subject(self) -> np.ndarray:
        """Return the cells in which a subject may be. Whatever differs elsewhere is parallax."""
        mean = cv2.addWeighted(self.from_before, 0.5, self.from_after, 0.5, 0)
        return cv2.dilate(mean, disc(NEAR_PRIOR)) > FAINTEST_PRIOR

    def near_a_shadow(self) -> np.ndarray:
        return cv2.dilate(self.shadows, disc(NEAR_PRIOR)) > FAINTEST_PRIOR


class Rendered(NamedTuple):
    """A frame with its background."""

    frame: Frame
    background: np.ndarray
    noise: NoiseModel  # as this frame sees the scene
    is_judged: bool = True  # not between two views, nor where a moving camera was lost
    ends_view: bool = False
    prior: Prior | None = None  # if the camera moves
    homography: np.ndarray | None = None  # from the frame before, if it was followed
    unseen: np.ndarray | None = None  # 1 where no frame shows the scene, on a smaller picture
    filled: np.ndarray | None = None  # the background with that part made up, if `background` is without it

    @property
    def shown(self) -> np.ndarray:
        """The background that users get."""
        return self.background if self.filled is None else self.filled


def batch_size(layout: Layout) -> int:
    """Return how many frames to render together, so that the basis is read from memory once for all of them."""
    return max(1, frames_ahead(layout))


def frames_ahead(layout: Layout) -> int:
    """Return how many frames may wait between two stages. Of large photographs none may."""
    return min(MOST_BATCHED, BATCH_BYTES // layout.frame_bytes)


class _Drawn(NamedTuple):
    solved: np.ndarray
    filled: np.ndarray | None


class Renderer:
    """The source of backgrounds for frames in a row. One serves again, as the same array, until a change would show."""

    def __init__(self, view: FixedView, first_index: int) -> None:
        self._view = view
        self._index = first_index
        model = view.background
        self._tolerance = UNSEEN_CHANGE if model.layout.dtype == np.uint8 and not model.solved_frames else 0
        self._probe: np.ndarray | None = None  # some samples of the latest background
        self._latest: list[_Drawn] = []

    def apply(self, frame: Frame) -> Rendered:
        return self.apply_batch([frame])[0]

    def apply_batch(self, frames: list[Frame]) -> list[Rendered]:
        model = self._view.background
        camera = self._view.camera
        coefficients, motions = self._regressed(frames)
        self._index += len(frames)
        rendered = []
        for frame, scene, motion in zip(frames, self._backgrounds(coefficients), motions, strict=True):
            background = camera.shaken(scene.solved, model.layout, motion, frame.samples)
            noise = self._view.noise.mapped(partial(camera.shaken_plane, motion=motion, outside=UNKNOWN))
            part = Rendered(frame.with_missing_from(background), background, noise)
            if self._view.unseen is not None:
                part = part._replace(unseen=camera.shaken_plane(self._view.unseen.mask, motion, outside=0))
            if scene.filled is not None:
                part = part._replace(filled=camera.shaken(scene.filled, model.layout, motion, frame.samples))
            rendered.append(part)
        return rendered

    def _regressed(self, frames: list[Frame]) -> tuple[np.ndarray, list[np.ndarray | None]]:
        """Return the frames' coefficients, and how the camera had moved in each."""
        model = self._view.background
        camera = self._view.camera
        steadied = each(lambda frame: camera.steadied(frame.samples, model.layout), frames)
        samples = [steady.samples for steady in steadied]
        missing = [frame.missing for frame in frames]
        return model.coefficients(samples, self._index, missing), [steady.motion for steady in steadied]

    def _backgrounds(self, coefficients: np.ndarray) -> list[_Drawn]:
        model = self._view.background
        is_new = np.ones(len(coefficients), bool)
        for row, probe in enumerate(coefficients @ model.design):
            is_new[row] = self._probe is None or np.abs(probe - self._probe).max() >= self._tolerance
            self._probe = probe if is_new[row] else self._probe
        pictures = [*self._latest, *(self._drawn(coefficients[is_new]) if is_new.any() else ())]
        chosen = np.cumsum(is_new) + len(self._latest) - 1
        self._latest = pictures[-1:]
        return [pictures[place] for place in chosen]

    def _drawn(self, coefficients: np.ndarray) -> list[_Drawn]:
        solved = self._view.background.render(coefficients)
        if self._view.unseen is None or self._view.unseen.model is None:
            return [_Drawn(samples, None) for samples in solved]
        return list(map(_Drawn, solved, self._view.unseen.model.render(coefficients)))


def cross_faded(old: Rendered, new: Rendered, share: float) -> Rendered:
    """Return `old` with that share of the new background."""

    def mixed(before: np.ndarray, after: np.ndarray) -> np.ndarray:
        return cv2.addWeighted(before[None], 1 - share, after[None], share, 0)[0]

    masks = [part.unseen for part in (old, new) if part.unseen is not None]
    return old._replace(
        background=mixed(old.background, new.background),
        unseen=np.maximum.reduce(masks) if masks else None,
        filled=None if old.filled is None and new.filled is None else mixed(old.shown, new.shown),
    )
