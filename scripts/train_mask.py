"""Draw scenes, train the mask network on them, and write its weights into the package.

    python scripts/train_mask.py

It needs the `train` extra and about 13 GB of memory. Everything is seeded.
"""

import argparse
import multiprocessing
import os
import time
from functools import partial
from pathlib import Path

from rpca_app.runtime.process import tune_process

tune_process()
os.environ["RPCA_APP_THREADS"] = "1"  # each process draws its own scenes

import numpy as np  # noqa: E402
import torch  # noqa: E402
from mask_examples import FEATURE_STEPS, examples_of  # noqa: E402
from mask_network import INPUTS, MaskNetwork, Muon, loss_of  # noqa: E402

WEIGHTS = Path(__file__).parents[1] / "rpca_app/scene/foreground/mask.onnx"
SCENES, STEPS = 4400, 26000
# A short second round adds figures as dark as shadows. Its scenes are drawn on the core that the first leaves idle.
DARK_SCENES, DARK_REPEATS, DARK_STEPS, DARK_PACE = 500, 3, 4000, 0.3
BATCH, PATCH = 12, 56  # pictures; and cells of the halved picture along each side
BLOCK_PLANES = 24  # the first inputs hold 2x2 blocks of pixels, which a mirror has to reorder


def as_pairs(scenes):
    """Return pairs of features, with their planes last, and labels."""
    examples = []
    for drawn in scenes:
        examples += zip((np.moveaxis(each, 0, 2).copy() for each in drawn.features), drawn.labels, strict=True)
    return examples


def batch_of(examples, rng):
    mirrored_planes = np.r_[np.arange(BLOCK_PLANES) ^ 1, BLOCK_PLANES:INPUTS]
    inputs, truths = [], []
    for index in rng.integers(len(examples), size=BATCH):
        features, labels = examples[index]
        top, left = (rng.integers(side - PATCH + 1) for side in features.shape[:2])
        features = features[top : top + PATCH, left : left + PATCH]
        labels = labels[2 * top : 2 * (top + PATCH), 2 * left : 2 * (left + PATCH)]
        is_mirrored = rng.random() < 0.5
        inputs.append(features[:, ::-1].take(mirrored_planes, axis=2) if is_mirrored else features)
        truths.append(labels[:, ::-1] if is_mirrored else labels)
    planes_last = torch.from_numpy(np.array(inputs)).float().div_(FEATURE_STEPS)
    return planes_last.permute(0, 3, 1, 2), torch.from_numpy(np.array(truths))


def train(network, examples, steps, pace=1.0):
    rng, started, losses = np.random.default_rng(0), time.perf_counter(), []
    last = network.outputs[-1].weight
    hidden = [weight for weight in network.parameters() if weight.ndim == 4 and weight is not last]
    others = [last, *(weight for weight in network.parameters() if weight.ndim == 1)]
    optimisers = [
        Muon(hidden, lr=0.02 * pace, weight_decay=0.02),
        torch.optim.AdamW(others, lr=6e-3 * pace, weight_decay=0.0),
    ]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(optimiser, lambda step: min((step + 1) / 50, 1 - step / steps))
        for optimiser in optimisers
    ]
    for step in range(1, steps + 1):
        features, labels = batch_of(examples, rng)
        loss = loss_of(network(features), labels)
        network.zero_grad()
        loss.backward()
        for stepper in (*optimisers, *schedules):
            stepper.step()
        losses.append(loss.item())
        if step % 500 == 0:
            print(f"step {step}: loss {np.mean(losses[-500:]):.4f}, {time.perf_counter() - started:.0f} s", flush=True)


def export(network, path):
    any_size = {"features": {2: "height", 3: "width"}, "log_odds": {2: "height", 3: "width"}}
    names = {"input_names": ["features"], "output_names": ["log_odds"]}
    example = torch.zeros(1, INPUTS, PATCH, PATCH)
    torch.onnx.export(network.eval(), example, path, dynamo=False, opset_version=13, dynamic_axes=any_size, **names)


def new_network():
    torch.set_num_threads(1)  # layers this small gain little from more, and the result would depend on their number
    torch.manual_seed(0)
    return MaskNetwork().to(memory_format=torch.channels_last)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--scenes", type=int, default=SCENES)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--output", type=Path, default=WEIGHTS)
    given = parser.parse_args()
    with multiprocessing.Pool() as pool:
        examples = as_pairs(pool.imap(examples_of, range(given.scenes), chunksize=10))
    print(f"{len(examples)} examples from {given.scenes} scenes", flush=True)
    with multiprocessing.Pool(1) as pool:
        dark = pool.imap(partial(examples_of, are_dark=True), range(given.scenes, given.scenes + DARK_SCENES))
        network = new_network()
        train(network, examples, given.steps)
        train(network, examples + DARK_REPEATS * as_pairs(dark), DARK_STEPS, DARK_PACE)
    export(network, given.output)


if __name__ == "__main__":
    main()
