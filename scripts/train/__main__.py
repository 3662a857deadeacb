"""Draw scenes, train both networks and the score of tracks from nothing, and write the weights into the package.

    python -m scripts.train WORK

WORK is a folder for the drawn examples, which take about 19 GB, and for checkpoints. A run that was stopped goes on
from what is there, so empty the folder after any change to the drawing or the product. It needs the `train` extra.
"""

# ruff: noqa: E402
import argparse
import os
from functools import partial
from pathlib import Path

from rpca_app.runtime.process import tune_process

tune_process()
os.environ["RPCA_APP_THREADS"] = "1"  # each process draws its own scenes

import numpy as np

import rpca_app
from scripts.train import (
    mask_examples,
    motion_examples,
    track_examples,
    track_score,
)
from scripts.train.learning import Batch, Course, export, mean_f_measure, new_network, train
from scripts.train.networks import MaskNetwork, MotionNetwork
from scripts.train.store import drawn
from scripts.train.track_scenes import THEMES

SCENE = Path(rpca_app.__file__).parent / "scene"
STAGES = ("motion", "mask", "tracks")  # each learns from what the product makes with those before it
MOTION_SCENES, MOTION_STEPS = 3000, 18_000
FIXED_SCENES, MOVING_SCENES, MASK_STEPS = 5000, 500, 56_000
HARD_SCENES, DISTANT_SCENES, FINISHING_STEPS, FINISHING_PACE = 1000, 400, 12_000, 0.12
HARD_REPEATS = 2  # so that a third of the examples are hard ones
HELD_OUT = range(1_000_000, 1_000_200)  # the seeds of scenes that are only scored


class Training:
    def __init__(self, given):
        self._given = given

    def motion(self):
        examples, held_out = self._examples("motion", motion_examples.examples_of, MOTION_SCENES)
        network = new_network(MotionNetwork, self._given.seed)
        self._train("motion", network, motion_examples, examples, MOTION_STEPS)
        _report("motion", network, motion_examples, held_out)
        export(network, SCENE / "foreground/motion.onnx")

    def mask(self):
        fixed, held_fixed = self._examples("fixed", mask_examples.fixed_examples_of, FIXED_SCENES)
        moving, held_moving = self._examples("moving", mask_examples.moving_examples_of, MOVING_SCENES)
        hard, held_hard = self._examples("hard", mask_examples.hard_examples_of, HARD_SCENES)
        distant, held_distant = self._examples("distant", mask_examples.distant_examples_of, DISTANT_SCENES)
        network = new_network(MaskNetwork, self._given.seed)
        self._train("mask", network, mask_examples, fixed + moving, MASK_STEPS)
        finishing = fixed + moving + HARD_REPEATS * (hard + distant)
        self._train("finishing", network, mask_examples, finishing, FINISHING_STEPS, pace=FINISHING_PACE)
        _report("mask, fixed cameras", network, mask_examples, held_fixed)
        _report("mask, moving cameras", network, mask_examples, held_moving)
        _report("mask, hard settings", network, mask_examples, held_hard + held_distant)
        export(network, SCENE / "foreground/mask.onnx")

    def tracks(self):
        examples, held_out = [], []
        for name, theme in THEMES.items():
            own, own_held_out = self._examples(name, partial(track_examples.examples_of, name), theme.clips)
            examples += own
            held_out += own_held_out
        weights = track_score.fitted(np.array(examples))
        print(f"held out, tracks: {track_score.verdicts(weights, np.array(held_out))}", flush=True)
        track_score.save(weights, SCENE / "tracking/confidence.json")

    def _scaled(self, count):
        return max(10, round(self._given.share * count))

    def _examples(self, name, examples_of, scenes):
        folder = self._given.work / name
        seeds = (range(self._scaled(scenes)), HELD_OUT[: self._scaled(scenes // 10)])
        return [drawn(examples_of, each, folder, self._given.jobs) for each in seeds]

    def _train(self, name, network, source, examples, steps, pace=1.0):
        seed = self._given.seed

        def batch_at(step):
            rng = np.random.default_rng([seed, steps, step])
            pairs = [source.varied(examples[index], rng) for index in rng.integers(len(examples), size=source.BATCH)]
            return Batch(*map(np.array, zip(*pairs, strict=True)))

        print(f"{name}: {len(examples)} examples", flush=True)
        steps = self._scaled(steps)
        checkpoint = self._given.work / f"{name}-{steps}-steps-seed-{seed}.pt"
        train(network, Course(batch_at, steps, checkpoint, pace))


def _report(name, network, source, held_out):
    batches = (Batch(*(array[None].copy() for array in source.as_given(record))) for record in held_out)
    print(f"held out, {name}: mean F {mean_f_measure(network, batches):.4f}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", type=Path)
    parser.add_argument("--start", choices=STAGES, default=STAGES[0], help="keep the weights of the earlier stages")
    parser.add_argument("--seed", type=int, default=0, help="of the networks' start, and the order of the examples")
    parser.add_argument("--share", type=float, default=1.0, help="of the scenes and the steps, for a trial")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes that draw")
    given = parser.parse_args()
    training = Training(given)
    for stage in STAGES[STAGES.index(given.start) :]:
        getattr(training, stage)()


if __name__ == "__main__":
    main()
