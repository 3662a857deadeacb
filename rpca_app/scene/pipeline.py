"""The way of a frame: camera → background → foreground → tracking.

A clip is read twice. One reader runs a window ahead, watching the view and keeping key frames, from which the
scene is learned. The other follows, and each of its frames is held against what was learned.
"""

from collections.abc import Iterator
from functools import partial
from itertools import chain

from rpca_app.media.layout import Frame, Layout
from rpca_app.runtime.threads import mapped
from rpca_app.scene.background.fit import fit_exact, fit_photos, fit_sampled
from rpca_app.scene.background.key_frames import KeyFrames, sample_key_frames
from rpca_app.scene.background.panoramic import with_panoramic_backgrounds
from rpca_app.scene.background.rendering import batch_size, with_backgrounds
from rpca_app.scene.background.single_picture import fit_texture
from rpca_app.scene.background.visibility import all_visible, find_visibility
from rpca_app.scene.camera.shake import FIXED, steady
from rpca_app.scene.findings import Findings
from rpca_app.scene.foreground.detector import Detector
from rpca_app.scene.foreground.noise import learn_noise, noise_of_one_picture
from rpca_app.scene.records import FixedView, Rendered, Window
from rpca_app.scene.settings import SceneSettings
from rpca_app.scene.tracking.objects import Separated
from rpca_app.scene.tracking.tracker import FrameByFrame, Tracker


def learn_windows(
    frames: Iterator[tuple[int, Frame]], layout: Layout, expected: int, settings: SceneSettings, findings: Findings
) -> Iterator[Window]:
    for keys in sample_key_frames(frames, layout, expected, settings, findings.watcher):
        window = Window(keys.span, keys.ends_view, keys.change, learn_view(keys, settings))
        findings.note_window(window)
        yield window


def learn_view(keys: KeyFrames, settings: SceneSettings) -> FixedView | None:
    """None if the camera moves: then the scene is learned a few frames at a time, as they are rendered."""
    if settings.photos:
        camera, visibility, fit = FIXED, all_visible(keys), fit_photos
    else:
        if keys.is_moving:
            return None
        camera = steady(keys)
        if camera.pans and settings.camera == "auto":
            return None
        visibility = find_visibility(keys)
        fit = fit_exact if settings.exact else fit_sampled
    background = fit(keys, visibility, settings)
    return FixedView(camera, background, learn_noise(keys, background, visibility), visibility.never_seen)


def separate_frames(
    frames: Iterator[Frame], windows: Iterator[Window], layout: Layout, settings: SceneSettings, findings: Findings
) -> Iterator[Separated]:
    when_moving = partial(with_panoramic_backgrounds, layout=layout, settings=settings, note=findings.note_canvas)
    rendered = chain.from_iterable(findings.noting_panoramas(with_backgrounds(frames, windows, when_moving)))
    detector = Detector(layout, settings)
    gathered = ((part, detector.gather(part)) for part in rendered)
    tracker = (
        FrameByFrame(layout, findings.events)
        if settings.per_frame
        else Tracker(layout, settings.interval, findings.events)
    )
    yield from map(tracker.apply, mapped(lambda pair: detector.detect(*pair), gathered, depth=batch_size(layout)))
    tracker.finish()


def separate_picture(frame: Frame, layout: Layout, settings: SceneSettings, findings: Findings) -> Separated:
    """Return the defects of a single picture, whose background is its regular texture."""
    texture = fit_texture(frame.samples, layout, settings.solver)
    findings.solves = texture.solves
    if findings.on_plate is not None:
        findings.on_plate(texture.samples, layout)
    part = Rendered(frame, texture.samples, texture.level, noise_of_one_picture(frame.samples, texture.samples, layout))
    return FrameByFrame(layout, findings.events).apply(Detector(layout, settings).apply(part))
