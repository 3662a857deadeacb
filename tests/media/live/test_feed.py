import math
import os
import sys
import threading
import time
from itertools import pairwise

import cv2
import numpy as np
import pytest
from commands import wait_for

from rpca_app import InputError
from rpca_app.media.live.address import parse_source
from rpca_app.media.live.clock import StreamClock
from rpca_app.media.live.feed import MOST_QUEUED, Arrival, Feed
from rpca_app.media.live.pipe import start_reading


@pytest.mark.skipif(sys.platform == "win32", reason="uses a named pipe")
@pytest.mark.parametrize(("rate", "is_live"), [(1000, True), (10, False)], ids=["a camera", "a file"])
def test_frames_that_nobody_takes_are_skipped_unless_they_can_wait(rate, is_live, tmp_path):
    def send():
        with (tmp_path / "pipe").open("wb", 0) as pipe:
            pipe.write(f"YUV4MPEG2 W16 H16 F{rate}:1 Cmono\n".encode())
            for _ in range(300):
                pipe.write(b"FRAME\n" + bytes(256))
                time.sleep(is_live / rate)

    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=send, daemon=True).start()
    feed = Feed(parse_source(str(tmp_path / "pipe")), None)
    if is_live:
        wait_for(lambda: feed.skipped == 300 - MOST_QUEUED, 30)
    taken = 0
    while isinstance(feed.take(30), Arrival):
        taken += 1
    assert (taken, feed.skipped) == ((MOST_QUEUED, 300 - MOST_QUEUED) if is_live else (300, 0))


@pytest.mark.parametrize("pace", [0.9, 1, 1.0001])
def test_times_follow_this_machines_clock_through_drift_and_a_restart_of_the_timestamps(pace):
    clock = StreamClock()
    times = [clock.time_of(pace * (second % 50_000), 1000 + second) for second in range(86_400)]
    assert all(later > earlier for earlier, later in pairwise(times))
    assert max(abs(time - 1000 - second) for second, time in enumerate(times)) < (3.2 if pace < 1 else 0.01)


@pytest.mark.parametrize(
    ("text", "shown", "password"),
    [
        ("rtsp://admin:p@ssw#rd@cam:8554/a/b?x=1", "rtsp://cam:8554/a/b", "p@ssw#rd"),
        ("RTSP://admin:a%40b@[::1]/", "rtsp://[::1]/", "a@b"),
        ("rtsp://cam/user=admin&password=secret&channel=1", "rtsp://cam", ""),
        ("http://cam/video.cgi?pwd=secret", "http://cam/video.cgi", ""),
    ],
)
def test_an_address_is_shown_without_its_secrets(text, shown, password):
    source = parse_source(text)
    assert (source.shown, source.password) == (shown, password)
    assert "secret" not in repr(source)


@pytest.mark.parametrize("text", ["http://cam/v?pwd=secret&user=me@example.com", "rtsp://a:secret@192.168..20/"])
def test_an_address_that_would_have_to_be_guessed_is_refused(text):
    with pytest.raises(InputError) as refusal:
        parse_source(text)
    assert "secret" not in str(refusal.value)


def test_a_recorders_channels_are_cameras_of_their_own():
    assert parse_source("rtsp://nvr:8554/cam?channel=2&pwd=x").camera == "nvr_8554_cam_2"


def test_a_backlog_shows_as_a_lead_which_only_a_file_goes_on_gaining():
    camera, file = StreamClock(), StreamClock()
    for number in range(200):  # at ten a second, of which the first eight seconds' come at once
        time = camera.time_of(number / 10, 1000 + max(8, number / 10))
        file.time_of(number / 10, 1000 + number / 40)
    assert time - camera.lead == pytest.approx(1019.9, abs=0.02)
    assert (camera.keeps_pace, file.keeps_pace) == (True, False)


@pytest.mark.skipif(sys.platform == "win32", reason="uses a named pipe")
@pytest.mark.parametrize(("rate", "expected"), [(8, 8), (40, 40), (math.inf, 25)], ids=["slow", "fast", "a file"])
def test_bare_pictures_are_timed_by_their_pace_even_if_they_are_taken_late(rate, expected, tmp_path):
    jpeg = cv2.imencode(".jpg", np.random.default_rng(0).integers(0, 255, (48, 64), np.uint8))[1].tobytes()
    os.mkfifo(tmp_path / "pipe")
    source = parse_source(str(tmp_path / "pipe"))
    reader = start_reading(source)
    with (tmp_path / "pipe").open("wb", 0) as pipe:
        began = time.time()
        for number in range(3 * expected):
            time.sleep(max(0, began + number / rate - time.time()))
            pipe.write(jpeg)
    feed, arrivals = Feed(source, None, reader), []
    while isinstance(arrival := feed.take(30), Arrival):
        arrivals.append(arrival)
    assert len(arrivals) == 3 * expected
    assert arrivals[-1].time - arrivals[0].time == pytest.approx(3, abs=0.6)
    assert arrivals[-1].time - arrivals[-1].lead == pytest.approx(began + 3 * expected / rate, abs=0.6)
