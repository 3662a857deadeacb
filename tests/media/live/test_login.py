"""Logging in, against cameras on the loopback that check each answer in their own way."""

import base64
import hashlib
import shutil
import socket
import ssl
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from urllib.request import parse_http_list, parse_keqv_list

import av
import cv2
import numpy as np
import pytest
from cameras import PASSWORD, USER, Camera, free_port, http_server, needs_mediamtx, rtsp_server

from rpca_app.media.live.address import parse_source
from rpca_app.media.live.feed import Arrival, Ended, Feed, Lost
from rpca_app.media.live.login import Login

JPEG = cv2.imencode(".jpg", np.full((48, 64), 90, np.uint8))[1].tobytes()
PART = b"Content-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s\r\n" % (len(JPEG), JPEG)
SHA, MD5 = (f'Digest realm="a, b", nonce="n0nce", qop="auth,auth-int", algorithm={name}' for name in ("SHA-256", "MD5"))
CHALLENGES = {
    "basic": ['Basic realm="camera"'],
    "old digest": ['Digest realm="a, b", nonce="n0nce"'],
    "sha-256": [SHA],
    "an unknown one first": ["Negotiate", SHA, MD5],
    "several in one header": [f'Bearer realm="x", {MD5}, Basic realm="camera"'],
}


def is_right(header, method):
    scheme, _, rest = (header or "").partition(" ")
    if scheme != "Digest":
        return rest == base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode()
    given = parse_keqv_list(parse_http_list(rest))
    algorithm = given.get("algorithm", "md5").replace("-", "")

    def hashed(text):
        return hashlib.new(algorithm, text.encode()).hexdigest()

    counted = "{nc}:{cnonce}:{qop}:".format(**given) if "qop" in given else ""
    secret, request = hashed(f"{USER}:a, b:{PASSWORD}"), hashed(f"{method}:{given['uri']}")
    return given["response"] == hashed(f"{secret}:n0nce:{counted}{request}")


@contextmanager
def http_camera(challenges=(), tls=None, opening=b"--frame\r\n" + PART):
    """Yields the server, whose `tried` lists the logins. It refuses all once `is_changed` is set."""

    def answer(request):
        header = request.headers["Authorization"]
        server.tried += [header] if header else []
        if challenges and (server.is_changed or not is_right(header, "GET")):
            lines = "".join(f"WWW-Authenticate: {challenge}\r\n" for challenge in challenges)
            request.wfile.write(f"HTTP/1.0 401 No\r\n{lines}\r\n".encode())
            return
        request.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace; boundary=frame\r\n\r\n")
        request.wfile.write(opening + 20 * (b"--frame\r\n" + PART))

    with http_server(answer, tls) as server:
        server.tried, server.is_changed = [], False
        yield server


@contextmanager
def rtsp_gate(challenges, behind, tls=None):
    """A camera that asks for a login, and passes what it accepts on to an open server. Yields its port and logins."""

    def pass_replies(inner, client):
        with suppress(OSError):
            while data := inner.recv(1 << 16):
                client.sendall(data)

    def serve(client):
        with suppress(OSError), tls.wrap_socket(client, server_side=True) if tls else client as client:
            inner = socket.create_connection(("127.0.0.1", behind)) if behind else None
            threading.Thread(target=pass_replies, args=(inner, client), daemon=True).start() if inner else None
            while (request := client.recv(4096))[:1].isupper():
                first, *lines = request.decode().strip().split("\r\n")
                headers = dict(line.split(": ", 1) for line in lines)
                tried.extend(filter(None, [headers.get("Authorization")]))
                if is_right(headers.get("Authorization"), first.split()[0]):
                    inner.sendall(request)
                    continue
                asked = "".join(f"WWW-Authenticate: {challenge}\r\n" for challenge in challenges)
                client.sendall(f"RTSP/1.0 401 Unauthorized\r\nCSeq: {headers['CSeq']}\r\n{asked}\r\n".encode())

    def accept():
        with suppress(OSError):
            while True:
                threading.Thread(target=serve, args=(door.accept()[0],), daemon=True).start()

    tried = []
    with socket.create_server(("127.0.0.1", 0)) as door:
        threading.Thread(target=accept, daemon=True).start()
        yield door.getsockname()[1], tried


@pytest.fixture(scope="module")
def open_rtsp_port(tmp_path_factory):
    port, anyone = free_port(), [{"user": "any", "permissions": [{"action": "publish"}, {"action": "read"}]}]
    with rtsp_server(tmp_path_factory.mktemp("rtsp"), port, authInternalUsers=anyone):
        camera = Camera(port)
        time.sleep(1)
        yield port
        camera.close()


@pytest.fixture(scope="module")
def self_signed(tmp_path_factory):
    """A server's context, and the fingerprint of its certificate as openssl prints it."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    folder = tmp_path_factory.mktemp("tls")
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=camera -keyout key.pem -out cert.pem"
    subprocess.run(make.split(), cwd=folder, check=True, capture_output=True)
    show = "openssl x509 -in cert.pem -noout -fingerprint -sha256"
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "cert.pem", folder / "key.pem")
    return context, subprocess.check_output(show.split(), cwd=folder, text=True).strip().partition("=")[2]


@pytest.fixture
def feed_of():
    def make(scheme, port, password=PASSWORD, certificate=None):
        feeds.append(Feed(parse_source(f"{scheme}://{USER}:{password}@127.0.0.1:{port}/door", certificate), None))
        return feeds[-1]

    feeds = []
    yield make
    for feed in feeds:
        feed.close()


def first_of(feed):
    """Past the tries at a camera that is still starting."""
    return next(item for item in iter(lambda: feed.take(30), None) if not isinstance(item, Lost))


@pytest.mark.parametrize(
    ("algorithm", "response"),
    [
        ("MD5", "8ca523f5e9506fed4657c9700eebdbec"),
        ("SHA-256", "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1"),
    ],
)
def test_digest_gives_the_answers_of_rfc_7616(algorithm, response, monkeypatch):
    monkeypatch.setattr("secrets.token_hex", lambda size: "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ")
    login, nonce = Login("Mufasa", "Circle of Life"), "7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v"
    login.take_refusal([f'Digest realm="http-auth@example.org", qop="auth", algorithm={algorithm}, nonce="{nonce}"'])
    assert f'response="{response}"' in login.authorization("GET", "/dir/index.html")


@pytest.mark.parametrize("kind", CHALLENGES)
def test_over_http_the_right_password_gets_in_and_a_wrong_one_is_tried_once(kind, feed_of):
    with http_camera(CHALLENGES[kind]) as camera:
        ending = first_of(feed_of("http", camera.server_port, "wr0ng"))
        assert "refuses the user name or the password" in str(ending.error)
        assert len(camera.tried) == 1
        assert isinstance(first_of(feed_of("http", camera.server_port)), Arrival)
        assert camera.tried[-1].startswith("Basic" if kind == "basic" else "Digest")


@needs_mediamtx
@pytest.mark.parametrize("kind", CHALLENGES)
def test_over_rtsp_the_right_password_gets_in_and_a_wrong_one_is_tried_once(kind, open_rtsp_port, feed_of):
    with rtsp_gate(CHALLENGES[kind], open_rtsp_port) as (port, tried):
        assert "refuses the user name or the password" in str(first_of(feed_of("rtsp", port, "wr0ng")).error)
        assert len(tried) == 1
        assert isinstance(first_of(feed_of("rtsp", port)), Arrival)


def test_a_password_that_has_been_changed_is_not_tried_every_second(feed_of):
    with http_camera([MD5]) as camera:
        feed = feed_of("http", camera.server_port)
        assert isinstance(first_of(feed), Arrival)
        camera.is_changed, before = True, len(camera.tried)
        causes = [item.cause for item in iter(lambda: feed.take(3.5), None) if isinstance(item, Lost)]
    assert "refuses" in causes[-1]
    assert len(camera.tried) == before + 1


def test_an_unknown_way_to_log_in_is_named_and_gets_no_password(feed_of):
    with http_camera(["Negotiate", 'Digest nonce="n", algorithm=SHA-1']) as camera:
        assert "a way that is not known" in str(first_of(feed_of("http", camera.server_port)).error)
    assert camera.tried == []


@pytest.mark.parametrize("scheme", ["https", pytest.param("rtsps", marks=needs_mediamtx)])
def test_a_self_signed_camera_gets_the_password_only_with_its_fingerprint(scheme, self_signed, request, feed_of):
    tls, fingerprint = self_signed
    behind = request.getfixturevalue("open_rtsp_port") if scheme == "rtsps" else None
    with http_camera([SHA], tls) as camera, rtsp_gate([SHA], behind, tls) as gate:
        port, tried = gate if scheme == "rtsps" else (camera.server_port, camera.tried)
        advice = f"--certificate {fingerprint.replace(':', '').lower()}"
        assert advice in str(first_of(feed_of(scheme, port)).error)
        assert isinstance(first_of(feed_of(scheme, port, certificate="0" * 64)), Ended)
        assert tried == []
        assert isinstance(first_of(feed_of(scheme, port, certificate=fingerprint)), Arrival)


@pytest.mark.parametrize(
    "opening", [PART, JPEG + b"\r\n", b"\r\n--frame\r\n" + PART], ids=["headers", "picture", "line"]
)
def test_motion_jpeg_needs_no_first_boundary(opening, feed_of):
    with http_camera(opening=opening) as camera:
        feed = feed_of("http", camera.server_port)
        items = [feed.take(30) for _ in range(21)]
    assert all(isinstance(item, Arrival) and isinstance(item.picture, av.VideoFrame) for item in items)
