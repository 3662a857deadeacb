"""The foreground stage: the blobs in each frame, found on reduced pictures and outlined at full size."""

import threading
from collections.abc import Iterator
from itertools import chain

import numpy as np

from rpca_app.media.layout import Frame, Layout
from rpca_app.scene.background.rendering import batch_size
from rpca_app.scene.background.single_picture import Texture
from rpca_app.scene.foreground.edges import FullSize
from rpca_app.scene.foreground.evidence import Backdrop, gather_evidence
from rpca_app.scene.foreground.masks import soft_mask
from rpca_app.scene.foreground.outlines import Outliner
from rpca_app.scene.foreground.statistics import statistics_of_one_picture
from rpca_app.scene.records import Detected, Rendered
from rpca_app.scene.reduced import MASK_PIXELS, reduce, reduced_shape
from rpca_app.threads import mapped


def with_blobs(batches: Iterator[list[Rendered]], outliner: Outliner, sensitivity: float) -> Iterator[Detected]:
    last = threading.local()  # frames in a row mostly share their background

    def detect(part: Rendered) -> Detected:
        variance = part.usual.variance
        if getattr(last, "background", None) is not part.background:
            last.background = part.background
            last.backdrop = Backdrop.of(reduce(part.background, outliner.layout, variance.shape[1:]))
        picture = reduce(part.frame.samples, outliner.layout, variance.shape[1:])
        evidence = gather_evidence(picture, last.backdrop, variance)
        if part.gate is not None:
            np.multiply(evidence.score, part.gate, out=evidence.score)
        soft = soft_mask(evidence, part.usual, sensitivity) if part.is_judged else None
        blobs = outliner.blobs(soft, evidence, FullSize.of(part.frame.samples, part.background, outliner.layout))
        return Detected(part.frame, part.background, part.level, blobs, evidence.contrast, part.ends_view, part.step)

    yield from mapped(detect, chain.from_iterable(batches), depth=batch_size(outliner.layout))


def with_defects(frame: Frame, texture: Texture, layout: Layout, outliner: Outliner, sensitivity: float) -> Detected:
    """The same for a single picture, whose background is its regular texture."""
    shape = reduced_shape(layout.shapes[0], MASK_PIXELS)
    picture, scene = (reduce(samples, layout, shape) for samples in (frame.samples, texture.samples))
    usual = statistics_of_one_picture(picture, scene)
    evidence = gather_evidence(picture, Backdrop.of(scene), usual.variance)
    blobs = outliner.blobs(
        soft_mask(evidence, usual, sensitivity), evidence, FullSize.of(frame.samples, texture.samples, layout)
    )
    return Detected(frame, texture.samples, texture.level, blobs, evidence.contrast, ends_view=True)
