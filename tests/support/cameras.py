"""Cameras on the loopback, and `watch` as a process of its own."""

import json
import shutil
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import av
import cv2
import numpy as np
import pytest
from commands import start, wait_for
from drawn import YARD, passer_by

RATE = 10
USER, PASSWORD = "owner", "s3cr3t#pass@word"
needs_mediamtx = pytest.mark.skipif(not shutil.which("mediamtx"), reason="needs mediamtx")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def rtsp_server(folder, port, **more_settings):
    settings = {
        **dict.fromkeys(("rtmp", "hls", "webrtc", "srt"), False),
        "rtspAddress": f"127.0.0.1:{port}",
        "rtspTransports": ["tcp"],
        "readTimeout": "60s",
        "authInternalUsers": [
            {"user": "any", "permissions": [{"action": "publish"}]},
            {"user": USER, "pass": PASSWORD, "permissions": [{"action": "read"}]},
        ],
        "paths": {"door": {}},
    }
    (folder / "mediamtx.yml").write_text(json.dumps(settings | more_settings))
    with subprocess.Popen(["mediamtx", "mediamtx.yml"], cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert any("[RTSP]" in line for line in server.stdout)
            threading.Thread(target=server.stdout.read, daemon=True).start()
            yield
        finally:
            server.kill()


class Camera:
    """Sends a yard in real time, until it is closed."""

    def __init__(self, port, size=(240, 180)):
        self._size, self._visit = size, np.inf
        self.is_stalled, self._is_closed = False, False
        self._thread = threading.Thread(target=self._send, args=(f"rtsp://127.0.0.1:{port}/door",), daemon=True)
        self._thread.start()

    def visit(self):
        """Let someone cross for three seconds, and return when that began."""
        self._visit = time.time()
        return self._visit

    def close(self):
        self._is_closed = True
        self._thread.join()

    def _send(self, address):
        with (
            suppress(av.FFmpegError),
            av.open(address, "w", "rtsp", container_options={"rtsp_transport": "tcp"}) as out,
        ):
            options = {"preset": "ultrafast", "tune": "zerolatency", "g": str(RATE)}
            stream = out.add_stream("libx264", RATE, options, width=self._size[0], height=self._size[1])
            began, rng = time.time(), np.random.default_rng(0)
            for number in range(10**6):
                time.sleep(max(0, began + number / RATE - time.time()))
                if self._is_closed:
                    return
                if not self.is_stalled:
                    picture = passer_by(YARD, began + number / RATE, self._visit) + rng.normal(0, 2, (180, 240, 1))
                    frame = av.VideoFrame.from_ndarray(cv2.resize(cv2.convertScaleAbs(picture), self._size), "rgb24")
                    frame.pts = number
                    out.mux(stream.encode(frame))


@contextmanager
def http_server(answer, tls=None):
    """`answer` is given the request's handler. Yields the server, whose `asked` lists the paths."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            with suppress(OSError):
                answer(self)

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.daemon_threads = [], True
        if tls is not None:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


class Watching:
    """Gathers what the command prints, with the time at which each record came."""

    def __init__(self, *arguments, **options):
        self.process, self.records, self.lines = start("watch", *arguments, **options), [], []
        self._readers = [threading.Thread(target=read, daemon=True) for read in (self._read_records, self._read_lines)]
        for reader in self._readers:
            reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.kill()
        self.wait()
        print(*self.lines, *self.records, sep="\n")

    def wait(self):
        for reader in self._readers:
            reader.join(120)
        return self.process.wait(120)

    def says(self, words, times=1):
        wait_for(lambda: sum(words in line for line in self.lines) >= times or self.process.poll() is not None)
        assert sum(words in line for line in self.lines) >= times

    def announces(self, kind, number):
        return wait_for(lambda: next((r for r in self.records if (r["type"], r["event"]) == (kind, number)), None), 40)

    def _read_records(self):
        for line in self.process.stdout:
            self.records.append(json.loads(line) | {"heard": time.time()})

    def _read_lines(self):
        for line in self.process.stderr:
            self.lines.append(line.rstrip())
