"""Training a network on batches, scoring it on scenes that were held out, and writing its weights."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import onnx
import torch
from torch import nn
from torch.nn import functional
from torch.utils.data import DataLoader, Dataset

from scripts.train.labels import OBJECT, UNKNOWABLE
from scripts.train.networks import dice, loss_of

WARMING_STEPS = 50
SAVED_STEPS = 1000


class Batch(NamedTuple):
    planes: np.ndarray  # pictures x planes x height x width
    labels: np.ndarray  # pictures x height x width, at the size of the outputs


class Course(NamedTuple):
    """A run of steps, with a learning rate that falls to nothing."""

    batch_at: Callable[[int], Batch]  # of a step, by its number alone, so that a stopped run can go on
    steps: int
    checkpoint: Path
    pace: float = 1.0  # times the usual learning rates
    least_area: int = 0  # pixels that a smaller object counts for


class _Tensors(Dataset):
    """The batch of each step, in the form that a network takes."""

    def __init__(self, batch_at, dtype):
        self._batch_at = batch_at
        self._dtype = dtype

    def __getitem__(self, step):
        batch = self._batch_at(step)
        return _as_input(batch.planes).to(self._dtype), torch.from_numpy(batch.labels)


def new_network(kind, seed):
    torch.set_num_threads(1)  # layers this small gain little from more, and the result would depend on their number
    torch.manual_seed(seed)
    return kind().to(memory_format=torch.channels_last)


def fastest_precision():
    """Return bfloat16 if the processor has instructions for it. Any other emulates it, far slower than float32."""
    capabilities = torch.cpu.get_capabilities()
    has_bfloat16 = capabilities.get("avx512_bf16") or capabilities.get("amx_bf16")
    return torch.bfloat16 if has_bfloat16 else torch.float32


def train(network, course):
    """Take the steps of a course that its checkpoint still lacks."""
    precision = fastest_precision()
    print(f"products are in {precision}", flush=True)
    optimisers = _optimisers(network)
    taken = _restore(course.checkpoint, [network, *optimisers]) if course.checkpoint.exists() else 0
    steps = range(taken, course.steps)
    tensors = _Tensors(course.batch_at, precision)
    # Another process makes the batches, which is a third of the work. It is forked, since it shares the examples.
    loader = DataLoader(
        tensors, batch_size=None, sampler=steps, num_workers=1, prefetch_factor=4, multiprocessing_context="fork"
    )
    started = time.perf_counter()
    losses = []
    network.train()
    for step, (planes, labels) in enumerate(loader, taken):
        with torch.autocast("cpu", torch.bfloat16, enabled=precision == torch.bfloat16):
            outputs = network(planes)
        loss = loss_of(outputs, labels, network.block, course.least_area)
        network.zero_grad()
        loss.backward()
        share = course.pace * min((step + 1) / WARMING_STEPS, 1 - step / course.steps)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = share * optimiser.defaults["lr"]
            optimiser.step()
        losses.append(loss.item())
        if (step + 1) % SAVED_STEPS == 0 or step + 1 == course.steps:
            _save(course.checkpoint, [network, *optimisers], step + 1)
            print(f"step {step + 1}: loss {np.mean(losses):.4f}, {time.perf_counter() - started:.0f} s", flush=True)
            losses.clear()


def _optimisers(network):
    last = network.outputs[-1].weight
    hidden = [weight for weight in network.parameters() if weight.ndim == 4 and weight is not last]
    others = [last, *(weight for weight in network.parameters() if weight.ndim == 1)]
    return [Muon(hidden, lr=0.02, weight_decay=0.02), torch.optim.AdamW(others, lr=6e-3, weight_decay=0.0)]


def _save(path, parts, taken):
    unfinished = path.with_suffix(".part")
    torch.save({"taken": taken, "states": [part.state_dict() for part in parts]}, unfinished)
    unfinished.replace(path)


def _restore(path, parts):
    """Give a network and its optimisers their saved states. Return the number of steps that they had taken."""
    saved = torch.load(path)
    for part, state in zip(parts, saved["states"], strict=True):
        part.load_state_dict(state)
    return saved["taken"]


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


def exported_network(kind, path):
    """Return a network as `export` wrote it, with each batch normalisation folded into the convolution before it."""
    network = new_network(kind, seed=0)
    for module in list(network.modules()):
        for name, child in module.named_children():
            if isinstance(child, nn.BatchNorm2d):
                setattr(module, name, nn.Identity())
    graph = onnx.load(path).graph
    arrays = {stored.name: torch.tensor(onnx.numpy_helper.to_array(stored)) for stored in graph.initializer}
    nodes = [node for node in graph.node if node.op_type == "Conv"]
    convolutions = [module for module in network.modules() if isinstance(module, nn.Conv2d)]
    for convolution, node in zip(convolutions, nodes, strict=True):
        _, weight, bias = node.input
        convolution.weight = nn.Parameter(arrays[weight])
        convolution.bias = nn.Parameter(arrays[bias])
    return network.to(memory_format=torch.channels_last)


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
