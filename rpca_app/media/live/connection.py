"""Opening a live source, and nothing that it names: no playlist and no redirection is followed."""

import http.client
import ssl
import sys
import urllib.error
import urllib.request
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from types import SimpleNamespace
from typing import Any
from urllib.parse import quote

import av
from av.container import InputContainer

from rpca_app.errors import InputError
from rpca_app.media.live.address import PASSWORD_VARIABLE, LiveSource, LocalSource, NetworkSource
from rpca_app.media.live.relay import Relay
from rpca_app.media.video.container import DEMUXERS, LENIENT_TAGS

STALL_SECONDS, OPENING_SECONDS = 5.0, 15.0
# A short look at the stream, in microseconds, since what is read meanwhile comes late.
PROBING = {"analyzeduration": "500000", "fpsprobesize": "0"}
DEVICE_FORMATS = {"linux": "v4l2", "darwin": "avfoundation", "win32": "dshow"}
REDIRECTED = "redirects to another address, which is never followed; give that address itself"
UNAUTHORISED = f"refuses the user name or the password; give them in the address, or set {PASSWORD_VARIABLE}"
NO_VIDEO = "sends no video in a known format (a playlist is never followed)"


class Unreachable(Exception):
    """The source is not there now, but may be later. The message is the cause."""


@contextmanager
def connected(source: LiveSource) -> Iterator[InputContainer]:
    """Open a source. Raises Unreachable, or InputError for what waiting would not mend. Neither holds a password."""
    try:
        with _opener(source) as container:
            yield container
    except (av.HTTPUnauthorizedError, av.HTTPForbiddenError):
        raise InputError(f"{source.shown}: {UNAUTHORISED}") from None
    except (av.FFmpegError, OSError, http.client.HTTPException) as error:
        if isinstance(reason := getattr(error, "reason", error), ssl.SSLCertVerificationError):
            advice = "name the certificate in SSL_CERT_FILE"
            raise InputError(f"{source.shown}: is not trusted ({reason.verify_message}); {advice}") from None
        raise Unreachable(_cause(reason if isinstance(reason, Exception) else error)) from None


def _cause(error: Exception) -> str:
    """Return words that do not come from the error's own message, which may hold the address."""
    if isinstance(error, av.ExitError | TimeoutError):
        return "nothing came in time"
    return str(getattr(error, "strerror", None) or "the connection broke")


def _opener(source: LiveSource) -> AbstractContextManager[InputContainer]:
    if isinstance(source, LocalSource):
        return _device(source) if source.is_device else _pipe(source)
    return _rtsp(source) if source.scheme.startswith("rtsp") else _http(source)


@contextmanager
def _rtsp(source: NetworkSource) -> Iterator[InputContainer]:
    credentials = f"{quote(source.user, safe='')}:{quote(source.password, safe='')}@" if source.user else ""
    options = PROBING | {"rtsp_transport": "tcp", "allowed_media_types": "video", "protocol_whitelist": "tcp"}
    with closing(Relay(source, STALL_SECONDS)) as relay:
        try:
            container = _open(f"rtsp://{credentials}127.0.0.1:{relay.port}{source.target}", "rtsp", options)
        except av.FFmpegError:
            if relay.was_redirected:
                raise InputError(f"{source.shown}: {REDIRECTED}") from None
            raise
        relay.is_playing = True
        with container:
            yield container


@contextmanager
def _http(source: NetworkSource) -> Iterator[InputContainer]:
    host = f"[{source.host}]" if ":" in source.host else source.host
    root, passwords = f"{source.scheme}://{host}:{source.port}", urllib.request.HTTPPasswordMgrWithDefaultRealm()
    passwords.add_password(None, root, source.user, source.password)
    opener = urllib.request.OpenerDirector()  # by hand, since the usual one takes proxies and redirections
    for handler in (
        urllib.request.HTTPHandler(),
        urllib.request.HTTPSHandler(),
        urllib.request.HTTPDigestAuthHandler(passwords),
        urllib.request.HTTPBasicAuthHandler(passwords),
        urllib.request.HTTPErrorProcessor(),
        urllib.request.HTTPDefaultErrorHandler(),
    ):
        opener.add_handler(handler)
    try:
        response = opener.open(root + quote(source.target, safe="/?&=%:;,+@$!*()[]"), timeout=STALL_SECONDS)
    except urllib.error.HTTPError as error:
        if 300 <= error.code < 400 or error.code in (401, 403):
            raise InputError(f"{source.shown}: {REDIRECTED if error.code < 400 else UNAUTHORISED}") from None
        raise Unreachable(f"it answers {error.code}") from None
    except ValueError:  # a kind of authentication that Python lacks
        raise InputError(f"{source.shown}: asks for a password in a way that is not known") from None
    is_multipart = response.headers.get_content_maintype() == "multipart"
    with response, _from_bytes(source, response, "mpjpeg" if is_multipart else None) as container:
        yield container


@contextmanager
def _pipe(source: LocalSource) -> Iterator[InputContainer]:
    if source.path is None and sys.stdin.isatty():
        raise InputError(f"{source.shown}: nothing is piped in")
    name = source.path or sys.stdin.fileno()
    with open(name, "rb", 0, closefd=bool(source.path)) as pipe, _from_bytes(source, pipe, None) as container:
        yield container


def _device(source: LocalSource) -> InputContainer:
    path = str(source.path)
    name = f"/dev/video{path}" if path.isdecimal() and sys.platform == "linux" else path
    try:
        return _open(name, DEVICE_FORMATS.get(sys.platform, "v4l2"), PROBING)
    except PermissionError:
        raise InputError(f"{source.shown}: may not be opened by this user") from None


def _from_bytes(source: LiveSource, stream: Any, form: str | None) -> InputContainer:
    """Open a stream that cannot seek, and whose bytes are used as soon as they come."""
    read = getattr(stream, "read1", stream.read)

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
