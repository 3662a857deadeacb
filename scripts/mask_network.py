"""The mask network in PyTorch, its loss and its optimiser."""

import torch
from mask_examples import OBJECT, SHADOW, UNKNOWABLE
from torch import nn
from torch.nn import functional

INPUTS = 48


def _layer(inputs, outputs, size=3, stride=1, dilation=1):
    convolution = nn.Conv2d(inputs, outputs, size, stride, dilation * (size // 2), dilation, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


def _doubled(planes):
    return functional.interpolate(planes, scale_factor=2.0)


class MaskNetwork(nn.Module):
    """A U-Net from the halved picture down to a sixteenth. Its 8 outputs are two kinds of log odds in 2x2 blocks."""

    def __init__(self):
        super().__init__()
        self.at_half = nn.Sequential(_layer(INPUTS, 32, size=1), _layer(32, 16, size=1))
        self.to_quarter = nn.Sequential(_layer(16, 32, stride=2), _layer(32, 32))
        self.to_eighth = nn.Sequential(_layer(32, 40, stride=2), _layer(40, 40))
        self.to_sixteenth = nn.Sequential(_layer(40, 40, stride=2), _layer(40, 40), _layer(40, 40))
        self.from_eighth, self.from_quarter = _layer(40, 32), _layer(32, 16)
        self.outputs = nn.Sequential(_layer(16, 16), nn.Conv2d(16, 8, 1))
        nn.init.constant_(self.outputs[-1].bias, -2.0)

    def forward(self, features):
        half = self.at_half(features)
        quarter = self.to_quarter(half)
        eighth = self.to_eighth(quarter)
        eighth = eighth + _doubled(self.to_sixteenth(eighth))
        quarter = quarter + _doubled(self.from_eighth(eighth))
        return self.outputs(half + _doubled(self.from_quarter(quarter)))


def loss_of(outputs, labels):
    """Return cross-entropy plus Dice. Dice is taken for each picture, so that small objects count as well as large."""
    odds_of_object, odds_of_shadow = outputs.contiguous().split(4, dim=1)
    labels = functional.pixel_unshuffle(labels[:, None], 2)
    is_known, is_object, is_shadow = (labels != UNKNOWABLE).float(), (labels == OBJECT).float(), labels == SHADOW
    entropy = functional.binary_cross_entropy_with_logits(odds_of_object, is_object, is_known)
    entropy += 0.2 * functional.binary_cross_entropy_with_logits(odds_of_shadow, is_shadow.float(), is_known)
    belief, pixels = odds_of_object.sigmoid() * is_known, (1, 2, 3)
    dice = (2 * (belief * is_object).sum(pixels) + 30) / ((belief + is_object).sum(pixels) + 30)
    return 3 * entropy + 1 - dice.mean()


class Muon(torch.optim.Optimizer):
    """Momentum with orthogonalised steps. PyTorch's own takes only matrices, in a type that is slow on processors."""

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
