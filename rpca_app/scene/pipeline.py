"""The way of a frame: camera → background → foreground → motion.

A clip is read twice. One reader runs a window ahead, watching the view and keeping key frames, from which the
scene is learned. The other follows, and each of its frames is held against what was learned.
"""

from collections.abc import Iterator
from functools import partial

from rpca_app.media.layout import Frame, Layout
from rpca_app.scene.background.fit import fit_exact, fit_photos, fit_sampled
from rpca_app.scene.background.key_frames import KeyFrames, sample_key_frames
from rpca_app.scene.background.panoramic import with_panoramic_backgrounds
from rpca_app.scene.background.rendering import with_backgrounds
from rpca_app.scene.background.visibility import all_visible, find_visibility
from rpca_app.scene.camera.shake import FIXED, steady
from rpca_app.scene.findings import Findings
from rpca_app.scene.foreground.detection import with_blobs
from rpca_app.scene.foreground.outlines import Outliner
from rpca_app.scene.foreground.statistics import learn_statistics
from rpca_app.scene.motion.following import following_tracks, frame_by_frame
from rpca_app.scene.records import FixedView, Separated, Window
from rpca_app.scene.settings import SceneSettings


def learn_windows(
    frames: Iterator[tuple[int, Frame]], layout: Layout, expected: int, settings: SceneSettings, findings: Findings
) -> Iterator[Window]:
    for keys in sample_key_frames(frames, layout, expected, settings, findings.watcher):
        window = Window(keys.span, keys.ends_view, keys.change, _learn_view(keys, settings))
        findings.note_window(window)
        yield window


def _learn_view(keys: KeyFrames, settings: SceneSettings) -> FixedView | None:
    """None if the camera moves: then the scene is learned a few frames at a time, as they are rendered."""
    if settings.photos:
        camera, visibility, fit = FIXED, all_visible(keys), fit_photos
    else:
        if keys.is_moving:
            return None
        camera = steady(keys)
        if camera.pans and settings.camera == "auto":
            return None
        visibility = find_visibility(keys, settings.sensitivity)
        fit = fit_exact if settings.exact else fit_sampled
    background = fit(keys, visibility, settings)
    return FixedView(camera, background, learn_statistics(keys, background, visibility), visibility.never_seen)


def separate_frames(
    frames: Iterator[Frame], windows: Iterator[Window], outliner: Outliner, settings: SceneSettings, findings: Findings
) -> Iterator[Separated]:
    when_moving = partial(
        with_panoramic_backgrounds, layout=outliner.layout, settings=settings, note=findings.note_canvas
    )
    rendered = findings.noting_panoramas(with_backgrounds(frames, windows, when_moving))
    detected = with_blobs(rendered, outliner, settings.sensitivity)
    if settings.per_frame:
        return frame_by_frame(detected, outliner.shape, findings.events)
    return following_tracks(detected, outliner, settings.interval, findings.events)
