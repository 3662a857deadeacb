"""Key frames: those of a moving camera that uncover new ground. They wait in a temporary file until they are needed."""

import tempfile
import threading
from collections import deque
from dataclasses import dataclass

import cv2
import numpy as np

from rpca_app.errors import OutputError, cause
from rpca_app.media.frames.layout import Layout
from rpca_app.scene.camera.alignment import Ground
from rpca_app.scene.camera.viewpoints import Viewpoint

MOST_BYTES = 512 << 20
FEWEST_KEPT = 24  # key frames, of which half lie ahead
MOST_KEPT = 192
SHORTEST_GAP = 4  # frames from one to the next
LONGEST_GAP = 16
UNCOVERED_SHARE = 0.12  # a frame is new if it uncovers this much of what the subjects have hidden so far
ENTERED_SHARE = 0.06  # or if it adds this much to the view
_BEYOND, _HIDDEN, _SEEN = range(3)


class Novelty:
    """The judge of whether a frame shows ground that the key frames before it did not."""

    def __init__(self) -> None:
        self._known: np.ndarray | None = None  # what is known of each cell of the latest key frame
        self._since = np.eye(3)  # the homography from that frame
        self._age = 0

    def is_new(self, is_clear: np.ndarray, from_previous: np.ndarray | None, *, is_last: bool) -> bool:
        """Take the next frame, as the cells in which it shows the ground."""
        known: np.ndarray = np.full(is_clear.shape, _BEYOND, np.uint8)
        if self._known is not None and from_previous is not None:
            self._since = from_previous @ self._since
            self._age += 1
            known = cv2.warpPerspective(self._known, self._since, is_clear.shape[::-1], flags=cv2.INTER_NEAREST)
            if not is_last and not self._adds_enough(known, is_clear):
                return False
        self._known = np.where(is_clear, _SEEN, np.maximum(known, _HIDDEN)).astype(np.uint8)
        self._since = np.eye(3)
        self._age = 0
        return True

    def _adds_enough(self, known: np.ndarray, is_clear: np.ndarray) -> bool:
        shown = np.bincount(known[is_clear > 0], minlength=3)
        uncovers = shown[_HIDDEN] > UNCOVERED_SHARE * np.count_nonzero(known == _HIDDEN)
        return self._age >= LONGEST_GAP or (
            self._age >= SHORTEST_GAP and (uncovers or shown[_BEYOND] > ENTERED_SHARE * known.size)
        )


@dataclass
class Keyframe:
    index: int
    slot: int
    grey: np.ndarray
    weights: np.ndarray  # of its cells as sights of the ground, which are settled by the frames after it


class KeyframeStore:
    """The latest key frames, at full size and at the size that is fitted. It must be closed."""

    def __init__(self, layout: Layout, small: Layout, reduced: tuple[int, int]) -> None:
        self._layout = layout
        self._small = small
        self._reduced = reduced
        self._slot_bytes = layout.frame_bytes + small.frame_bytes + reduced[0] * reduced[1]
        self.capacity = int(np.clip(MOST_BYTES // self._slot_bytes, FEWEST_KEPT, MOST_KEPT))
        self.keys = deque[Keyframe](maxlen=self.capacity)
        self._lock = threading.Lock()  # the threads that read share one place in the file
        self._file = tempfile.TemporaryFile()  # noqa: SIM115

    def add(self, index: int, viewpoint: Viewpoint, weights: np.ndarray) -> Keyframe:
        slot = self.keys[0].slot if len(self.keys) == self.capacity else len(self.keys)
        try:
            self._file.seek(slot * self._slot_bytes)
            for array in (viewpoint.frame.samples, viewpoint.small, viewpoint.reduced):
                self._file.write(np.ascontiguousarray(array).data)
            self._file.flush()
        except OSError as error:
            folder = tempfile.gettempdir()
            raise OutputError(
                f"{folder}: cannot hold a moving camera's key frames: {cause(error)}; set TMPDIR"
            ) from error
        self.keys.append(Keyframe(index, slot, viewpoint.grey, weights))
        return self.keys[-1]

    def samples(self, key: Keyframe) -> np.ndarray:
        return self._read(key, 0, np.empty(self._layout.size, self._layout.dtype))

    def small(self, key: Keyframe) -> np.ndarray:
        return self._read(key, self._layout.frame_bytes, np.empty(self._small.size, self._small.dtype))

    def ground(self, key: Keyframe) -> Ground:
        offset = self._layout.frame_bytes + self._small.frame_bytes
        return Ground(self._read(key, offset, np.empty(self._reduced, np.uint8)), key.grey, key.weights)

    def close(self) -> None:
        self._file.close()

    def _read(self, key: Keyframe, offset: int, array: np.ndarray) -> np.ndarray:
        with self._lock:
            self._file.seek(key.slot * self._slot_bytes + offset)
            self._file.readinto(array.data.cast("B"))
        return array
