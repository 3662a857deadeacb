"""Opening a live source, and nothing that it names: no playlist and no redirection is followed."""

import http.client
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from http import HTTPStatus
from types import SimpleNamespace
from urllib.parse import quote

import av
from av.container import InputContainer

from rpca_app.errors import InputError
from rpca_app.media.live.address import LiveSource, LocalSource, NetworkSource
from rpca_app.media.live.login import WRONG_PASSWORD, Login, Refused
from rpca_app.media.live.pipe import Pipe
from rpca_app.media.live.relay import Relay
from rpca_app.media.live.sockets import connect
from rpca_app.media.video.container import DEMUXERS, LENIENT_TAGS

STALL_SECONDS = 5.0
OPENING_SECONDS = 15.0
# A short look at the stream, in microseconds, since what is read meanwhile comes late.
PROBING = {"analyzeduration": "500000", "fpsprobesize": "0"}
DEVICE_FORMATS = {"linux": "v4l2", "darwin": "avfoundation", "win32": "dshow"}
REDIRECTED = "redirects to another address, which is never followed; give that address itself"
JPEG_START = b"\xff\xd8"
NO_VIDEO = "sends no video in a known format (a playlist is never followed)"


class Unreachable(Exception):
    """A source that is not there now, but may be later. The message is the cause."""


@contextmanager
def connected(source: LiveSource, pipe: Pipe | None) -> Iterator[InputContainer]:
    """Open a source. Raise Unreachable, or Refused or InputError for what waiting would not mend.

    No error holds a password.
    """
    try:
        with _opener(source, pipe) as container:
            yield container
    except (av.HTTPUnauthorizedError, av.HTTPForbiddenError):
        raise Refused(WRONG_PASSWORD) from None
    except (av.FFmpegError, OSError, http.client.HTTPException) as error:
        raise Unreachable(_cause(error)) from None


def _cause(error: Exception) -> str:
    """Return words that do not come from the error's own message, which may hold the address."""
    if isinstance(error, av.ExitError | TimeoutError):
        return "nothing came in time"
    return str(getattr(error, "strerror", None) or "the connection broke")


def _opener(source: LiveSource, pipe: Pipe | None) -> AbstractContextManager[InputContainer]:
    if pipe is not None:
        return _from_bytes(source, pipe.read, None)
    if isinstance(source, LocalSource):
        return _device(source)
    return _rtsp(source) if source.scheme.startswith("rtsp") else _http(source)


@contextmanager
def _rtsp(source: NetworkSource) -> Iterator[InputContainer]:
    options = PROBING | {"rtsp_transport": "tcp", "allowed_media_types": "video", "protocol_whitelist": "tcp"}
    with closing(Relay(source, STALL_SECONDS)) as relay:
        try:
            with _open(f"rtsp://127.0.0.1:{relay.port}{source.target}", "rtsp", options) as container:
                relay.is_playing = True
                yield container
        except av.FFmpegError:
            if relay.was_redirected:
                raise InputError(f"{source.shown}: {REDIRECTED}") from None
            if relay.refusal is None:
                raise
        if relay.refusal is not None:
            raise relay.refusal


@contextmanager
def _http(source: NetworkSource) -> Iterator[InputContainer]:
    login = Login(source.user, source.password)
    while True:
        with _response(source, login) as response:
            if response.status == HTTPStatus.UNAUTHORIZED:
                login.take_refusal(response.headers.get_all("WWW-Authenticate", []))
                continue
            _check_status(source, response.status)
            is_multipart = response.headers.get_content_maintype() == "multipart"
            read = _from_a_boundary(response) if is_multipart else response.read1
            with _from_bytes(source, read, "mpjpeg" if is_multipart else None) as container:
                yield container
            return


@contextmanager
def _response(source: NetworkSource, login: Login) -> Iterator[http.client.HTTPResponse]:
    target = quote(source.target, safe="/?&=%:;,+@$!*()[]")
    target = target if target.startswith("/") else f"/{target}"
    authorization = login.authorization("GET", target)
    with closing(http.client.HTTPConnection(source.host, source.port)) as connection:
        connection.sock = connect(source, STALL_SECONDS)
        connection.request("GET", target, headers={"Authorization": authorization.encode()} if authorization else {})
        with connection.getresponse() as response:
            yield response


def _check_status(source: NetworkSource, status: int) -> None:
    if status == HTTPStatus.FORBIDDEN:
        raise Refused(WRONG_PASSWORD)
    if status >= HTTPStatus.BAD_REQUEST:
        raise Unreachable(f"it answers {status}")
    if status >= HTTPStatus.MULTIPLE_CHOICES:
        raise InputError(f"{source.shown}: {REDIRECTED}")


def _from_a_boundary(response: http.client.HTTPResponse) -> Callable[[int], bytes]:
    """Return a reader of Motion JPEG that begins with a boundary. Some cameras send one only after each picture."""
    opening = response.read(16).lstrip()
    if opening.startswith(JPEG_START):
        opening = b"Content-Type: image/jpeg\r\n\r\n" + opening
    if re.match(rb"[A-Za-z]", opening):
        opening = b"--boundary\r\n" + opening
    unread = [opening]
    return lambda size: unread.pop() if unread else response.read1(size)


def _device(source: LocalSource) -> InputContainer:
    path = str(source.path)
    name = f"/dev/video{path}" if path.isdecimal() and sys.platform == "linux" else path
    try:
        return _open(name, DEVICE_FORMATS.get(sys.platform, "v4l2"), PROBING)
    except PermissionError:
        raise InputError(f"{source.shown}: may not be opened by this user") from None


def _from_bytes(source: LiveSource, read: Callable[[int], bytes], form: str | None) -> InputContainer:
    """Open a stream that cannot seek, and whose bytes are used as soon as they come."""

    def read_or_end(size: int) -> bytes:
        try:
            return bytes(read(size))
        except (OSError, http.client.HTTPException):  # PyAV would print an error from here
            return b""

    options = PROBING | {"format_whitelist": DEMUXERS, "protocol_whitelist": "none"}
    try:
        return av.open(SimpleNamespace(read=read_or_end), "r", form, container_options=options, **LENIENT_TAGS)
    except (av.InvalidDataError, av.ArgumentError):
        raise InputError(f"{source.shown}: {NO_VIDEO}") from None


def _open(name: str, form: str, options: dict[str, str]) -> InputContainer:
    timeouts = (OPENING_SECONDS, STALL_SECONDS)
    return av.open(name, "r", form, container_options=options, timeout=timeouts, **LENIENT_TAGS)
