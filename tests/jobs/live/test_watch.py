import base64
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from datetime import datetime

import cv2
import numpy as np
import pytest
from cameras import PASSWORD, USER, Camera, Watching, free_port, http_server, needs_mediamtx, rtsp_server
from commands import snapshot, wait_for
from drawn import YARD, Recording, passer_by, walking
from footage import read_video
from night import listed

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses signals and pipes")


def seconds_of(text):
    return datetime.fromisoformat(text).timestamp()


def has_visitor(frames):
    return (np.abs(frames.astype(int) - (40, 60, 170)).sum(axis=3) < 50).sum(axis=(1, 2)) > 50


@needs_mediamtx
def test_a_camera_that_starts_late_drops_changes_size_and_stalls(tmp_path):
    port, review = free_port(), tmp_path / "review"
    with Watching(f"rtsp://{USER}:{PASSWORD}@127.0.0.1:{port}/door", "-o", review, "--name", "door") as watch:
        watch.says("refused; waiting for it")
        with rtsp_server(tmp_path, port):
            camera = Camera(port)
            watch.says("watching 240x180 as door")
            time.sleep(2.5)
            first = camera.visit()
            assert seconds_of(watch.announces("start", 1)["time"]) == pytest.approx(first, abs=1.5)
            ended = watch.announces("end", 1)
            camera.close()
            watch.says("waiting for it", 2)
            camera = Camera(port, (320, 240))
            watch.says("watching 320x240")
            camera.is_stalled = True
            watch.says("nothing came in time")
            camera.is_stalled = False
            watch.says("it is back", 2)
            time.sleep(1.5)
            second = camera.visit()
            watch.announces("start", 2)
            watch.process.send_signal(signal.SIGTERM)  # in the middle of that event
            assert watch.wait() == -signal.SIGTERM
            camera.close()
    assert [record["type"] for record in watch.records] == ["start", "end"] * 2
    assert ended["duration"] == pytest.approx(3, abs=0.5)
    visible = has_visitor(read_video(ended["clip"])[0])
    assert not visible[:15].any() and visible.sum() >= 25 and not visible[-10:].any()
    rows = listed(review)
    assert [seconds_of(row["time_with_offset"]) for row in rows] == pytest.approx([first, second], abs=1.5)
    assert all((review / row[kind]).is_file() for row in rows for kind in ("clip", "thumbnail"))
    assert "door: there is no recording from" in (review / "index.html").read_text()
    everything = repr((snapshot(review), watch.lines, watch.records))
    assert "s3cr3t" not in everything


@needs_mediamtx
def test_a_wrong_password_is_refused_without_being_repeated(tmp_path):
    port = free_port()
    with rtsp_server(tmp_path, port):
        camera = Camera(port)
        with Watching(f"rtsp://{USER}:wr0ng@127.0.0.1:{port}/door", "-o", tmp_path / "review", "-q") as watch:
            assert watch.wait() == 1
        camera.close()
    assert "refuses the user name or the password" in watch.lines[-1]
    assert "wr0ng" not in repr(watch.lines)


@pytest.fixture
def two_visits(tmp_path):
    """The second keeps to the top of the picture."""

    def draw(time):
        return walking(passer_by(YARD, time, 3), time, [12, 15], [8, 232], y=30)

    return Recording(draw, 20, []).write(tmp_path / "two.ts")


def test_a_pipe_takes_a_cameras_settings_and_a_scan_goes_on_in_its_folder(two_visits, tmp_path, cli):
    (tmp_path / "cameras.toml").write_text('jobs = 1\n[yard]\nignore = "0,0,240,60"\n')
    options = ("-o", tmp_path / "review", "--config", tmp_path / "cameras.toml", "-q")
    with two_visits.open("rb") as file, Watching("-", "--name", "yard", *options, stdin=file) as watch:
        assert (watch.wait(), watch.lines) == (0, [])
    start, end = watch.records
    assert (start["camera"], end["duration"], end["y"]) == ("yard", pytest.approx(3, abs=0.3), pytest.approx(90, abs=6))
    before = listed(tmp_path / "review")
    assert cli("scan", two_visits, "-o", "review").status == 0
    assert [row for row in listed(tmp_path / "review") if row["camera"] == "yard"] == before != []


def test_a_kill_loses_no_event_whose_end_was_announced(two_visits, tmp_path):
    review = tmp_path / "review"
    with Watching("-", "-o", review, stdin=subprocess.PIPE) as watch:
        watch.process.stdin.buffer.write(two_visits.read_bytes())
        watch.process.stdin.flush()
        watch.announces("end", 2)
    with Watching(f"http://127.0.0.1:{free_port()}/", "-o", review) as again:
        again.says("waiting for it")
    assert [round(float(row["duration"])) for row in listed(review)] == [3, 3]


def test_a_pipe_that_begins_with_a_backlog_is_not_dated_ahead(tmp_path):
    with Watching("-", "-o", tmp_path, stdin=subprocess.PIPE) as watch:
        began, pipe = time.time() - 20, watch.process.stdin.buffer
        pipe.write(b"YUV4MPEG2 W240 H180 F10:1 Cmono\n")
        for number in range(260):
            time.sleep(max(0, began + number / 10 - time.time()))
            pipe.write(b"FRAME\n" + passer_by(YARD, number / 10, 22)[..., 0].astype(np.uint8).tobytes())
            pipe.flush()
        pipe.close()
        assert watch.wait() == 0
    assert [seconds_of(record["time"]) - began for record in watch.records] == pytest.approx([22, 22], abs=0.7)
    assert not any("skipped" in line for line in watch.lines)


def test_motion_jpeg_over_http_with_the_password_from_the_environment(tmp_path):
    visit = [np.inf]

    def answer(request):
        if request.headers["Authorization"] != "Basic " + base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode():
            request.wfile.write(b'HTTP/1.0 401 No\r\nWWW-Authenticate: Basic realm="camera"\r\n\r\n')
            return
        request.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace; boundary=frame\r\n\r\n")
        while True:
            jpeg = cv2.imencode(".jpg", cv2.convertScaleAbs(passer_by(YARD, time.time(), visit[0])))[1].tobytes()
            heading = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n"
            request.wfile.write(heading.encode() + jpeg + b"\r\n")
            time.sleep(0.1)

    with http_server(answer) as server:
        address = f"http://{USER}@127.0.0.1:{server.server_port}/video?token=t0k3n"
        with Watching(address, "-o", tmp_path, env=os.environ | {"RPCA_APP_PASSWORD": PASSWORD}) as watch:
            watch.says("watching 240x180 as 127.0.0.1_")
            visit[0] = time.time() + 1.5
            assert watch.announces("end", 1)["duration"] == pytest.approx(3, abs=0.8)
            wait_for(lambda: (tmp_path / "events.csv").exists() and len(listed(tmp_path)) == 1)
    assert "t0k3n" not in repr((snapshot(tmp_path), watch.lines))


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ("302 Found\r\nLocation: {}\r\n\r\n", "redirects"),
        ("200 OK\r\n\r\n#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{}\n#EXT-X-ENDLIST\n", "playlist"),
    ],
    ids=["a redirection", "a playlist"],
)
def test_it_opens_nothing_that_an_http_source_names(reply, cause, cli):
    def answer(request):
        request.wfile.write(f"HTTP/1.0 {reply}".format(f"http://127.0.0.1:{server.server_port}/other.ts").encode())

    with http_server(answer) as server:
        cli("watch", f"http://127.0.0.1:{server.server_port}/a.m3u8", "-o", "review").assert_refused(cause)
    assert server.asked == ["/a.m3u8"]


def test_it_does_not_follow_an_rtsp_redirection(cli):
    def redirect():
        with camera.accept()[0] as connection:
            connection.recv(4096)
            place = f"rtsp://127.0.0.1:{other.getsockname()[1]}/"
            connection.sendall(f"RTSP/1.0 302 Moved\r\nCSeq: 1\r\nLocation: {place}\r\n\r\n".encode())

    with socket.create_server(("127.0.0.1", 0)) as camera, socket.create_server(("127.0.0.1", 0)) as other:
        threading.Thread(target=redirect, daemon=True).start()
        cli("watch", f"rtsp://127.0.0.1:{camera.getsockname()[1]}/", "-o", "review").assert_refused("redirects")
        other.setblocking(False)
        with pytest.raises(BlockingIOError):
            other.accept()


def test_what_is_not_live_is_refused_and_other_commands_refuse_addresses(cli, clip):
    cli("watch", clip, "-o", "review").assert_refused("clip.mp4", "scan")
    cli("watch", "-", "-o", "review", "--name", "../door").assert_refused("--name", status=2)
    for command in (
        ("watch", "ftp://a:s3cr3t@127.0.0.1/"),
        *((name, "rtsp://a:s3cr3t@127.0.0.1/") for name in ("separate", "scan")),
    ):
        outcome = cli(*command, "-o", "review")
        assert outcome.status == 1
        assert "s3cr3t" not in outcome.err
