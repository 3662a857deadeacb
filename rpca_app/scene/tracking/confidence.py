"""How likely a tracklet is to be a real object on its way. scripts/train fits the weights on drawn clips."""

import json
import math
from functools import cache
from importlib import resources
from typing import NamedTuple

import numpy as np

from rpca_app.scene.tracking.tracklet import Measures


class Weights(NamedTuple):
    """The weights of one hidden layer. Measures are first held within the fitted range, and scaled to -1..1."""

    low: np.ndarray
    high: np.ndarray
    hidden: np.ndarray  # measures x units
    hidden_bias: np.ndarray
    output: np.ndarray
    output_bias: np.ndarray


def confidence_of(measures: Measures) -> float:
    """Return a probability, from 0 to 1."""
    return 1 / (1 + math.exp(-float(log_odds(np.array(measures), _weights()))))


def log_odds(measures: np.ndarray, weights: Weights) -> np.ndarray:
    units = np.tanh(scaled(measures, weights.low, weights.high) @ weights.hidden + weights.hidden_bias)
    return units @ weights.output + weights.output_bias


def scaled(measures: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return 2 * (np.clip(measures, low, high) - low) / (high - low) - 1


@cache
def _weights() -> Weights:
    stored = json.loads(resources.files(__package__).joinpath("confidence.json").read_text())
    return Weights(*(np.array(stored[name]) for name in Weights._fields))
