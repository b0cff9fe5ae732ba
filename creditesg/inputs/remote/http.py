"""Requests with time-outs and a size limit, tried again after transient faults only."""

import logging
import re
import ssl
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx

from creditesg.common.errors import InputError
from creditesg.common.version import VERSION
from creditesg.inputs.remote.addresses import Address
from creditesg.reading import limits

_TRANSIENT_STATUSES = {408, 425, 429, 500, 502, 503, 504}
_TRANSIENT_FAULTS = (httpx.TimeoutException, httpx.NetworkError, httpx.RemoteProtocolError)
# FRED counts requests by the minute, so the default four retries must outlast one.
_RATE_LIMIT_SECONDS = 20.0
_LONGEST_WAIT_SECONDS = 120.0
# A server that trickles bytes never trips a time-out on one read.
_TIMEOUTS_PER_ANSWER = 20
_PAGE = re.compile(r"\s*<[!?a-z]", re.IGNORECASE)


class Refused(InputError):
    """An error status. `body` is the server's own account of it, and may quote a secret."""

    def __init__(self, problem: str, remedy: str, body: bytes) -> None:
        super().__init__(f"{problem}. {remedy}")
        self.problem, self.body = problem, body


class Unanswered(InputError):
    """Every try ended in a transient fault."""


class _TransientError(Exception):
    def __init__(self, cause: str, wait: float = 0.0) -> None:
        super().__init__(cause)
        self.wait = wait


@dataclass(frozen=True)
class Client:
    """Retries wait 1, 2, 4... seconds, or as long as the server asks. `log` is told of each."""

    timeout_seconds: float
    retries: int
    log: Callable[[str], None]
    sleep: Callable[[float], None] = time.sleep

    def download(self, address: Address) -> bytes:
        content = self._with_retries(address, "GET", None)
        wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        if _PAGE.match(content[:2048].decode("utf-16" if wide else "utf-8-sig", "replace")):
            raise InputError(
                f"{address.shown}: answered with a web page, not data; a sign-in or error page "
                "often is one. Check the address in a browser, or try again later."
            )
        if not content.strip():
            raise InputError(f"{address.shown}: answered with nothing. Try again later.")
        return content

    def post(self, address: Address, message: object) -> None:
        self._with_retries(address, "POST", message)

    def _with_retries(self, address: Address, method: str, message: object) -> bytes:
        tries = 0
        while True:
            tries += 1
            try:
                return self._request(address, method, message)
            except _TransientError as fault:
                wait = max(fault.wait, min(2.0 ** (tries - 1), _LONGEST_WAIT_SECONDS))
                if tries > self.retries or wait > _LONGEST_WAIT_SECONDS:
                    times = "once" if tries == 1 else f"{tries} times"
                    raise Unanswered(
                        f"{address.shown}: {fault} (tried {times}). Check the network and any "
                        "proxy, or try again later."
                    ) from None
                self.log(f"{address.shown}: {fault}; trying again in {wait:.0f} s")
                self.sleep(wait)

    def _request(self, address: Address, method: str, message: object) -> bytes:
        def keep_encrypted(request: httpx.Request) -> None:
            if address.url.lower().startswith("https:") and request.url.scheme != "https":
                raise InputError(
                    f"{address.shown}: redirects to an address that is not encrypted. "
                    "If you trust it, give that address instead."
                )

        try:
            with (
                _unlogged(),
                httpx.Client(
                    timeout=self.timeout_seconds,
                    # A redirected POST would arrive as a GET, and count as delivered.
                    follow_redirects=method == "GET",
                    headers=_headers(httpx.URL(address.url)),
                    event_hooks={"request": [keep_encrypted]},
                ) as client,
                client.stream(method, address.url, json=message) as response,
            ):
                return self._content(address, response)
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            cause = address.redacted(f"{type(error).__name__}: {error}")
            if isinstance(error, httpx.TimeoutException):
                cause = f"no answer in {self.timeout_seconds:g} s"
            if _is_about_a_certificate(error):
                raise InputError(
                    f"{address.shown}: its certificate is not trusted ({cause}). If your company "
                    "inspects traffic, set SSL_CERT_FILE to its certificates."
                ) from None
            if isinstance(error, _TRANSIENT_FAULTS):
                raise _TransientError(cause) from None
            raise InputError(f"{address.shown}: {cause}. Check the address.") from None

    def _content(self, address: Address, response: httpx.Response) -> bytes:
        code = response.status_code
        status = f"answered {code} {httpx.codes.get_reason_phrase(code)}".strip()
        if code in _TRANSIENT_STATUSES:
            raise _TransientError(status, _wait_asked(response))
        if (length := response.headers.get("Content-Length", "")).isdecimal():
            limits.check_bytes(address.shown, int(length))
        content = bytearray()
        allowed = _TIMEOUTS_PER_ANSWER * self.timeout_seconds
        deadline = time.monotonic() + allowed
        for piece in response.iter_bytes():
            content += piece
            limits.check_bytes(address.shown, len(content))
            if time.monotonic() > deadline:
                raise _TransientError(f"the answer was not complete after {allowed:g} s")
        if not response.is_success or code == httpx.codes.PARTIAL_CONTENT:
            remedy = "Check the credentials." if code in (401, 403) else "Check the address."
            raise Refused(f"{address.shown}: {status}", remedy, bytes(content))
        return bytes(content)


def _headers(url: httpx.URL) -> dict[str, str]:
    # FRED's site is reported to leave a browser's User-Agent or an unfamiliar one waiting until it
    # times out, and to answer an HTTP library's own. So there httpx goes by its own name.
    if url.host == "fred.stlouisfed.org" or url.path.endswith("/fredgraph.csv"):
        return {}
    return {"User-Agent": f"creditesg/{VERSION}"}


def _wait_asked(response: httpx.Response) -> float:
    asked = response.headers.get("Retry-After", "").strip()
    try:
        if asked.isdecimal():
            return float(asked)
        return (parsedate_to_datetime(asked) - datetime.now(UTC)).total_seconds()
    except (ValueError, TypeError):
        return _RATE_LIMIT_SECONDS if response.status_code == 429 else 0.0


def _is_about_a_certificate(error: BaseException | None) -> bool:
    while error and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error is not None


@contextmanager
def _unlogged() -> Iterator[None]:
    """httpx logs each URL, and httpcore each header, whoever has turned logging on."""
    before = logging.root.manager.disable
    logging.disable(max(before, logging.INFO))
    try:
        yield
    finally:
        logging.disable(before)
