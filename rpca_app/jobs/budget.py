"""How much memory a run may take, and the window, key frames and rank that fit in it."""

from rpca_app.errors import InputError
from rpca_app.jobs.options import Options, parse_size
from rpca_app.media.layout import Layout
from rpca_app.media.source import Selection
from rpca_app.process import available_memory
from rpca_app.scene.analysis import SURVEY_PIXELS
from rpca_app.scene.settings import SceneSettings
from rpca_app.scene.windows import KEY_FRAMES, batch_size

WINDOW, EXACT_WINDOW = 3000, 300
FEWEST_KEY_FRAMES = 12
MOST_RANK = 16
# Fixed, not a share of what is free, so that results do not depend on the machine or its load.
USUAL_BUDGET = 4 << 30
# The terms of the estimate, in bytes.
PROGRAM = 300 << 20
PER_SURVEYED_FRAME = 40 * SURVEY_PIXELS
PER_ENCODED_PIXEL = 24
PER_SOLVED_ENTRY = 40


def plan(selection: Selection, options: Options, in_memory: bool) -> SceneSettings:
    """Raises at once if the run cannot fit, naming the options that help."""
    name, layout, frames = selection.source.name, selection.layout, selection.expected_frames
    limit = available_memory() if options.max_memory is None else parse_size(options.max_memory)
    exact = options.exact or options.photos
    window = options.window or (EXACT_WINDOW if exact else WINDOW)
    fixed = _streaming(layout, options)
    if in_memory:
        fixed += 2 * frames * len(options.outputs) * 3 * layout.width * layout.height * layout.dtype.itemsize

    if exact or selection.is_one_picture:
        keys = min(window, frames)
        needed = fixed + keys * (PER_SURVEYED_FRAME + layout.frame_bytes + PER_SOLVED_ENTRY * layout.size)
        advice = "use --scale or --gray" if frames == 1 else "use a shorter --window, --scale or --gray"
        advice += ", or leave out --exact" if options.exact else ""
    else:
        budget = limit if options.max_memory is not None else min(limit, USUAL_BUDGET)
        keys = KEY_FRAMES
        while keys > FEWEST_KEY_FRAMES and fixed + _sampled(layout, min(keys, frames, window)) > budget:
            keys -= 1
        needed, advice = fixed + _sampled(layout, min(keys, frames, window)), "use --scale or --gray"
    if needed > limit:
        advice = f"give an output folder, or {advice}" if in_memory else advice
        allowed = "is free" if options.max_memory is None else "is allowed by --max-memory"
        raise InputError(
            f"{name}: needs about {needed / 2**30:.2f} GB of memory and {limit / 2**30:.2f} GB {allowed}; {advice}"
        )
    return SceneSettings(window, keys, _most_rank(keys), exact, options.photos, options.sensitivity, options.solver)


def _most_rank(keys: int) -> int:
    return min(MOST_RANK, max(2, keys // 4))


def _streaming(layout: Layout, options: Options) -> int:
    """The program, two decoders, the frames in flight, and the encoders."""
    pictures = sum({"panel": 3, "sparse": 3}.get(name, 1) for name in options.outputs)
    frames = 14 + 6 * batch_size(layout)
    return PROGRAM + frames * layout.frame_bytes + pictures * PER_ENCODED_PIXEL * layout.width * layout.height


def _sampled(layout: Layout, keys: int) -> int:
    """The key frames, and two windows' models while one fades into the other."""
    model = layout.size * (4 + 2 * _most_rank(keys))
    return keys * (layout.frame_bytes + PER_SURVEYED_FRAME) + 2 * model + 4 * layout.size
