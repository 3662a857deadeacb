"""How much memory a run may take, and the window, key frames and rank that fit in it."""

from rpca_app.errors import InputError
from rpca_app.jobs.options import Options, parse_size
from rpca_app.media.layout import Layout
from rpca_app.media.source import Selection
from rpca_app.media.thinned import Thinned
from rpca_app.runtime.process import available_memory
from rpca_app.scene.background.key_frames import KEY_FRAMES
from rpca_app.scene.background.rendering import batch_size
from rpca_app.scene.geometry.reduced import VISIBILITY_PIXELS
from rpca_app.scene.settings import SceneSettings, most_rank_for

WINDOW, EXACT_WINDOW, QUICK_WINDOW = 3000, 300, 1000
FEWEST_KEY_FRAMES, QUICK_KEY_FRAMES = 12, 50
# Fixed, not a share of what is free, so that results do not depend on the machine or its load.
USUAL_BUDGET = 4 << 30
# Room is always left for this many outputs, so that asking for one more does not change the others.
USUAL_PICTURES = 3
# The terms of the estimate, in bytes.
PROGRAM = 300 << 20
PER_REDUCED_FRAME = 40 * VISIBILITY_PIXELS
DECODED_FRAMES = 14
PER_ENCODED_PIXEL = 24
PER_SOLVED_ENTRY = 40


def plan(selection: Selection, options: Options, in_memory: bool, thinned: Thinned | None) -> SceneSettings:
    """Raises at once if the run cannot fit, naming the options that help."""
    layout, frames = (thinned or selection).layout, (thinned or selection).expected_frames
    limit = available_memory() if options.max_memory is None else parse_size(options.max_memory)
    exact = options.exact or options.photos
    window = options.window or (EXACT_WINDOW if exact else WINDOW)
    if thinned:
        window = max(4, options.window // thinned.stride) if options.window else QUICK_WINDOW
    length = min(window, frames)
    pictures = sum({"panel": 3, "sparse": 3}.get(name, 1) for name in options.frame_outputs)

    if exact or selection.is_one_picture:
        keys = length
        fitting = keys * (PER_REDUCED_FRAME + layout.frame_bytes + PER_SOLVED_ENTRY * layout.size)
        advice = "use --scale or --gray" if frames == 1 else "use a shorter --window, --scale or --gray"
        advice += ", or leave out --exact" if options.exact else ""
    else:
        budget = limit if options.max_memory is not None else min(limit, USUAL_BUDGET)
        keys = _most_keys(layout, length, budget - _streaming(layout, max(pictures, USUAL_PICTURES)))
        keys = min(keys, usual_key_frames(options))
        fitting, advice = _sampled(layout, min(keys, length)), "use --scale or --gray"

    needed = fitting + _streaming(layout, pictures)
    if thinned:  # a window's frames wait for its model, and the decoder's are of full size
        needed += length * layout.frame_bytes + DECODED_FRAMES * selection.layout.frame_bytes
    _require(
        selection, needed, limit, "is free" if options.max_memory is None else "is allowed by --max-memory", advice
    )
    if in_memory:  # the arrays are the caller's, so they take nothing from the budget
        arrays = 2 * frames * len(options.frame_outputs) * 3 * layout.width * layout.height * layout.dtype.itemsize
        _require(selection, needed + arrays, available_memory(), "is free", f"give an output folder, or {advice}")
    return SceneSettings(
        window,
        keys,
        most_rank_for(keys),
        exact=exact,
        photos=options.photos,
        sensitivity=options.sensitivity,
    )


def usual_key_frames(options: Options) -> int:
    return QUICK_KEY_FRAMES if options.is_quick else KEY_FRAMES


def memory_warnings(frames: int, settings: SceneSettings, options: Options) -> list[str]:
    usual = min(usual_key_frames(options), settings.window, frames)
    if settings.key_frames >= usual:
        return []
    return [
        f"memory allows only {settings.key_frames} of the usual {usual} key frames, so the background may be "
        "less clean; raise --max-memory or use --scale"
    ]


def _require(selection: Selection, needed: int, limit: int, allowed: str, advice: str) -> None:
    if needed > limit:
        raise InputError(
            f"{selection.source.name}: needs about {needed / 2**30:.2f} GB of memory "
            f"and {limit / 2**30:.2f} GB {allowed}; {advice}"
        )


def _most_keys(layout: Layout, length: int, room: int) -> int:
    counts = range(KEY_FRAMES, FEWEST_KEY_FRAMES, -1)
    return next((keys for keys in counts if _sampled(layout, min(keys, length)) <= room), FEWEST_KEY_FRAMES)


def _streaming(layout: Layout, pictures: int) -> int:
    """The program, two decoders, the frames in flight, and the encoders."""
    frames = DECODED_FRAMES + 6 * batch_size(layout)
    return PROGRAM + frames * layout.frame_bytes + pictures * PER_ENCODED_PIXEL * layout.width * layout.height


def _sampled(layout: Layout, keys: int) -> int:
    """The key frames, and two windows' models while one fades into the other."""
    model = layout.size * (4 + 2 * most_rank_for(keys))
    return keys * (layout.frame_bytes + PER_REDUCED_FRAME) + 2 * model + 4 * layout.size
