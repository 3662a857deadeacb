"""Score the masks on labelled clips, beside OpenCV's MOG2 and KNN, or with each stage switched off.

    python -m scripts.score.masks CLIPS... [--ablation [STAGE ...] | --live] [--alone] [--light | --lamp]

CLIPS holds NAME/input/inNNNNNN.jpg and NAME/groundtruth/gtNNNNNN.png, as CDnet lays them out.
"""

import argparse
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import cv2
import numpy as np

from rpca_app import BackgroundSubtractor, separate
from rpca_app.experiments.scoring import Score, outcomes
from rpca_app.media.pictures.reader import read_picture
from rpca_app.runtime.process import tune_process
from rpca_app.scene.background.empty.occluders import Occluders
from rpca_app.scene.background.noise import learn_noise
from rpca_app.scene.background.view import learn_view
from rpca_app.scene.camera.shake import FIXED
from rpca_app.scene.foreground.features import Evidence
from rpca_app.scene.settings import SEEN
from scripts.markdown import heading, row


def nothing_hidden(picture, *_):
    return Occluders(np.full(picture.edges.shape, SEEN, np.uint8), 0.0)


def one_noise_level(*arguments):
    return learn_noise(*arguments).mapped(lambda plane: np.full_like(plane, np.median(plane)))


# For each row of the ablation: the steps under rpca_app.scene that are swapped, and their stand-ins.
ABLATIONS = {
    "no low-rank part": {"settings.MOST_RANK": 0},
    "nothing missing in the fit": {"background.empty.visibility.find_occluders": nothing_hidden},
    "no voting": {
        "background.empty.visibility.winners": lambda votes, shape: np.ones((len(votes), *shape), np.float32)
    },
    "no mending of ghosts": {"background.empty.first_guess.without_ghosts": lambda scene, *_: scene},
    "no second fit": {"offline.learn_empty_view": learn_view},
    "no registration": {"background.view.remove_shake": lambda *_: FIXED},
    "one noise level for all pixels": {"background.view.learn_noise": one_noise_level},
    "no earlier frames": {"foreground.detector.Evidence": lambda *known: Evidence(*known)._replace(earlier=())},
}


def load(clip: Path) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    files = sorted((clip / "input").iterdir())
    labels = {place: clip / "groundtruth" / f"gt{file.stem[2:]}.png" for place, file in enumerate(files)}
    found = {place: cv2.imread(str(file), cv2.IMREAD_GRAYSCALE) for place, file in labels.items() if file.exists()}
    return np.array([read_picture(file) for file in files]), found


def relit(frames: np.ndarray) -> np.ndarray:
    """Add a shade that deepens to 40% at one side over the clip, and a dimming by 35% from halfway on."""
    across = np.linspace(0, 1, frames.shape[2], dtype=np.float32).reshape(-1, *[1] * (frames.ndim - 3))
    phases = np.linspace(0, 1, len(frames), dtype=np.float32)
    lights = ((1 - 0.4 * phase * across) * (0.65 if phase >= 0.5 else 1) for phase in phases)
    return np.array([np.rint(frame * light).astype(np.uint8) for frame, light in zip(frames, lights, strict=True)])


def lamplit(frames: np.ndarray) -> np.ndarray:
    """Add a pool of warm light, off-centre, that is on for the second and the last fifth of the clip."""
    y, x = np.meshgrid(*(np.linspace(0, 1, side, dtype=np.float32) for side in frames.shape[1:3]), indexing="ij")
    pool = 1 / (1 + np.exp((np.hypot(x - 0.35, y - 0.55) - 0.3) / 0.03))
    pool = pool if frames.ndim == 3 else pool[..., None] * np.float32([1.2, 1, 0.6])
    lit = (5 * place // len(frames) in (1, 4) for place in range(len(frames)))
    return np.array(
        [np.rint(frame * (0.5 + 0.4 * on * pool)).astype(np.uint8) for frame, on in zip(frames, lit, strict=True)]
    )


def ours(swaps=None):
    def masks(frames):
        with ExitStack() as stack:
            for step, stand_in in (swaps or {}).items():
                stack.enter_context(mock.patch(f"rpca_app.scene.{step}", stand_in))
            return separate(frames, outputs=["mask"]).mask

    return masks


def live(frames):
    """Return the live masks, warmed as OpenCV's are."""
    subtractor = BackgroundSubtractor()
    for frame in frames[:500][::-1]:
        subtractor.apply(frame)
    return map(subtractor.apply, frames)


def opencv(create):
    """Return OpenCV's masks, warmed on the first 500 frames in reverse, with shadows dropped and a 5x5 median."""

    def masks(frames):
        subtractor = create()
        frames = frames if frames.ndim == 4 else np.stack([frames] * 3, axis=3)  # its thresholds expect colour
        for frame in frames[:500][::-1]:
            subtractor.apply(frame)
        for frame in frames:
            yield cv2.medianBlur((subtractor.apply(frame) == 255).astype(np.uint8), 5)

    return masks


def f_measure(masks, labels: dict[int, np.ndarray]) -> float:
    score = Score()
    for place, mask in enumerate(masks):
        if place in labels:
            score.add(outcomes(mask > 0, labels[place]))
    return score.f_measure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clips", type=Path, nargs="+")
    parser.add_argument("--ablation", nargs="*", choices=ABLATIONS, metavar="STAGE", help="switch stages off in turn")
    parser.add_argument("--live", action="store_true", help="score BackgroundSubtractor, not `separate`")
    parser.add_argument("--alone", action="store_true", help="leave OpenCV's out")
    for flag, change in (("--light", relit), ("--lamp", lamplit)):
        parser.add_argument(flag, dest="change", action="store_const", const=change, help=f"see {change.__name__}()")
    parser.add_argument("--only", nargs="+", metavar="NAME")
    given = parser.parse_args()
    tune_process()
    methods = {"rpca-app": live if given.live else ours()}
    if given.ablation is not None:
        methods |= {name: ours(ABLATIONS[name]) for name in given.ablation or ABLATIONS}
    elif not given.alone:
        methods |= {
            "MOG2": opencv(cv2.createBackgroundSubtractorMOG2),
            "KNN": opencv(cv2.createBackgroundSubtractorKNN),
        }

    heading("clip", *methods)
    table = []
    for clip in (
        clip for folder in given.clips for clip in sorted(folder.iterdir(), key=lambda path: path.name.lower())
    ):
        if (clip / "input").is_dir() and (not given.only or clip.name in given.only):
            frames, labels = load(clip)
            frames = given.change(frames) if given.change else frames
            table.append([f_measure(method(frames), labels) for method in methods.values()])
            row(clip.name, *table[-1])
    row("**mean**", *np.mean(table, axis=0))


if __name__ == "__main__":
    main()
