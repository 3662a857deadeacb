"""Training a network on batches, scoring it on scenes that were held out, and writing its weights."""

import time
from typing import NamedTuple

import numpy as np
import torch
from torch.nn import functional
from torch.utils.data import DataLoader, IterableDataset

from scripts.train.labels import OBJECT, UNKNOWABLE
from scripts.train.networks import dice, loss_of

REPORTED_STEPS = 1000


class Batch(NamedTuple):
    planes: np.ndarray  # pictures x planes x height x width
    labels: np.ndarray  # pictures x height x width, at the size of the outputs


class _Tensors(IterableDataset):
    """Batches in the form that a network takes."""

    def __init__(self, batches, dtype):
        self._batches = batches
        self._dtype = dtype

    def __iter__(self):
        for batch in self._batches:
            yield _as_input(batch.planes).to(self._dtype), torch.from_numpy(batch.labels)


def new_network(kind, seed):
    torch.set_num_threads(1)  # layers this small gain little from more, and the result would depend on their number
    torch.manual_seed(seed)
    return kind().to(memory_format=torch.channels_last)


def train(network, batches, steps, is_exact, pace=1.0):
    """Take so many batches, with the learning rates times `pace`.

    Unless `is_exact`, products are in bfloat16, which is faster on recent processors.
    """
    last = network.outputs[-1].weight
    hidden = [weight for weight in network.parameters() if weight.ndim == 4 and weight is not last]
    others = [last, *(weight for weight in network.parameters() if weight.ndim == 1)]
    optimisers = [Muon(hidden, lr=0.02, weight_decay=0.02), torch.optim.AdamW(others, lr=6e-3, weight_decay=0.0)]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(optimiser, lambda step: pace * min((step + 1) / 50, 1 - step / steps))
        for optimiser in optimisers
    ]
    started = time.perf_counter()
    losses = []
    network.train()
    tensors = _Tensors(batches, torch.float32 if is_exact else torch.bfloat16)
    # Another process makes the batches, which is a third of the work. It is forked, since they come from a generator.
    loader = DataLoader(tensors, batch_size=None, num_workers=1, prefetch_factor=4, multiprocessing_context="fork")
    for step, (planes, labels) in zip(range(1, steps + 1), loader, strict=False):
        with torch.autocast("cpu", torch.bfloat16, enabled=not is_exact):
            outputs = network(planes)
        loss = loss_of(outputs, labels, network.block)
        network.zero_grad()
        loss.backward()
        for stepper in (*optimisers, *schedules):
            stepper.step()
        losses.append(loss.item())
        if step % REPORTED_STEPS == 0:
            seconds = time.perf_counter() - started
            print(f"step {step}: loss {np.mean(losses[-REPORTED_STEPS:]):.4f}, {seconds:.0f} s", flush=True)


@torch.no_grad()
def mean_f_measure(network, batches):
    network.eval()
    scores = []
    for batch in batches:
        odds = functional.pixel_shuffle(network(_as_input(batch.planes)), network.block)[:, :1]
        labels = torch.from_numpy(batch.labels)[:, None]
        scores += dice(((odds > 0) & (labels != UNKNOWABLE)).float(), (labels == OBJECT).float()).tolist()
    return float(np.mean(scores))


def export(network, path):
    any_size = {"features": {2: "height", 3: "width"}, "log_odds": {2: "height", 3: "width"}}
    names = {"input_names": ["features"], "output_names": ["log_odds"]}
    example = torch.zeros(1, network.inputs, 64, 64)
    torch.onnx.export(network.eval(), example, path, dynamo=False, opset_version=13, dynamic_axes=any_size, **names)


def _as_input(planes):
    return torch.from_numpy(planes).contiguous(memory_format=torch.channels_last)


class Muon(torch.optim.Optimizer):
    """Momentum with orthogonalised steps. PyTorch's own takes only matrices."""

    def __init__(self, weights, lr, weight_decay):
        super().__init__(weights, {"lr": lr, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self):
        for group in self.param_groups:
            for weight in group["params"]:
                momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
                momentum.lerp_(weight.grad, 0.1)
                direction = _orthogonalised(weight.grad.lerp(momentum, 0.9).flatten(1))
                weight.mul_(1 - group["lr"] * group["weight_decay"])
                weight.sub_(direction.view(weight.shape), alpha=group["lr"])


def _orthogonalised(matrix):
    """Return the matrix with its singular values brought near 1, by Newton-Schulz steps."""
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix
