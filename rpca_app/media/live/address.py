"""What the user names as a live source. Only `shown` and `camera` may appear in a message or a file."""

import os
import re
import stat
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import unquote, urlsplit

from rpca_app.errors import InputError, SettingError

USER_VARIABLE = "RPCA_APP_USER"
PASSWORD_VARIABLE = "RPCA_APP_PASSWORD"
PORTS = {"rtsp": 554, "rtsps": 322, "http": 80, "https": 443}
# Some cameras take their password in the path, as in /user=admin&password=secret.
PLAIN_PATH = re.compile(r"[\w/.-]*")
CHANNEL = re.compile(r"\b(?:channel|camera)=(\d{1,3})\b", re.IGNORECASE)  # of a recorder with several cameras
KINDS = "give an rtsp:// or http:// address, a capture device such as /dev/video0, or - for a pipe"


@dataclass(frozen=True)
class NetworkSource:
    scheme: str
    host: str
    port: int
    shown: str
    camera: str
    target: str = field(repr=False)  # the path with its query
    user: str = field(repr=False)
    password: str = field(repr=False)
    certificate: str | None = None  # the SHA-256 fingerprint of the one to trust


@dataclass(frozen=True)
class LocalSource:
    path: str | None  # None for the standard input
    is_device: bool
    shown: str
    camera: str


LiveSource = NetworkSource | LocalSource


def parse_source(text: str, certificate: str | None = None) -> LiveSource:
    """Return the source that `text` names, without opening it."""
    if certificate is not None and not text.lower().startswith(("rtsps://", "https://")):
        raise SettingError("certificate needs an rtsps:// or https:// address")
    if "://" in text:
        return replace(_network_source(text), certificate=certificate and _fingerprint(certificate))
    if text == "-":
        return LocalSource(None, is_device=False, shown="the pipe", camera="camera")
    if text.isdecimal() or text.startswith(("/dev/video", "/dev/v4l/", "video=")):
        return LocalSource(text, is_device=True, shown=f"device {text}", camera=_plain_name(Path(text).name))
    if os.path.exists(text) and stat.S_ISFIFO(os.stat(text).st_mode):
        return LocalSource(text, is_device=False, shown=text, camera=_plain_name(Path(text).stem))
    if os.path.exists(text):
        raise InputError(f"{text}: is not live; use `rpca-app scan` for recordings")
    raise InputError(f"the source is not known; {KINDS}")  # it is not repeated, since it may hold a password


def _network_source(text: str) -> NetworkSource:
    scheme, _, rest = text.partition("://")
    credentials, _, rest = rest.rpartition("@")  # the last @, since people do not escape their passwords
    if re.search("[/?]", credentials):  # a guess could send the password to the wrong host
        raise InputError(
            "the source's address is ambiguous; in a password write / as %2F and ? as %3F, and later @ as %40"
        )
    user, _, password = credentials.partition(":")
    try:
        parts = urlsplit(f"//{rest}")
        host = parts.hostname
        port = parts.port or PORTS[scheme.lower()]
        str(host).encode("idna")
    except (KeyError, ValueError):
        host = None
    if not host or not rest.isprintable():
        raise InputError(f"the source's address cannot be read; {KINDS}")
    path = parts.path if PLAIN_PATH.fullmatch(parts.path) else ""
    return NetworkSource(
        scheme=scheme.lower(),
        host=host,
        port=port,
        shown=f"{scheme.lower()}://{parts.netloc}{path}",
        camera=_plain_name("_".join([parts.netloc + path, *CHANNEL.findall(rest)])),
        target=rest.removeprefix(parts.netloc) or "/",
        user=unquote(user) or os.environ.get(USER_VARIABLE, ""),
        password=unquote(password) or os.environ.get(PASSWORD_VARIABLE, ""),
    )


def _fingerprint(text: str) -> str:
    digits = re.sub("[: ]", "", text).lower()
    if not re.fullmatch("[0-9a-f]{64}", digits):
        raise SettingError(f"certificate must be a SHA-256 fingerprint of 64 hexadecimal digits, not {text!r}")
    return digits


def _plain_name(text: str) -> str:
    return re.sub(r"[^\w.-]+", "_", text).strip("._") or "camera"
