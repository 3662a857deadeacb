"""Fitting the score of tracks on what the product finds in drawn clips."""

import json

import numpy as np
from sklearn.neural_network import MLPClassifier

from rpca_app.scene.tracking.confidence import Weights, log_odds, scaled
from rpca_app.scene.tracking.tracklet import Measures

UNITS = 12
DECAY = 3.0
MEMBERS = 5  # networks from different starts, whose mean is steadier than any one
# An object is no less real for being plainer: for having more of the first measures, and less of the second.
MORE_IF_PLAIN = ("belief", "best_belief", "contrast", "fill", "straightness")
LESS_IF_PLAIN = ("unrest", "unrest_around", "unsteadiness", "unseen")
PLAINER_WEIGHT = 0.6
FEWEST_DETECTIONS = 4  # of what gets a twin; an insect is as plain as anything for a frame or two


def fitted(examples):
    """Return the weights of one wide layer, which gives the mean of the members' log odds."""
    low, high = np.quantile(examples["measures"], [0.01, 0.99], axis=0)
    examples = np.concatenate([examples, _plainer(examples[examples["is_real"]], low, high)])
    measures = examples["measures"]
    members = [
        MLPClassifier((UNITS,), "tanh", solver="lbfgs", alpha=DECAY, max_iter=3000, random_state=seed)
        for seed in range(MEMBERS)
    ]
    for member in members:
        member.fit(scaled(measures, low, high), examples["is_real"], sample_weight=examples["weight"])
    hidden, output = zip(*(member.coefs_ for member in members), strict=True)
    hidden_bias, output_bias = zip(*(member.intercepts_ for member in members), strict=True)
    mean_output = np.vstack(output)[:, 0] / MEMBERS
    return Weights(low, high, np.hstack(hidden), np.hstack(hidden_bias), mean_output, np.mean(output_bias))


def _plainer(real, low, high):
    """Return a plainer twin of each real tracklet that lasts, darker or brighter. Few are as plain as a white van."""
    rng = np.random.default_rng(0)
    twins = real[real["measures"][:, Measures._fields.index("detections")] > np.log(FEWEST_DETECTIONS - 0.5)]
    twins["weight"] *= PLAINER_WEIGHT
    measures = twins["measures"]
    shares = rng.random(len(twins))
    for names, limits in ((MORE_IF_PLAIN, high), (LESS_IF_PLAIN, low)):
        for place in map(Measures._fields.index, names):
            measures[:, place] += shares * (limits[place] - measures[:, place])
    measures[:, Measures._fields.index("brightening")] *= rng.choice([-1, 1], len(twins))
    return twins


def verdicts(weights, examples):
    """Return a line that says how some weights do on the clips of some examples."""
    is_believed = log_odds(examples["measures"], weights) > 0
    is_real = examples["is_real"]

    def clips_with(is_chosen):
        return len(np.unique(examples["clip"][is_chosen]))

    found = f"found in {clips_with(is_real & is_believed)} of {clips_with(is_real)} clips"
    return f"{found}; false in {clips_with(~is_real & is_believed)} of {clips_with(~is_real)} that have clutter"


def save(weights, path):
    stored = {"measures": Measures._fields} | {
        name: value.round(4).tolist() for name, value in weights._asdict().items()
    }
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in stored.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
