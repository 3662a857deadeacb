"""Figures: shapes with surfaces that move with their limbs."""

import cv2
import numpy as np

from scripts.drawing.shapes import ARTICULATED, SHAPES, block, person
from scripts.drawing.textures import colour, f32, field, log_uniform, miniature, pick, texture, trim

SUPERSAMPLING = 2
# How a figure is coloured, and how often. A dark one is the scene's colour dimmed, much as a shadow is.
COLOURINGS = {"own": 0.42, "camouflaged": 0.11, "dark": 0.17, "one colour": 0.07, "marked": 0.14, "standing out": 0.09}
FAINT_CONTRAST = (5, 25)  # grey levels, of a figure that is all of one faint shade


class Figure:
    """A thing `size` pixels across, whose poses are RGBA pictures with the colour already multiplied by alpha."""

    def __init__(self, rng, size, around, shape=None, colouring=None, poses=6):
        """`around` is the colour of the scene near it, or the glow of a warm one. A stride has `poses`."""
        self.size = max(3, round(size))
        self._shape = shape or pick(rng, SHAPES)
        self._seed = rng.integers(1 << 32)
        self._pose_count = poses if self._shape in ARTICULATED else 1
        self._poses = {}
        self._is_mirrored = rng.random() < 0.5
        self._squeeze = (1, rng.uniform(0.45, 1) if rng.random() < 0.4 and self._shape is not person else 1)
        self._resting = self._parts(0)
        self._surfaces = self._painted(rng, around, colouring or pick(rng, COLOURINGS))

    def pose(self, strides):
        index = int(strides * self._pose_count) % self._pose_count
        if index not in self._poses:
            self._poses[index] = self._drawn(2 * np.pi * index / self._pose_count)
        return self._poses[index]

    def _parts(self, phase):
        """Return the parts with their outlines in pixels."""
        parts = self._shape(np.random.default_rng(self._seed), phase)
        return [part._replace(outline=(part.outline * self._squeeze + 1) * self.size / 2) for part in parts]

    def _painted(self, rng, around, colouring):
        square = (self.size, self.size)
        if colouring == "warm":
            shades = (1 + rng.normal(0, 0.1) + 0.05 * field(rng, square, self.size / 6 + 1) for _ in range(4))
            return [(around * shade[..., None]).astype(f32) for shade in shades]
        if colouring == "faint":
            return [np.full((*square, 3), around + rng.choice([-1, 1]) * log_uniform(rng, *FAINT_CONTRAST), f32)] * 4
        if colouring == "pale":
            return [np.full((*square, 3), rng.uniform(170, 250) + rng.normal(0, 6, 3), f32)] * 4
        if colouring == "plain":
            return [np.full((*square, 3), around + rng.normal(0, 12), f32)] * 4
        colours = _colours(rng, around, colouring)
        if self._shape is block and rng.random() < 0.6:
            return [np.full((*square, 3), colours[0], f32)]
        if colouring in ("marked", "standing out"):
            return [_markings(rng, self.size, around, colouring == "standing out")] * 4
        folds = 1 + rng.uniform(0, 0.25) * field(rng, square, max(1.5, self.size / 10), log_uniform(rng, 0.4, 2))
        shades = folds[..., None] * (trim(rng, self.size) if rng.random() < 0.5 else 1)
        return [(texture(rng, square, base) * shades).clip(0, 290).astype(f32) for base in colours]

    def _drawn(self, phase):
        pose = np.zeros((self.size, self.size, 4), f32)
        for part, resting in zip(self._parts(phase), self._resting, strict=True):
            left, top = np.maximum(part.outline.min(axis=0), 0).astype(int)
            right, bottom = np.minimum(part.outline.max(axis=0) + 1, self.size).astype(int)
            if right <= left or bottom <= top:
                continue
            outline = part.outline - (left, top)
            size = (int(right - left), int(bottom - top))
            to_resting = np.linalg.lstsq(np.column_stack([outline, np.ones(len(outline))]), resting.outline)[0].T
            flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
            surface = cv2.warpAffine(self._surfaces[part.surface], to_resting, size, None, flags, cv2.BORDER_REFLECT)
            under = pose[top:bottom, left:right]
            under += (cv2.cvtColor(surface, cv2.COLOR_RGB2RGBA) - under) * _coverage(outline, size)[..., None]
        return cv2.flip(pose, 1) if self._is_mirrored else pose


def _markings(rng, side, around, stands_out):
    """Return a surface full of detail. One that stands out is brighter or darker than the scene nearly all over."""
    if rng.random() < 0.7:
        markings = miniature(rng, side)
    else:
        markings = texture(rng, (side, side), colour(rng, 0.1)) * trim(rng, side)
    if stands_out:
        contrast = rng.uniform(30, 110)
        is_brighter = rng.uniform(contrast - 20, 275 - contrast) > around.mean()
        level = around + (contrast if is_brighter else -contrast)
        markings = level + rng.uniform(0.2, 0.9) * (markings - markings.mean(axis=(0, 1)))
    return np.ascontiguousarray(markings.clip(0, 280), f32)


def _colours(rng, around, colouring):
    if colouring == "dark":
        dimmed = around * rng.uniform(0.08, 0.7)
        return [(dimmed * rng.lognormal(0, 0.3) + rng.normal(0, 2, 3)).clip(0).astype(f32) for _ in range(4)]
    if colouring == "black":
        return [colour(rng, 1) * f32(rng.uniform(0.4, 1)) for _ in range(4)]
    if colouring == "one colour":
        base = colour(rng, 0.2)
        return [base * f32(rng.uniform(0.85, 1.15)) for _ in range(4)]
    colours = [colour(rng, 0.3), colour(rng, 0.5), colour(rng, 0.1), colour(rng, 0.9)]
    for index in range(len(colours)):
        if colouring == "camouflaged" or rng.random() < 0.1:
            colours[index] = (around * rng.uniform(0.55, 1.35) + rng.normal(0, 3, 3)).astype(f32)
    return colours


def _coverage(outline, size):
    fine = np.zeros((SUPERSAMPLING * size[1], SUPERSAMPLING * size[0]), f32)
    cv2.fillPoly(fine, [np.rint((SUPERSAMPLING * outline - 0.5) * 16).astype(np.int32)], 1, shift=4)
    return cv2.resize(fine, size, interpolation=cv2.INTER_AREA)
