"""The two networks in PyTorch, and their loss."""

from torch import nn
from torch.nn import functional

from rpca_app.scene.foreground import features, motion_features
from scripts.train.labels import OBJECT, SHADOW, UNKNOWABLE

MISS_COST = 1.3  # against that of a false pixel, since a silent miss is the worse fault
NEIGHBOURHOOD = 21  # pixels across, within which those of objects count as one thing's
SMALLEST_OBJECT = 30  # pixels, under which a picture's Dice score counts for less


def _layer(inputs, outputs, size=3, stride=1, dilation=1):
    convolution = nn.Conv2d(inputs, outputs, size, stride, dilation * (size // 2), dilation, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


def _halving(inputs, outputs):
    return nn.Sequential(_layer(inputs, outputs, stride=2), _layer(outputs, outputs))


def _head(inputs, outputs):
    last = nn.Conv2d(inputs, outputs, 1)
    nn.init.constant_(last.bias, -2.0)
    return nn.Sequential(_layer(inputs, inputs), last)


def _doubled(planes):
    return functional.interpolate(planes, scale_factor=2.0)


class MaskNetwork(nn.Module):
    """A U-Net from the halved picture down to a sixteenth. Its 8 outputs are two kinds of log odds in 2x2 blocks."""

    inputs = features.PLANES
    block = 2

    def __init__(self):
        super().__init__()
        self.at_half = nn.Sequential(_layer(self.inputs, 32, size=1), _layer(32, 16, size=1))
        self.to_quarter = _halving(16, 32)
        self.to_eighth = _halving(32, 40)
        self.to_sixteenth = nn.Sequential(_halving(40, 56), _layer(56, 56, dilation=2), _layer(56, 40))
        self.from_eighth = _layer(40, 32)
        self.from_quarter = _layer(32, 16)
        self.outputs = _head(16, 8)

    def forward(self, planes):
        half = self.at_half(planes)
        quarter = self.to_quarter(half)
        eighth = self.to_eighth(quarter)
        eighth = eighth + _doubled(self.to_sixteenth(eighth))
        quarter = quarter + _doubled(self.from_eighth(eighth))
        return self.outputs(half + _doubled(self.from_quarter(quarter)))


class MotionNetwork(nn.Module):
    """A U-Net that sees nearly the whole picture, since only that tells a subject from the parallax around it."""

    inputs = motion_features.PLANES
    block = 1

    def __init__(self):
        super().__init__()
        self.at_cells = nn.Sequential(_layer(self.inputs, 32, size=1), _layer(32, 16, size=1))
        self.to_half = _halving(16, 32)
        self.to_quarter = _halving(32, 48)
        self.to_eighth = _halving(48, 48)
        self.to_sixteenth = nn.Sequential(_halving(48, 48), _layer(48, 48, dilation=2), _layer(48, 48))
        self.from_eighth = _layer(48, 48)
        self.from_quarter = _layer(48, 32)
        self.from_half = _layer(32, 16)
        self.outputs = _head(16, 2)

    def forward(self, planes):
        cells = self.at_cells(planes)
        half = self.to_half(cells)
        quarter = self.to_quarter(half)
        eighth = self.to_eighth(quarter)
        eighth = eighth + _doubled(self.to_sixteenth(eighth))
        quarter = quarter + _doubled(self.from_eighth(eighth))
        half = half + _doubled(self.from_quarter(quarter))
        return self.outputs(cells + _doubled(self.from_half(half)))


def loss_of(outputs, labels, block, least_area=0):
    """Return cross-entropy plus Dice. Dice is taken for each picture, so that small objects count as well as large."""
    odds_of_object, odds_of_shadow = outputs.float().contiguous().split(block**2, dim=1)
    miss_costs = functional.pixel_unshuffle(_miss_costs(labels[:, None] == OBJECT, least_area), block)
    labels = functional.pixel_unshuffle(labels[:, None], block)
    is_known = (labels != UNKNOWABLE).float()
    is_object = (labels == OBJECT).float()
    is_shadow = (labels == SHADOW).float()
    weights = is_known + (miss_costs - 1) * is_object
    entropy = functional.binary_cross_entropy_with_logits(odds_of_object, is_object, weights)
    entropy += 0.2 * functional.binary_cross_entropy_with_logits(odds_of_shadow, is_shadow, is_known)
    return 3 * entropy + 1 - dice(odds_of_object.sigmoid() * is_known, is_object).mean()


def _miss_costs(is_object, least_area):
    """Return what it costs to miss each pixel. A speck costs as much in all as a thing of `least_area` pixels."""
    areas = is_object.float()
    for window in ((NEIGHBOURHOOD, 1), (1, NEIGHBOURHOOD)):
        padding = [side // 2 for side in window]
        areas = functional.avg_pool2d(areas, window, stride=1, padding=padding, divisor_override=1)
    return MISS_COST * (least_area / areas.clamp(min=1)).clamp(min=1)


def dice(belief, is_object):
    """Return each picture's F-measure."""
    pixels = (1, 2, 3)
    shared = (belief * is_object).sum(pixels)
    return (2 * shared + SMALLEST_OBJECT) / ((belief + is_object).sum(pixels) + SMALLEST_OBJECT)
