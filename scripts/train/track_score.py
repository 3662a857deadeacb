"""Fitting the score of tracks on what the product finds in drawn clips."""

import json
import multiprocessing
from functools import partial

import numpy as np
from sklearn.neural_network import MLPClassifier

from rpca_app.scene.tracking.confidence import Weights, log_odds, scaled
from rpca_app.scene.tracking.tracklet import Measures
from scripts.train.track_examples import DASHING, examples_of

DASHING_SHARE = 1 / 6  # further clips, in which things cross the view in a moment
UNITS, DECAY = 12, 1.0
MEMBERS = 5  # networks from different starts, whose mean is steadier than any one


def fitted(clips):
    """Return the weights of one wide layer, which gives the mean of the members' log odds."""
    measures, is_real, weights = _columns(clips)
    low, high = np.quantile(measures, [0.001, 0.999], axis=0)
    members = [
        MLPClassifier((UNITS,), "tanh", solver="lbfgs", alpha=DECAY, max_iter=3000, random_state=seed)
        for seed in range(MEMBERS)
    ]
    for member in members:
        member.fit(scaled(measures, low, high), is_real, sample_weight=weights)
    hidden, output = zip(*(member.coefs_ for member in members), strict=True)
    hidden_bias, output_bias = zip(*(member.intercepts_ for member in members), strict=True)
    mean_output = np.vstack(output)[:, 0] / MEMBERS
    return Weights(low, high, np.hstack(hidden), np.hstack(hidden_bias), mean_output, np.mean(output_bias))


def check(clips):
    """Print how a fit on four fifths of the clips does on the rest."""
    weights = fitted([clip for index, clip in enumerate(clips) if index % 5])
    found = []
    spoilt = []
    for clip in filter(None, clips[::5]):
        measures, is_real, _ = _columns([clip])
        is_believed = log_odds(measures, weights) > 0
        found += [is_believed[is_real].any()] if is_real.any() else []
        spoilt.append(is_believed[~is_real].any())
    print(f"held out: found in {sum(found)} of {len(found)} clips; false in {sum(spoilt)} of {len(clips[::5])}")


def save(weights, path):
    stored = {"measures": Measures._fields} | {
        name: value.round(4).tolist() for name, value in weights._asdict().items()
    }
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in stored.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _columns(clips):
    return tuple(map(np.array, zip(*(example for clip in clips for example in clip), strict=True)))


def fit(count, processes, path):
    with multiprocessing.Pool(processes) as pool:
        clips = pool.map(examples_of, range(count), chunksize=5)
        seeds = range(count, round(count * (1 + DASHING_SHARE)))
        clips += pool.map(partial(examples_of, pace=DASHING), seeds, chunksize=5)
    check(clips)
    save(fitted(clips), path)
