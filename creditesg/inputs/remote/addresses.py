"""How a remote input is written in the config, which is recorded and so may hold no secret."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from urllib.parse import parse_qsl, quote, unquote, urlsplit

from creditesg.common.errors import InputError

_FRED = re.compile(r"fred:(.*)", re.IGNORECASE | re.DOTALL)
_SCHEME = re.compile(r"([a-z][a-z0-9+.-]+)://", re.IGNORECASE)
# Only these may be sent, so that somebody else's config cannot post the rest of the environment.
_VARIABLE = re.compile(r"\$\{(CREDITESG_SECRET_\w+)\}")
_SECRET_NAME = re.compile(
    r"(key|token|secret|password|passwd|pwd|signature|credential|^sig|^auth|^authorization)$",
    re.IGNORECASE,
)
_USE_VARIABLE = (
    "The config is recorded with every run, so put the value in an environment variable whose "
    "name starts CREDITESG_SECRET_, and write ${CREDITESG_SECRET_NAME} in its place"
)


@dataclass(frozen=True)
class Address:
    """Only `shown` may be printed or stored: `url` has the `secrets` in it."""

    shown: str
    url: str = field(repr=False)
    secrets: tuple[str, ...] = field(default=(), repr=False)

    def redacted(self, text: str) -> str:
        for secret in self.secrets:
            text = text.replace(secret, "***").replace(quote(secret, safe=""), "***")
        return text


def is_remote(pattern: str) -> bool:
    return bool(_FRED.match(pattern) or _SCHEME.match(pattern))


def fred_code(pattern: str) -> str:
    """The series that `fred:CODE` names, or "" for any other input."""
    match = _FRED.match(pattern)
    return match[1].strip().upper() if match else ""


def checked_pattern(pattern: str) -> str:
    """Refuse an address that cannot work or cannot be recorded. No message quotes a secret."""
    if _FRED.match(pattern):
        if not re.fullmatch(r"[A-Z0-9_]{1,60}", fred_code(pattern)):
            raise InputError("fred: takes one series code, as in fred:BAMLH0A0HYM2")
    elif scheme := _SCHEME.match(pattern):
        if scheme[1].lower() not in ("http", "https"):
            raise InputError(f"{scheme[0]} cannot be fetched. Use https://, or a file's path")
        _check_url(pattern)
    return pattern


def without_secrets(text: str) -> str:
    """Any text, with *** for each password, token or key that is written out in an address."""

    def hidden(address: re.Match[str]) -> str:
        def value(match: re.Match[str]) -> str:
            is_secret = _SECRET_NAME.search(match[2]) and _VARIABLE.sub("", match[3])
            return f"{match[1]}{match[2]}=***" if is_secret else match[0]

        def login(match: re.Match[str]) -> str:
            name, colon, password = match[1].partition(":")
            return "://***@" if _VARIABLE.sub("", password if colon else name) else match[0]

        return re.sub(r"([?&])([^=&]*)=([^&#]*)", value, re.sub("://([^/?#]*)@", login, address[0]))

    return re.sub(r"""https?://[^\s"']+""", hidden, text, flags=re.IGNORECASE)


def resolved(pattern: str, environment: Mapping[str, str]) -> Address:
    names = _VARIABLE.findall(pattern)
    if unset := [name for name in names if not environment.get(name, "").strip()]:
        raise InputError(f"{pattern}: the environment variable {unset[0]} is not set. Set it.")
    values = {name: environment[name].strip() for name in names}
    url = _VARIABLE.sub(lambda match: quote(values[match[1]], safe=""), pattern)
    return Address(pattern, url, tuple(values.values()))


def file_name(pattern: str) -> str:
    """What the download is called. A series with no heading of its own is named after it."""
    if code := fred_code(pattern):
        return f"{code}.csv"
    name = PurePosixPath(unquote(urlsplit(_VARIABLE.sub("", pattern)).path)).name
    return re.sub(r"[^\w .,&+-]", "_", name).strip(" .")[-100:] or "download"


def _check_url(pattern: str) -> None:
    bare = _VARIABLE.sub("", pattern)
    if "${" in bare:
        raise InputError("an address may use only variables whose names start CREDITESG_SECRET_")
    try:
        parts = urlsplit(bare)
        host, _ = parts.hostname, parts.port
    except ValueError:
        host = None
    if not host or re.search(r"[\x00-\x1f\x7f]", bare):
        raise InputError("an address has no valid host and port. Write it as https://host/path")
    if parts.password or (parts.username and parts.password is None):
        raise InputError(f"the address at {host} holds a password or token. {_USE_VARIABLE}")
    for name, _ in parse_qsl(parts.query):
        if _SECRET_NAME.search(name):
            raise InputError(f"the address at {host} holds a value for {name}. {_USE_VARIABLE}")
