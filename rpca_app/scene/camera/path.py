"""The camera's way from frame to frame."""

import numpy as np

Homographies = dict[int, np.ndarray]  # from one frame to others, by their indices, in cells


class CameraPath:
    """The homography from each frame to the next. Indices count the frames that it was given."""

    def __init__(self) -> None:
        self.steps: list[np.ndarray | None] = []  # to each frame; None where the camera was lost

    def homographies_from(self, index: int, others: range) -> Homographies:
        """Return those from one frame to a range of frames around it, as far as the camera was followed."""
        chained = {index: np.eye(3)}
        for later in range(index + 1, min(others.stop, len(self.steps))):
            if (step := self.steps[later]) is None:
                break
            chained[later] = _normalised(step @ chained[later - 1])
        for earlier in range(index - 1, max(others.start, 0) - 1, -1):
            if (step := self.steps[earlier + 1]) is None:
                break
            chained[earlier] = _normalised(np.linalg.solve(step, chained[earlier + 1]))
        return chained


def _normalised(homography: np.ndarray) -> np.ndarray:
    return homography / np.abs(homography).max()
