import numpy as np
from drawn import walker_with_a_shadow

from rpca_app import separate
from rpca_app.scene.foreground import detector


def test_it_tells_an_object_from_its_shadow(monkeypatch):
    (truth, shadow), beliefs, belief_of = walker_with_a_shadow(0.55), [], detector.belief_of
    monkeypatch.setenv("RPCA_APP_THREADS", "1")  # so that the frames come in order
    monkeypatch.setattr(
        detector, "belief_of", lambda *seen, **how: beliefs.append(belief_of(*seen, **how)) or beliefs[-1]
    )
    separate(truth.frames, outputs=[])
    objects, shadows = np.array(beliefs[-len(shadow) :]).swapaxes(0, 1) > 127
    assert objects[truth.mask].mean() > 0.9 > 0.1 > objects[shadow].mean()
    assert shadows[shadow].mean() > 0.7 > 0.1 > shadows[truth.mask].mean()


def test_the_same_frames_give_the_same_masks_on_any_number_of_threads(monkeypatch):
    frames, masks = walker_with_a_shadow(0.55)[0].frames, []
    for threads in ("1", "2", "4"):
        monkeypatch.setenv("RPCA_APP_THREADS", threads)
        masks.append(separate(frames, outputs=["mask"]).mask)
    assert masks[0].any()
    assert all(np.array_equal(masks[0], other) for other in masks[1:])
