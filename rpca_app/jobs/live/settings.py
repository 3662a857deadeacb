"""From the user's options to the settings of a live scene."""

import math

from rpca_app.jobs.clip.analysis import SMALLEST_TRACKED
from rpca_app.jobs.clip.reading.regions import area_to_watch
from rpca_app.jobs.options import SOLVER_OPTIONS, Options
from rpca_app.media.frames.layout import Layout
from rpca_app.scene.settings import SceneSettings, most_rank_for

LIVE_OPTIONS = (
    *("fps", "window", "sensitivity", "min_area", "roi", "ignore", "min_duration", "merge_gap"),
    *SOLVER_OPTIONS,
)
WINDOW_SECONDS = 40  # so that someone who waits stays an object, and a parked car joins the scene within a minute
SAMPLE_FRAMES = 40


def live_settings(
    options: Options, name: str, given: tuple[int, int], judged: Layout, interval: float
) -> SceneSettings:
    """Return the settings for frames of `judged`, made from frames of the shape `given` at `interval` seconds."""
    pixels = given[0] * given[1]
    min_area = math.ceil(SMALLEST_TRACKED * pixels) if options.min_area is None else options.min_area
    return SceneSettings(
        window=options.window or max(SAMPLE_FRAMES, round(WINDOW_SECONDS / interval)),
        sample_frames=SAMPLE_FRAMES,
        most_rank=most_rank_for(SAMPLE_FRAMES),
        sensitivity=options.sensitivity,
        min_area=round(min_area * judged.width * judged.height / pixels),
        watched=area_to_watch(options, name, given, judged.shapes[0]),
        interval=interval,
        min_duration=options.min_duration,
        merge_gap=options.merge_gap,
        solver=options.solver,
    )
