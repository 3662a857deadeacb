"""A relay between FFmpeg and one RTSP camera.

FFmpeg follows a redirection to any host, and cannot be told not to. The relay also logs in, so FFmpeg never has the
password.
"""

import io
import re
import socket
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from rpca_app.media.live.address import NetworkSource
from rpca_app.media.live.login import Login, Refused
from rpca_app.media.live.sockets import connect

REDIRECTION = re.compile(rb"\nlocation:", re.IGNORECASE)
FIRST_LINE = re.compile(rb"RTSP/\d\.\d +(?P<status>\d+)|(?P<method>[A-Z_]+) +(?P<uri>\S+) +RTSP/")
LONGEST_LINE = 1 << 13  # bytes
LONGEST_MESSAGE = 1 << 20
UNAUTHORISED = b"401"


class Message(NamedTuple):
    """A request or a reply; or, with no `heading`, a packet of video or stray bytes."""

    heading: bytes  # up to the empty line
    rest: bytes

    def first_line(self, part: str) -> bytes | None:
        line = FIRST_LINE.match(self.heading)
        return line and line[part]

    def headers(self, name: str) -> list[str]:
        text = re.sub(r"\r?\n[ \t]+", " ", self.heading.decode(errors="replace"))
        return re.findall(rf"^{name}:[ \t]*(.*?)\s*$", text, re.IGNORECASE | re.MULTILINE)


class Relay:
    """A server on the loopback for one player. It cuts the connection if the camera redirects or refuses."""

    def __init__(self, source: NetworkSource, timeout: float) -> None:
        self.is_playing = False  # after which FFmpeg follows no redirection
        self.was_redirected = False
        self.refusal: Refused | None = None
        self._login = Login(source.user, source.password)
        self._request: Message | None = None  # the latest
        self._sending = threading.Lock()
        self._camera = connect(source, timeout)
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
        with suppress(OSError, ValueError):
            with self._door:
                player, _ = self._door.accept()
            with player:
                threading.Thread(target=self._pass_requests, args=(player,), daemon=True).start()
                try:
                    self._pass_replies(player)
                except Refused as refusal:
                    self.refusal = refusal
                finally:
                    player.shutdown(socket.SHUT_RDWR)

    def _pass_requests(self, player: socket.socket) -> None:
        with suppress(OSError, ValueError):
            for message in _messages(player):
                self._send(message)

    def _send(self, message: Message) -> None:
        method = message.first_line("method")
        uri = message.first_line("uri")
        with self._sending:
            login = b""
            if method and uri:
                self._request = message
                authorization = self._login.authorization(method.decode(), uri.decode(errors="replace"))
                login = f"Authorization: {authorization}\r\n".encode() if authorization else b""
            self._camera.sendall(message.heading + login + message.rest)

    def _pass_replies(self, player: socket.socket) -> None:
        latest = b""
        for message in _messages(self._camera):
            status = message.first_line("status")
            if status == UNAUTHORISED and self._request is not None:
                self._login.take_refusal(message.headers("WWW-Authenticate"))
                self._send(self._request)
                continue
            if status is not None:
                self._login.take_acceptance()
            data = message.heading + message.rest
            if not self.is_playing:
                latest = latest[-len(REDIRECTION.pattern) :] + data.replace(b"\r", b"")
                if REDIRECTION.search(latest):
                    self.was_redirected = True
                    return
            player.sendall(data)


def _messages(connection: socket.socket) -> Iterator[Message]:
    """Split what a connection sends, and leave no byte out."""
    with connection.makefile("rb") as stream:
        while first := stream.read(1):
            if first == b"$":  # a channel, a length and a packet
                framing = stream.read(3)
                yield Message(b"", first + framing + stream.read(int.from_bytes(framing[1:])))
            elif not first.isupper():
                yield Message(b"", first)
            elif FIRST_LINE.match(line := first + stream.readline(LONGEST_LINE)):
                yield _rest_of_message(line, stream)
            else:
                yield Message(b"", line)


def _rest_of_message(first_line: bytes, stream: io.BufferedIOBase) -> Message:
    heading = first_line
    while (line := stream.readline(LONGEST_LINE)).strip() and len(heading) < LONGEST_MESSAGE:
        heading += line
    lengths = [int(text) for text in Message(heading, b"").headers("Content-Length") if text.isdecimal()]
    return Message(heading, line + stream.read(min(max(lengths, default=0), LONGEST_MESSAGE)))
