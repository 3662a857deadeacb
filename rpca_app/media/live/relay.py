"""A relay between FFmpeg and one RTSP camera. FFmpeg follows a redirection to any host, and cannot be told not to."""

import re
import socket
import ssl
import threading
from contextlib import suppress

from rpca_app.media.live.address import NetworkSource

REDIRECTION = re.compile(rb"\nlocation:", re.IGNORECASE)
CHUNK = 1 << 16  # bytes


class Relay:
    """It takes one connection on the loopback, and cuts it if the camera redirects before `is_playing` is set."""

    def __init__(self, source: NetworkSource, timeout: float) -> None:
        self.is_playing = self.was_redirected = False
        self._camera = socket.create_connection((source.host, source.port), timeout)
        if source.scheme == "rtsps":
            self._camera = ssl.create_default_context().wrap_socket(self._camera, server_hostname=source.host)
        self._camera.settimeout(None)  # FFmpeg's own timeout sees a stall
        self._door = socket.create_server(("127.0.0.1", 0))
        self._door.settimeout(timeout)
        self.port: int = self._door.getsockname()[1]
        threading.Thread(target=self._serve, daemon=True).start()

    def close(self) -> None:
        with suppress(OSError):
            self._camera.shutdown(socket.SHUT_RDWR)
        self._camera.close()

    def _serve(self) -> None:
        with suppress(OSError):
            with self._door:
                player, _ = self._door.accept()
            with player:
                threading.Thread(target=self._pass_requests, args=(player,), daemon=True).start()
                self._pass_replies(player)
                player.shutdown(socket.SHUT_RDWR)

    def _pass_requests(self, player: socket.socket) -> None:
        with suppress(OSError):
            while data := player.recv(CHUNK):
                self._camera.sendall(data)

    def _pass_replies(self, player: socket.socket) -> None:
        latest = b""
        while data := self._camera.recv(CHUNK):
            if not self.is_playing:
                latest = latest[-len(REDIRECTION.pattern) :] + data.replace(b"\r", b"")
                if REDIRECTION.search(latest):
                    self.was_redirected = True
                    return
            player.sendall(data)
