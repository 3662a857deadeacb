"""A connection to a camera, encrypted if its address says so."""

import hashlib
import socket
import ssl

from rpca_app.errors import InputError
from rpca_app.media.live.address import NetworkSource


def connect(source: NetworkSource, timeout: float) -> socket.socket:
    """Connect to the camera. Nothing is sent to one whose certificate is not trusted."""
    if source.scheme not in ("rtsps", "https"):
        return socket.create_connection((source.host, source.port), timeout)
    if source.certificate is not None:
        return _pinned(source, timeout)
    try:
        return _encrypted(source, timeout, ssl.create_default_context())
    except ssl.SSLCertVerificationError as error:
        with _encrypted(source, timeout, _trusting_context()) as camera:
            advice = f"if it is your camera, add --certificate {_fingerprint(camera)}"
        raise InputError(f"{source.shown}: is not trusted ({error.verify_message}); {advice}") from None


def _pinned(source: NetworkSource, timeout: float) -> socket.socket:
    """Connect to the holder of one certificate, which may be self-signed and name no host."""
    camera = _encrypted(source, timeout, _trusting_context())
    found = _fingerprint(camera)
    if found != source.certificate:
        camera.close()
        raise InputError(f"{source.shown}: is not trusted, since its certificate is now {found}")
    return camera


def _encrypted(source: NetworkSource, timeout: float, context: ssl.SSLContext) -> ssl.SSLSocket:
    with socket.create_connection((source.host, source.port), timeout) as plain:
        return context.wrap_socket(plain, server_hostname=source.host)


def _trusting_context() -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    return context


def _fingerprint(camera: ssl.SSLSocket) -> str:
    return hashlib.sha256(camera.getpeercert(binary_form=True) or b"").hexdigest()
