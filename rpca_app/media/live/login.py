"""Logging in to a camera over HTTP or RTSP, by the Basic scheme (RFC 7617) or by Digest (RFC 7616).

Python and FFmpeg each know only some of Digest's algorithms, and repeat a wrong password, which locks some cameras.
"""

import base64
import hashlib
import re
import secrets
from collections.abc import Iterable
from typing import NamedTuple

from rpca_app.media.live.address import PASSWORD_VARIABLE

HASHES = {"SHA-512-256": "sha512_256", "SHA-256": "sha256", "MD5": "md5"}  # the strongest first
# A parameter with its value, which may be quoted, or else the bare name of a scheme.
ITEM = re.compile(r'(?P<name>[\w-]+)(?:\s*=\s*(?:"(?P<quoted>(?:[^"\\]|\\.)*)"|(?P<plain>[^\s,]*)))?')
WRONG_PASSWORD = f"refuses the user name or the password; give them in the address, or set {PASSWORD_VARIABLE}"
UNKNOWN_SCHEME = "asks for a password in a way that is not known; let it take Basic or Digest"


class Refused(Exception):
    """The camera does not let this user in. The message is the cause."""


class Challenge(NamedTuple):
    scheme: str  # in lower case, as the parameters' names are
    parameters: dict[str, str]

    @property
    def algorithm(self) -> str:
        return self.parameters.get("algorithm", "MD5").upper().removesuffix("-SESS")

    @property
    def protections(self) -> list[str]:
        return self.parameters.get("qop", "").replace(",", " ").lower().split()


class Login:
    """The state of one connection's login."""

    def __init__(self, user: str, password: str) -> None:
        self._user = user
        self._password = password
        self._challenge: Challenge | None = None
        self._uses = 0  # of the challenge's nonce
        self._has_worked = False
        self._has_renewed = False

    def take_refusal(self, headers: Iterable[str]) -> None:
        """Take the WWW-Authenticate headers of a 401. Raise Refused unless the request is worth sending again."""
        challenge = _strongest(challenges_in(headers))
        if not self._user:
            raise Refused(WRONG_PASSWORD)
        if self._challenge is not None:
            is_stale = challenge is not None and challenge.parameters.get("stale", "").lower() == "true"
            if self._has_renewed or not (is_stale or self._has_worked):
                raise Refused(WRONG_PASSWORD)
            self._has_renewed = True
        if challenge is None:
            raise Refused(UNKNOWN_SCHEME)
        self._challenge = challenge
        self._uses = 0

    def take_acceptance(self) -> None:
        """Note an answer other than 401. A later refusal may then only mean that the nonce has expired."""
        self._has_worked = self._challenge is not None
        self._has_renewed = False

    def authorization(self, method: str, uri: str) -> str | None:
        """Return the Authorization header of a request, or None until the camera has asked for one."""
        if self._challenge is None:
            return None
        if self._challenge.scheme == "basic":
            return "Basic " + base64.b64encode(f"{self._user}:{self._password}".encode()).decode()
        self._uses += 1
        return self._digest(self._challenge, method, uri)

    def _digest(self, challenge: Challenge, method: str, uri: str) -> str:
        def hashed(*parts: str) -> str:
            return hashlib.new(HASHES[challenge.algorithm], ":".join(parts).encode()).hexdigest()

        given = challenge.parameters
        realm = given.get("realm", "")
        nonce = given["nonce"]
        own_nonce = secrets.token_hex(16)
        count = f"{self._uses:08x}"

        secret = hashed(self._user, realm, self._password)
        if given.get("algorithm", "").lower().endswith("-sess"):
            secret = hashed(secret, nonce, own_nonce)
        counted = [count, own_nonce, "auth"] if challenge.protections else []
        response = hashed(secret, nonce, *counted, hashed(method, uri))

        texts = {"username": self._user, "realm": realm, "nonce": nonce, "uri": uri, "response": response}
        if "opaque" in given:
            texts["opaque"] = given["opaque"]
        fields = [f"{name}={_quoted(text)}" for name, text in texts.items()]
        if "algorithm" in given:
            fields.append(f"algorithm={given['algorithm']}")
        if counted:
            fields += ["qop=auth", f"nc={count}", f'cnonce="{own_nonce}"']
        return "Digest " + ", ".join(fields)


def challenges_in(headers: Iterable[str]) -> list[Challenge]:
    """Parse WWW-Authenticate headers, each of which may hold several challenges."""
    challenges = list[Challenge]()
    for item in ITEM.finditer(", ".join(headers)):
        name = item["name"].lower()
        if item["quoted"] is None and item["plain"] is None:
            challenges.append(Challenge(name, {}))
        elif challenges:
            challenges[-1].parameters[name] = item["plain"] or re.sub(r"\\(.)", r"\1", item["quoted"] or "")
    return challenges


def _strongest(challenges: list[Challenge]) -> Challenge | None:
    digests = [each for each in challenges if _is_known_digest(each)]
    if digests:
        return min(digests, key=lambda each: list(HASHES).index(each.algorithm))
    return next((each for each in challenges if each.scheme == "basic"), None)


def _is_known_digest(challenge: Challenge) -> bool:
    if challenge.scheme != "digest" or "nonce" not in challenge.parameters:
        return False
    has_known_hash = HASHES.get(challenge.algorithm) in hashlib.algorithms_available
    return has_known_hash and (not challenge.protections or "auth" in challenge.protections)


def _quoted(text: str) -> str:
    return '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'
