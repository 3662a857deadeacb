"""How much memory a run may take, and the window, sample frames and rank that fit in it."""

from rpca_app.errors import InputError
from rpca_app.jobs.options import Options, parse_size
from rpca_app.media.frames.layout import Layout
from rpca_app.media.frames.source import Selection
from rpca_app.media.frames.thinned import Thinned
from rpca_app.runtime.process import available_memory
from rpca_app.scene.background.rendering import batch_size
from rpca_app.scene.geometry.reduced import VISIBILITY_PIXELS
from rpca_app.scene.settings import SAMPLE_FRAMES, SceneSettings, most_rank_for

WINDOW = 3000  # frames
EXACT_WINDOW = 300
QUICK_WINDOW = 1000
FEWEST_SAMPLE_FRAMES = 12
QUICK_SAMPLE_FRAMES = 50
# Fixed, not a share of what is free, so that results do not depend on the machine or its load.
USUAL_BUDGET = 4 << 30
# Room is always left for this many outputs, so that asking for one more does not change the others.
USUAL_PICTURES = 3
# The outputs that take the memory of more than one picture.
PICTURES_OF_OUTPUT = {"panel": 3, "sparse": 3, "noise": 3, "clean": 3, "cutout": 3}
ALWAYS_HELD = 32 << 20  # bytes of frames that are kept in memory, and so decoded only once
MOST_HELD = 384 << 20  # the same for a clip that is nearly all sample frames
# The terms of the estimate, in bytes.
PROGRAM = 300 << 20
PER_REDUCED_FRAME = 40 * VISIBILITY_PIXELS
DECODED_FRAMES = 14
PER_ENCODED_PIXEL = 24
PER_SOLVED_ENTRY = 40


def plan(selection: Selection, options: Options, *, in_memory: bool, thinned: Thinned | None) -> SceneSettings:
    """Return settings that fit in memory, or raise at once with the options that help."""
    layout = (thinned or selection).layout
    frames = (thinned or selection).expected_frames
    limit = available_memory() if options.max_memory is None else parse_size(options.max_memory)
    exact = options.exact or options.photos
    window = options.window or (EXACT_WINDOW if exact else WINDOW)
    if thinned:
        window = max(4, options.window // thinned.stride) if options.window else QUICK_WINDOW
    length = min(window, frames)
    pictures = sum(PICTURES_OF_OUTPUT.get(name, 1) for name in options.frame_outputs)

    if exact or selection.is_one_picture:
        count = length
        fitting = count * (PER_REDUCED_FRAME + layout.frame_bytes + PER_SOLVED_ENTRY * layout.size)
        advice = "use --scale or --gray" if frames == 1 else "use a shorter --window, --scale or --gray"
        advice += ", or leave out --exact" if options.exact else ""
    else:
        budget = limit if options.max_memory is not None else min(limit, USUAL_BUDGET)
        count = _most_sample_frames(layout, length, budget - _streaming(layout, max(pictures, USUAL_PICTURES)))
        count = min(count, usual_sample_frames(options))
        fitting = _sampled(layout, min(count, length))
        advice = "use --scale or --gray"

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
        count,
        most_rank_for(count),
        exact=exact,
        photos=options.photos,
        holds_frames=_can_be_held(frames, layout, room=limit - needed),
    )


def _can_be_held(frames: int, layout: Layout, room: int) -> bool:
    """Tell whether a clip is small, or so short that most of its frames are sample frames in any case."""
    size = frames * layout.frame_bytes
    is_short = frames <= 1.25 * SAMPLE_FRAMES and size <= min(MOST_HELD, room / 2)
    return size <= ALWAYS_HELD or is_short


def usual_sample_frames(options: Options) -> int:
    return QUICK_SAMPLE_FRAMES if options.is_quick else SAMPLE_FRAMES


def memory_warnings(frames: int, settings: SceneSettings, options: Options) -> list[str]:
    usual = min(usual_sample_frames(options), settings.window, frames)
    if settings.sample_frames >= usual:
        return []
    return [
        f"memory allows only {settings.sample_frames} of the usual {usual} sample frames, so the background may be "
        "less clean; raise --max-memory or use --scale"
    ]


def _require(selection: Selection, needed: int, limit: int, allowed: str, advice: str) -> None:
    if needed > limit:
        raise InputError(
            f"{selection.source.name}: needs about {needed / 2**30:.2f} GB of memory "
            f"and {limit / 2**30:.2f} GB {allowed}; {advice}"
        )


def _most_sample_frames(layout: Layout, length: int, room: int) -> int:
    counts = range(SAMPLE_FRAMES, FEWEST_SAMPLE_FRAMES, -1)
    return next((count for count in counts if _sampled(layout, min(count, length)) <= room), FEWEST_SAMPLE_FRAMES)


def _streaming(layout: Layout, pictures: int) -> int:
    """Return the memory for the program, two decoders, the frames in flight, and the encoders."""
    frames = DECODED_FRAMES + 6 * batch_size(layout)
    return PROGRAM + frames * layout.frame_bytes + pictures * PER_ENCODED_PIXEL * layout.width * layout.height


def _sampled(layout: Layout, count: int) -> int:
    """Return the memory for the sample frames, and two windows' models while one fades into the other."""
    model = layout.size * (4 + 2 * most_rank_for(count))
    return count * (layout.frame_bytes + PER_REDUCED_FRAME) + 2 * model + 4 * layout.size
