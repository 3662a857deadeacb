"""Draw the README's first picture: a camera follows a slow horse, and `separate` takes it out.

    python -m scripts.figures.followed

The scene is scikit-image's `rocket` (SpaceX, public domain), the shape its `horse` (Andreas Preuss, CC0), and the coat
its `gravel` (CC0).
"""

from pathlib import Path

import cv2
import numpy as np
from skimage import data

from rpca_app import separate

PICTURE = Path(__file__).resolve().parents[2] / "docs/pictures/followed.jpg"
WIDTH = 480
HEIGHT = 300
FRAMES = 180
PAN = 2.6  # pixels a frame
HORSE_SIZE = (180, 148)  # pixels
HORSE_CORNER = (150, 142)
BELLY = 88  # the row at which the legs begin
SHOWN = (45, 125)  # frames


def horse(frame: int) -> np.ndarray:
    """Return it in RGBA, with its legs swung."""
    shape = cv2.resize(np.float32(~data.horse()), HORSE_SIZE, interpolation=cv2.INTER_AREA)
    coat = cv2.resize(data.gravel(), HORSE_SIZE, interpolation=cv2.INTER_AREA)[..., None] / 255
    rows, columns = np.indices(shape.shape, np.float32)
    swing = 0.15 * np.maximum(rows - BELLY, 0) * np.sin(frame / 4 + columns / 25)
    layers = np.dstack([(0.6 + 0.8 * coat) * (190, 120, 70), shape]).astype(np.float32)
    return cv2.remap(layers, np.float32(columns + swing), rows, cv2.INTER_LINEAR)


def filmed() -> np.ndarray:
    world = cv2.resize(data.rocket(), None, fx=1.5, fy=1.5, interpolation=cv2.INTER_CUBIC).astype(np.float32)
    rng = np.random.default_rng(0)
    frames = []
    for frame in range(FRAMES):
        view = np.float32([[1, 0, -PAN * frame], [0, 1, HEIGHT + 4 - len(world) + 2 * np.sin(frame / 9)]])
        picture = cv2.warpAffine(world, view, (WIDTH, HEIGHT))
        pose = cv2.warpAffine(horse(frame), np.column_stack([np.eye(2), HORSE_CORNER]), (WIDTH, HEIGHT))
        picture += pose[..., 3:] * (pose[..., :3] - picture) + rng.normal(0, 1.5, picture.shape)
        frames.append(np.rint(picture).clip(0, 255).astype(np.uint8))
    return np.array(frames)


if __name__ == "__main__":
    panels = separate(filmed(), outputs=["panel"]).panel
    cv2.imwrite(str(PICTURE), np.vstack(panels[list(SHOWN)])[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 88])
