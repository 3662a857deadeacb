"""The way of a frame: camera → background → foreground → motion.

A clip is read twice. One reader runs a window ahead and keeps key frames, from which `fit_window` learns the
scene. The other follows, and `separate_frames` holds each of its frames against what was learned.
"""

from collections.abc import Iterator

from rpca_app.media.layout import Frame
from rpca_app.scene.background.fit import fit_exact, fit_photos, fit_sampled
from rpca_app.scene.background.key_frames import KeyFrames
from rpca_app.scene.background.rendering import with_backgrounds
from rpca_app.scene.background.visibility import all_visible, find_visibility
from rpca_app.scene.camera.shake import FIXED, steady
from rpca_app.scene.foreground.detection import with_blobs
from rpca_app.scene.foreground.outlines import Outliner
from rpca_app.scene.foreground.statistics import learn_statistics
from rpca_app.scene.motion.events import EventFinder
from rpca_app.scene.motion.following import following_tracks, frame_by_frame
from rpca_app.scene.records import Separated, Window
from rpca_app.scene.settings import SceneSettings


def fit_window(keys: KeyFrames, settings: SceneSettings) -> Window:
    if settings.photos:
        camera, visibility, fit = FIXED, all_visible(keys), fit_photos
    else:
        camera = steady(keys)
        visibility = find_visibility(keys, settings.sensitivity)
        fit = fit_exact if settings.exact else fit_sampled
    background = fit(keys, visibility, settings)
    statistics = learn_statistics(keys, background, visibility)
    return Window(keys.span, keys.ends_view, keys.change, camera, background, statistics, visibility.never_seen)


def separate_frames(
    frames: Iterator[Frame], windows: Iterator[Window], outliner: Outliner, events: EventFinder, settings: SceneSettings
) -> Iterator[Separated]:
    rendered = with_backgrounds(frames, windows)
    detected = with_blobs(rendered, outliner, settings.sensitivity)
    if settings.per_frame:
        return frame_by_frame(detected, outliner.shape, events)
    return following_tracks(detected, outliner, settings.interval, events)
