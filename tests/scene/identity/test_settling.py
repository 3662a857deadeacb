"""Identity from masks that are given, so that the faults of real masks can be drawn."""

import cv2
import numpy as np

from rpca_app.scene.foreground.outlines import Patch
from rpca_app.scene.geometry.boxes import Box
from rpca_app.scene.identity.census import Census
from rpca_app.scene.identity.joining import View
from rpca_app.scene.identity.overlaps import OverlapLinker
from rpca_app.scene.identity.settling import SEEN, settled
from rpca_app.scene.identity.sightings import bodies_of, sighting_of
from rpca_app.scene.identity.stretches import MOMENT, Stretch

VIEW = View(400, 200, interval=0.04)
PICTURE = np.zeros((1, VIEW.height, VIEW.width), np.float32)


def listed(frames, boxes_at):
    """The places of each listed track. `boxes_at` gives a frame's mask, as left, top, width and height."""
    linker = OverlapLinker()
    sightings = []
    for frame in range(frames):
        mask = np.zeros(PICTURE.shape[1:], np.uint8)
        for box in boxes_at(frame):
            cv2.rectangle(mask, np.rint(box).astype(int), 255, -1)
        box = Box.around(mask)
        bodies = bodies_of(Patch(box, mask[box.region], cv2.countNonZero(mask))) if mask.any() else []
        sightings.append(linker.apply(bodies, [sighting_of(body, 0, PICTURE, (1, 1)) for body in bodies]))
    tracks = settled(sightings, VIEW)
    moments = np.array([(frame, frame * VIEW.interval, False) for frame in range(frames)], MOMENT)
    census = Census(lists_clutter=False)
    census.add([Stretch.of(key, track, range(frames), moments) for key, track in enumerate(tracks)])
    return [tracks[life.key].places for (life,) in census.tracks(None)]


def test_one_whose_head_comes_off_is_not_taken_for_a_part_of_a_larger_neighbour():
    def boxes_at(frame):
        left = 20 + 2 * frame
        neck = [] if frame % 6 < 2 else [(left + 56, 68, 6, 6)]
        return [(left, 50, 40, 90), (left + 54, 58, 10, 10), *neck, (left + 48, 72, 36, 66)]

    tracks = listed(100, boxes_at)
    assert [len(places) for places in tracks] == [100, 100]
    assert all((places["kind"] == SEEN).all() for places in tracks)


def test_scraps_that_a_walker_runs_into_make_no_group_of_him():
    def boxes_at(frame):
        left = 10 + 4 * frame
        scraps = [(place, 100, 3, 3) for place in range(70, 400, 45) if place > left + 10]
        return [(left, 60, 24, 60), *scraps]

    (places,) = listed(85, boxes_at)
    assert len(places) == 85
    assert (places["kind"] == SEEN).all()


def test_two_that_touch_far_away_and_part_as_they_grow_are_each_seen_alone_again():
    def boxes_at(frame):
        side = 10 + 0.2 * frame
        gap = 0.6 * max(0, abs(frame - 110) - 15)
        middle = 100 + frame
        others = [(10 + frame, 150, 44, 44)]  # of the size that the two come to
        return [(middle - gap / 2 - side, 40, side + 1, side), (middle + gap / 2, 40, side, side), *others]

    tracks = listed(200, boxes_at)
    assert [len(places) for places in tracks] == [200, 200, 200]
    assert all((places["kind"][140:] == SEEN).all() for places in tracks)


def test_a_slow_thing_in_a_clip_of_under_a_second_is_not_too_brief():
    (places,) = listed(20, lambda frame: [(50 + frame, 80, 20, 20)])
    assert len(places) == 20


def test_a_dart_that_the_mask_shows_only_scraps_of_does_not_end_a_track():
    lefts = np.interp(np.arange(240) % 80, [0, 37, 40, 77, 80], [100, 100, 126, 126, 100])

    def boxes_at(frame):
        is_lost = frame in (118, 119, 158, 159)
        return [(lefts[frame], 82 + 7 * (frame % 2), 2, 2) if is_lost else (lefts[frame], 80, 5, 14)]

    (places,) = listed(240, boxes_at)
    assert np.abs(places["centre"].real - lefts - 2).max() < 4


def carried(frame):
    """One that walks under another, goes wherever that goes, and leaves it on a new course."""
    left = np.interp(frame, [0, 40, 160, 200], [60, 60, 300, 300])
    offset = np.interp(frame, [30, 40, 160, 170], [50, 0, 0, 50])
    return [(left, 60, 16, 16), (left, 60 + offset, 16, 16)]


def test_one_that_lies_under_another_and_is_carried_far_keeps_its_number():
    assert [len(places) for places in listed(200, carried)] == [200, 200]


def test_one_that_lies_under_another_at_the_edge_may_have_left():
    def boxes_at(frame):
        lift = np.interp(frame, [60, 90, 110, 140], [0, 60, 60, 0])
        return [(left, top - lift, *sides) for left, top, *sides in carried(frame)]

    assert len(listed(200, boxes_at)) == 3
