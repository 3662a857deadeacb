"""Score backgrounds on scenes whose empty view is known, beside a temporal median and MOG2's background.

    python -m scripts.score.backgrounds SUBJECTS...

Each of SUBJECTS is a labelled clip, as for the scores of masks. Its subject is cut out and laid on a photograph.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from skimage import data

from rpca_app import separate
from rpca_app.runtime.process import tune_process
from scripts.markdown import heading, row
from scripts.score.masks import load

WIDTH = 400
HEIGHT = 240
WRONG = 20  # grey levels in any colour, as SBMnet counts an error
NOISE = 1.5  # grey levels


class Shoot(NamedTuple):
    frames: int
    camera: Callable[[int], float]  # pixels that it has panned by a frame
    subject: Callable[[int], float]  # pixels from its labelled place, across the frame
    pose: Callable[[int], int] = lambda frame: frame


SHOOTS = {
    "fixed camera, the subject passes": Shoot(80, lambda frame: 0, lambda frame: 7 * frame - 280),
    "fixed camera, it stands for two thirds of the clip": Shoot(
        120, lambda frame: 0, lambda frame: 8 * max(0, frame - 80), lambda frame: max(0, frame - 80)
    ),
    "fixed camera, it creeps by about its own length": Shoot(90, lambda frame: 0, lambda frame: 2 * frame - 70),
    "the camera follows it quickly": Shoot(80, lambda frame: 5 * frame, lambda frame: 0),
    "the camera follows it slowly": Shoot(200, lambda frame: 1.2 * frame, lambda frame: 0),
}


class Footage(NamedTuple):
    frames: np.ndarray
    empty: np.ndarray
    is_covered: np.ndarray


def filmed(shoot: Shoot, pictures: np.ndarray, labels: dict[int, np.ndarray]) -> Footage:
    world = np.hstack([cv2.resize(photograph, (480, 320)) for photograph in (data.coffee(), data.rocket())])
    rng = np.random.default_rng(0)
    poses = [*sorted(labels), *sorted(labels)[-2:0:-1]]  # forwards, and then backwards
    frames = []
    empty = []
    is_covered = []
    for frame in range(shoot.frames):
        view = _shifted(world.astype(np.float32), -20 - shoot.camera(frame), -40)
        pose = poses[shoot.pose(frame) % len(poses)]
        layers = np.dstack([pictures[pose], labels[pose] == 255]).astype(np.float32)
        layers = _shifted(cv2.resize(layers, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA), shoot.subject(frame), 0)
        picture = view + layers[..., 3:] * (layers[..., :3] - view)
        frames.append(np.rint(picture + rng.normal(0, NOISE, picture.shape)).clip(0, 255).astype(np.uint8))
        empty.append(view)
        is_covered.append(layers[..., 3] > 0.5)
    return Footage(*map(np.array, (frames, empty, is_covered)))


def _shifted(picture: np.ndarray, across: float, down: float) -> np.ndarray:
    return cv2.warpAffine(picture, np.float32([[1, 0, across], [0, 1, down]]), (WIDTH, HEIGHT))


def ours(frames: np.ndarray) -> np.ndarray:
    return separate(frames, outputs=["background"]).background


def median(frames: np.ndarray) -> np.ndarray:
    return np.median(frames, axis=0)


def mog2(frames: np.ndarray) -> np.ndarray:
    """Return its background at each frame, after it has been warmed on the whole clip in reverse."""
    subtractor = cv2.createBackgroundSubtractorMOG2()
    for frame in frames[::-1]:
        subtractor.apply(frame)
    backgrounds = []
    for frame in frames:
        subtractor.apply(frame)
        backgrounds.append(subtractor.getBackgroundImage())
    return np.array(backgrounds)


def wrong_shares(backgrounds: np.ndarray, footage: Footage) -> tuple[float, float]:
    """Return the share of wrong pixels behind the subject, and elsewhere."""
    is_wrong = np.abs(backgrounds - footage.empty).max(axis=3) > WRONG
    return is_wrong[footage.is_covered].mean(), is_wrong[~footage.is_covered].mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("subjects", type=Path, nargs="+")
    subjects = list(map(load, parser.parse_args().subjects))
    tune_process()
    heading("wrong behind the subject, and elsewhere", "rpca-app", "temporal median", "MOG2")
    for name, shoot in SHOOTS.items():
        shares = []
        for subject in subjects:
            footage = filmed(shoot, *subject)
            shares.append([wrong_shares(method(footage.frames), footage) for method in (ours, median, mog2)])
        row(name, *(f"{behind:.1%}, {elsewhere:.1%}" for behind, elsewhere in np.mean(shares, axis=0)))


if __name__ == "__main__":
    main()
