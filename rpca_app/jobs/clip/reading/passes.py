"""The two passes over a clip: one runs ahead for the sample frames, and one follows with every frame."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from fractions import Fraction
from typing import NamedTuple

from rpca_app.media.frames.layout import Frame
from rpca_app.media.frames.source import Selection
from rpca_app.media.frames.thinned import Thinned
from rpca_app.runtime.threads import prefetched, shared
from rpca_app.scene.geometry.reduced import MASK_PIXELS, reduced_shape
from rpca_app.scene.settings import SceneSettings

LEAST_RATE = Fraction(37, 5)  # frames a second, where not all are needed: every fourth of 30 or 29.97
FEWEST_QUICK_PIXELS = 50_000
READ_AHEAD_BYTES = 12 << 20
MOST_READ_AHEAD = 128  # frames


class Passes(NamedTuple):
    ahead: Iterator[tuple[int, Frame]]  # each frame with its index
    behind: Iterator[Frame]
    skips: bool  # the pass ahead leaves frames out
    again: Iterator[Frame] | None = None  # which starts only if the camera moves; None if the frames are held


def quick_look(selection: Selection) -> Thinned:
    return Thinned(selection, LEAST_RATE, quick_shape(*selection.layout.shapes[0]))


def quick_shape(height: int, width: int) -> tuple[int, int]:
    """Return the size that masks are worked out at in any case, or a half or a quarter if enough is left."""
    halved = [(height // by, width // by) for by in (2, 4) if height * width >= by * by * FEWEST_QUICK_PIXELS]
    return min([reduced_shape((height, width), MASK_PIXELS), *halved])


@contextmanager
def two_passes(clip: Selection | Thinned, settings: SceneSettings) -> Iterator[Passes]:
    """Open the passes: from two decoders, unless what lies between them can be held."""
    depth = min(MOST_READ_AHEAD, max(2, READ_AHEAD_BYTES // clip.layout.frame_bytes))
    with ExitStack() as stack:

        def opened(frames: Generator[Frame], depth: int) -> Iterator[Frame]:
            return stack.enter_context(closing(prefetched(stack.enter_context(closing(frames)), depth)))

        if isinstance(clip, Thinned) or settings.holds_frames:
            ahead, behind = shared(opened(clip.frames(), depth))
            yield Passes(enumerate(ahead), behind, skips=False)
            return
        behind = stack.enter_context(closing(clip.frames()))
        again = stack.enter_context(closing(clip.frames()))
        if (interval := _interval_ahead(clip, settings)) is None:
            yield Passes(enumerate(opened(clip.frames(), depth)), behind, skips=False, again=again)
        else:
            indexed = ((frame.number - clip.first, frame) for frame in opened(clip.frames(interval), depth))
            yield Passes(indexed, behind, skips=True, again=again)


def _interval_ahead(clip: Selection, settings: SceneSettings) -> Fraction | None:
    """Return the step of a first pass that skips frames, where decoding is dear and sample frames are far apart."""
    source = clip.source
    stride = min(source.rate // LEAST_RATE, min(settings.window, clip.expected_frames) // settings.sample_frames)
    is_large = source.layout.width * source.layout.height > 2 * MASK_PIXELS
    return stride / source.rate if stride > 1 and is_large and source.can_seek else None
