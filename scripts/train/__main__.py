"""Draw scenes, train both networks and the score of tracks from nothing, and write the weights into the package.

    python -m scripts.train WORK

WORK is a folder for the drawn examples, which take about 25 GB, and for checkpoints. A run that was stopped goes on
from what is there, so empty the folder after any change to the drawing or the product. It needs the `train` extra.
"""

# ruff: noqa: E402
import argparse
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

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
from scripts.train.learning import Batch, Course, export, exported_network, mean_f_measure, new_network, train
from scripts.train.networks import MaskNetwork, MotionNetwork
from scripts.train.small_regions import SmallRegions
from scripts.train.store import drawn
from scripts.train.track_scenes import THEMES

SCENE = Path(rpca_app.__file__).parent / "scene"
STAGES = ("motion", "mask", "tuning", "tracks")  # each needs what those before it have made
MOTION_STEPS = 18_000
MASK_STEPS = 56_000
FINISHING_STEPS = 12_000
FINISHING_PACE = 0.12
TUNING_STEPS = 8000
TUNING_PACE = 0.04
SMALL_SHARE = 0.25  # of the tuning's steps, which are on small regions
LEAST_AREA = (
    60  # pixels that a speck counts for in the tuning, since a missed one is an animal and a false one is noise
)
HARD_REPEATS = 2  # so that a third of the examples are hard ones
REHEARSED = 0.4  # the share of the earlier scenes that the tuning sees again, so that it does not forget them
HELD_OUT = range(1_000_000, 1_000_200)  # the seeds of scenes that are only scored


class Scenes(NamedTuple):
    """A set of drawn scenes."""

    name: str  # of its folder
    examples_of: Callable[[int], np.ndarray]  # one scene, by its seed
    count: int


MOTION = Scenes("motion", motion_examples.examples_of, 3000)
FIXED = Scenes("fixed", mask_examples.fixed_examples_of, 5000)
MOVING = Scenes("moving", mask_examples.moving_examples_of, 500)
HARD = Scenes("hard", mask_examples.hard_examples_of, 1000)
DISTANT = Scenes("distant", mask_examples.distant_examples_of, 400)
LOOKALIKE = Scenes("lookalike", mask_examples.lookalike_examples_of, 900)
SPECK = Scenes("speck", mask_examples.speck_examples_of, 800)


class Training:
    def __init__(self, given):
        self._given = given
        self._untuned = given.work / f"untuned-seed-{given.seed}.onnx"

    def motion(self):
        examples = self._examples(MOTION)
        network = new_network(MotionNetwork, self._given.seed)
        self._train("motion", network, partial(_patches, motion_examples, examples), MOTION_STEPS)
        _report("motion", network, motion_examples, self._held_out(MOTION))
        export(network, SCENE / "foreground/motion.onnx")

    def mask(self):
        usual, hard = self._mask_examples()
        network = new_network(MaskNetwork, self._given.seed)
        self._train("mask", network, partial(_patches, mask_examples, usual), MASK_STEPS)
        finishing = partial(_patches, mask_examples, usual + HARD_REPEATS * hard)
        self._train("finishing", network, finishing, FINISHING_STEPS, pace=FINISHING_PACE)
        export(network, self._untuned)

    def tuning(self):
        """Teach the mask network, in the form that the product runs, the things that look like clutter or noise."""
        usual, hard = self._mask_examples(REHEARSED)
        new = self._examples(LOOKALIKE) + self._examples(SPECK)
        network = exported_network(MaskNetwork, self._untuned)
        self._report_mask("mask before tuning", network)
        examples = usual + HARD_REPEATS * hard + new
        small = SmallRegions(examples)

        def pairs_from(rng):
            return small.varied(rng) if rng.random() < SMALL_SHARE else _patches(mask_examples, examples, rng)

        self._train("tuning", network, pairs_from, TUNING_STEPS, pace=TUNING_PACE, least_area=LEAST_AREA)
        self._report_mask("mask", network)
        export(network, SCENE / "foreground/mask.onnx")

    def tracks(self):
        examples, held_out = [], []
        for name, theme in THEMES.items():
            scenes = Scenes(name, partial(track_examples.examples_of, name), theme.clips)
            examples += self._examples(scenes)
            held_out += self._held_out(scenes)
        weights = track_score.fitted(np.array(examples))
        print(f"held out, tracks: {track_score.verdicts(weights, np.array(held_out))}", flush=True)
        track_score.save(weights, SCENE / "tracking/confidence.json")

    def _scaled(self, count):
        return max(10, round(self._given.share * count))

    def _examples(self, scenes, share=1.0):
        return self._drawn(scenes, range(self._scaled(share * scenes.count)))

    def _held_out(self, scenes):
        return self._drawn(scenes, HELD_OUT[: self._scaled(scenes.count // 10)])

    def _drawn(self, scenes, seeds):
        return drawn(scenes.examples_of, seeds, self._given.work / scenes.name, self._given.jobs)

    def _mask_examples(self, share=1.0):
        """Return the usual examples, and the hard ones."""
        usual = self._examples(FIXED, share) + self._examples(MOVING, share)
        hard = self._examples(HARD, share) + self._examples(DISTANT, share)
        return usual, hard

    def _report_mask(self, name, network):
        _report(f"{name}, fixed cameras", network, mask_examples, self._held_out(FIXED))
        _report(f"{name}, moving cameras", network, mask_examples, self._held_out(MOVING))
        _report(f"{name}, hard settings", network, mask_examples, self._held_out(HARD) + self._held_out(DISTANT))
        _report(f"{name}, lookalikes", network, mask_examples, self._held_out(LOOKALIKE))
        _report(f"{name}, specks", network, mask_examples, self._held_out(SPECK))

    def _train(self, name, network, pairs_from, steps, **options):
        """Train on the batches that `pairs_from(rng)` gives, as pairs of planes and labels."""
        seed = self._given.seed

        def batch_at(step):
            pairs = pairs_from(np.random.default_rng([seed, steps, step]))
            return Batch(*map(np.array, zip(*pairs, strict=True)))

        steps = self._scaled(steps)
        print(f"{name}: {steps} steps", flush=True)
        checkpoint = self._given.work / f"{name}-{steps}-steps-seed-{seed}.pt"
        train(network, Course(batch_at, steps, checkpoint, **options))


def _patches(source, examples, rng):
    return [source.varied(examples[index], rng) for index in rng.integers(len(examples), size=source.BATCH)]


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
