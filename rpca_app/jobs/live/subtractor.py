"""`BackgroundSubtractor`: a mask for each frame as it comes."""

import warnings
from collections import deque
from fractions import Fraction
from typing import Any

import cv2
import numpy as np
from numpy.typing import ArrayLike

from rpca_app.errors import InputError, SettingError
from rpca_app.jobs.live.any_size import AnySizeSeparator
from rpca_app.jobs.live.saving import STATE_SCHEMA, restored_separator, stored_scene
from rpca_app.jobs.live.settings import LIVE_OPTIONS
from rpca_app.jobs.options import Options, check_names
from rpca_app.jobs.report.record import EventRow
from rpca_app.jobs.report.rows import event_row
from rpca_app.media.frames.convert import to_picture
from rpca_app.media.frames.layout import Frame, Layout
from rpca_app.media.pictures.stacks import ArrayStack
from rpca_app.runtime.threads import single_threaded_blas

MOST_EVENTS = 1000  # that wait to be collected
NAME = "the frame"


class BackgroundSubtractor:
    """A detector of what moves in each frame of a fixed camera, from that frame and the earlier ones alone.

    It can be pickled or copied, and then goes on where it stopped.

    Parameters
    ----------
    bgr
        The frames are BGR, as OpenCV reads them, and `background` is too. By default they are RGB or grey.
    **options
        `fps` (25 by default), which sets the events' times; `window`, the frames that the background is learned
        from (40 seconds' by default); and `sensitivity`, `min_area`, `roi`, `ignore`, `min_duration` and
        `merge_gap`, as in `separate`.

    Raises
    ------
    SettingError

    Examples
    --------
    >>> subtractor = BackgroundSubtractor()
    >>> for step in range(60):
    ...     frame = np.full((48, 64), 60, np.uint8)
    ...     if step >= 30:
    ...         frame[20:30, step - 20 : step - 10] = 200
    ...     mask = subtractor.apply(frame)
    >>> int(mask[25, 44]), int(subtractor.background.max()), len(subtractor.collect_events(final=True))
    (255, 60, 1)
    """

    _separator: AnySizeSeparator  # from the first frame on

    def __init__(self, *, bgr: bool = False, **options: Any) -> None:
        if not isinstance(bgr, bool):
            raise SettingError(f"bgr must be true or false, not {bgr!r}")
        check_names(options, LIVE_OPTIONS)
        self._is_bgr = bgr
        self._options = Options.from_mapping(options)
        self._interval = 1 / Fraction(self._options.fps).limit_denominator(1001)
        self._frame_count = 0
        self._event_count = 0
        self._events = deque[EventRow](maxlen=MOST_EVENTS)
        self._form: tuple[tuple[int, ...], np.dtype] | None = None

    def apply(self, frame: ArrayLike) -> np.ndarray:
        """Return the frame's mask: height x width of uint8, 255 on what is not the background and 0 elsewhere.

        The first few masks are empty, as are those of about a second after the view changes. A frame of another
        size or type begins a new view. It raises InputError for an array that is no picture.
        """
        picture = _checked(frame)
        if (picture.shape, picture.dtype) != self._form:
            self._begin(picture)
        mask = self._mask_of(self._packed(picture), self._frame_count)
        self._frame_count += 1
        self._keep_events(final=False)
        if self._separator.is_moving:
            warnings.warn("the camera moves, so masks are empty until it rests; `separate` can follow it", stacklevel=2)
        return mask

    @property
    def background(self) -> np.ndarray | None:
        """The latest frame's background, in that frame's shape and type. It is None before the first frame.

        For frames of more than about half a megapixel it is fitted only when asked for, which can take seconds.
        It then depends a little on when it was asked for before; the masks do not.
        """
        if self._form is None:
            return None
        with single_threaded_blas():
            picture = to_picture(self._separator.background(), self._layout)
        return (picture[..., ::-1] if self._is_bgr and picture.ndim == 3 else picture).copy()

    def collect_events(self, *, final: bool = False) -> list[EventRow]:
        """Return the events that have finished since the last call, as `separate` reports them. The latest 1000 wait.

        With `final`, those that are still going on are ended too, as after a video's last frame.
        """
        if final and self._form is not None:
            self._keep_events(final=True)
        events = list(self._events)
        self._events.clear()
        return events

    def __getstate__(self) -> dict[str, Any]:
        state = {
            "schema": STATE_SCHEMA,
            "bgr": self._is_bgr,
            "options": {name: getattr(self._options, name) for name in LIVE_OPTIONS},
            "frames": self._frame_count,
            "event_count": self._event_count,
            "events": list(self._events),
        }
        if self._form is None:
            return state
        shape, dtype = self._form
        return state | {"shape": shape, "dtype": dtype.str, "scene": stored_scene(self._separator)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["schema"] != STATE_SCHEMA:
            raise InputError("the BackgroundSubtractor was stored by a later release of rpca-app")
        options = {name: value for name, value in state["options"].items() if value is not None}
        BackgroundSubtractor.__init__(self, bgr=state["bgr"], **options)
        self._frame_count = state["frames"]
        self._event_count = state["event_count"]
        self._events.extend(state["events"])
        if "scene" not in state:
            return
        if (separator := restored_separator(state["scene"])) is not None:
            self._separator = separator
            self._layout = separator.layout
        else:
            self._learn_again(state["scene"]["samples"], state["shape"], np.dtype(state["dtype"]))
        self._form = state["shape"], np.dtype(state["dtype"])

    def _learn_again(self, samples: list[np.ndarray], shape: tuple[int, ...], dtype: np.dtype) -> None:
        """Learn the scene from stored sample frames. An event that was going on is lost."""
        planes = samples[0].reshape(-1, *shape[:2])
        self._begin(np.moveaxis(planes, 0, -1).reshape(shape).astype(dtype))
        for number, frame in enumerate(samples, self._frame_count - len(samples)):
            self._mask_of(frame.astype(self._layout.dtype), number)
        self._separator.take_events(final=True)

    def _mask_of(self, samples: np.ndarray, number: int) -> np.ndarray:
        with single_threaded_blas():
            return self._separator.apply(Frame(samples, number, number * self._interval, self._interval, ""))

    def _begin(self, picture: np.ndarray) -> None:
        layout: Layout = ArrayStack(picture[None], 1 / self._interval).layout
        separator = AnySizeSeparator(layout, self._options, NAME, float(self._interval))
        if self._form is not None:
            self._keep_events(final=True)
        self._layout = layout
        self._separator = separator
        self._form = picture.shape, picture.dtype

    def _packed(self, picture: np.ndarray) -> np.ndarray:
        """Return a copy in planes, since the caller may use the array again."""
        if picture.ndim == 2 or picture.dtype != self._layout.dtype:
            return self._layout.pack_picture(picture[..., ::-1] if self._is_bgr and picture.ndim == 3 else picture)
        samples = np.empty(self._layout.size, self._layout.dtype)
        cv2.split(picture, self._layout.planes(samples)[:: -1 if self._is_bgr else 1])
        return samples

    def _keep_events(self, final: bool) -> None:
        for event in self._separator.take_events(final):
            self._event_count += 1
            self._events.append(event_row(event, self._event_count))


def _checked(frame: ArrayLike) -> np.ndarray:
    picture = np.asarray(frame)
    if picture.dtype.kind not in "uif":
        raise InputError(
            f"{NAME} must be an array of numbers, not {type(frame).__name__ if picture.ndim == 0 else picture.dtype}"
        )
    if picture.ndim == 3 and picture.shape[2] in (1, 4):
        picture = picture[..., 0] if picture.shape[2] == 1 else picture[..., :3]
    if picture.size == 0 or picture.shape[2:] not in ((), (3,)) or picture.ndim < 2:
        raise InputError(f"{NAME} must be height x width, or height x width x 3, not of shape {picture.shape}")
    if picture.dtype.kind == "f" and not np.isfinite(picture).all():
        raise InputError(f"{NAME} holds NaN or an infinite value")
    return np.ascontiguousarray(picture)
