"""Single requests to one origin, with a token that goes nowhere else."""

import base64
import hashlib
import ipaddress
import json
import logging
import os
import re
import ssl
import threading
import time
import zlib
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, TypeVar
from urllib.parse import quote

import httpx

from nolt.core.errors import NoltError
from nolt.core.pages import Unavailable
from nolt.sources.json_values import ABSENT

T = TypeVar("T")

_GRACE = 0.2  # seconds in which httpx may report its own timeout, which tells a dead host from a slow one
NO_CONTENT = 204
_MASK = "NOLT-HIDDEN-TOKEN"


@dataclass(slots=True)
class Reply:
    """A reply without the token in it. ``data`` is ``ABSENT`` unless the body is JSON."""

    url: httpx.URL
    status: int
    headers: httpx.Headers
    text: str
    data: Any


def parse_url(key: str, text: object) -> httpx.URL:
    """The address in the setting ``key``."""
    try:
        url = httpx.URL(str(text))
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.userinfo:
        raise NoltError(f"{key} must not hold a password. Name a variable that does in source.token_env.")
    if url.scheme not in ("http", "https") or not url.host or (url.port or 0) > 65535:
        raise NoltError(f"{key} must be an address that starts with https:// or http://, not {text!r}.")
    return url


def is_loopback(url: httpx.URL) -> bool:
    try:
        return ipaddress.ip_address(url.host).is_loopback
    except ValueError:
        return url.host == "localhost"


def _decode(body: bytearray, charset: str | None) -> str:
    """Servers often mislabel UTF-8, so the declared charset counts only where the body is not that."""
    for encoding in ("utf-8-sig", charset or "ascii"):
        with suppress(ValueError, LookupError):
            return body.decode(encoding)
    return body.decode("utf-8-sig", "replace")


def _parsed(text: str) -> Any:
    """Python refuses a number of thousands of digits, which must not cost the other entries."""
    for parse_int in (None, lambda digits: int(digits) if len(digits) < 100 else digits):
        with suppress(ValueError, RecursionError):
            return json.loads(text, parse_int=parse_int)
    return ABSENT


def _spellings_of(token: str) -> re.Pattern[str]:
    """Matches the token, whichever of its characters are escaped for JSON, an address or HTML."""

    def character(letter: str) -> str:
        code = ord(letter)
        forms = [
            re.escape(letter),
            f"%(?:25)*{code:02x}",
            rf"\\+(?:u00|x){code:02x}",
            f"&#0*{code};",
            f"&#x0*{code:02x};",
        ]
        if not letter.isalnum():  # The longest come first, or the token's last character would leave a rest.
            forms = [rf"\\+{re.escape(letter)}", "&[a-z]{2,6};", *forms[::-1]]
        if letter in " +":  # A query may write a blank as a plus.
            forms.append(r"\+" if letter == " " else " ")
        return f"(?:{'|'.join(forms)})"

    encoded = base64.b64encode(token.encode()).decode().rstrip("=")
    return re.compile(f"{''.join(map(character, token))}|{re.escape(encoded)}", re.IGNORECASE)


class Connection:
    """Sends the token as a bearer token, or bare in ``token_header`` or the query's ``token_param``.

    Several threads may share one. Each request in flight has a pooled connection of its own.
    """

    def __init__(
        self,
        origin: httpx.URL,
        *,
        contact: str | None,
        headers: dict[str, str],
        timeout: float,
        max_bytes: int,
        token_env: str | None,
        token_header: str | None = None,
        token_param: str | None = None,
    ) -> None:
        self.origin, self.timeout, self.max_bytes = origin, timeout, max_bytes
        self._token = token = os.environ.get(token_env or "", "").strip()
        self._token_param = token_param if token else None
        # Masking a very short token would damage ordinary text.
        self._spellings = _spellings_of(token) if len(token) >= 8 else None
        local = is_loopback(origin)
        if not (token.isascii() and token.isprintable()):
            raise NoltError(f"{token_env} holds characters that no token has. Copy the token again.")
        if token and origin.scheme == "http" and not local:
            raise NoltError(f"The token in {token_env} would travel unencrypted. Use an https:// address.")
        who = quote(contact or "no contact given", safe=" @:/+<>,;=?&#%")
        agent = f"nolt/{version('nolt')} ({who}) httpx/{httpx.__version__}"
        sent = httpx.Headers({"User-Agent": agent, "Accept": "application/json", "Accept-Encoding": "gzip"})
        sent.update(headers)
        if token and not token_param:
            sent[token_header or "Authorization"] = token if token_header else f"Bearer {token}"
        # Loading certificates is slow, and plain HTTP on this machine needs none.
        verify = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT) if local and origin.scheme == "http" else True
        pool = httpx.Limits(max_connections=None, max_keepalive_connections=None)
        self._http = httpx.Client(headers=sent, trust_env=not local, verify=verify, limits=pool)
        logging.getLogger("httpx").addFilter(self._is_free_of_token)

    @property
    def has_token(self) -> bool:
        return bool(self._token)

    @property
    def credential(self) -> str:
        """Tells one token from another, but is too short to confirm a guess of it. Empty without a token."""
        return hashlib.sha256(f"nolt {self._token}".encode()).hexdigest()[:6] if self._token else ""

    def _is_free_of_token(self, record: logging.LogRecord) -> bool:
        message = record.getMessage()
        return self.mask(message) == message

    def mask(self, text: str) -> str:
        return text if self._spellings is None else self._spellings.sub(_MASK, text)

    def follow(self, base: httpx.URL, link: str) -> httpx.URL | None:
        """Where a link leads, or ``None`` if that is not this origin."""
        try:
            url, home = base.join(link), self.origin
            same = (url.scheme, url.host, url.port) == (home.scheme, home.host, home.port)
        except (httpx.InvalidURL, ValueError):
            return None
        if not same or url.userinfo:
            return None
        return url.copy_remove_param(self._token_param) if self._token_param else url

    def send(self, url: httpx.URL, body: Any = None) -> Reply:
        """GET ``url``, or POST the JSON ``body``. Raises :class:`httpx.HTTPError` without a whole reply."""
        target = httpx.URL(str(url).replace(_MASK, quote(self._token, safe=""))) if self._token else url
        if self._token_param:
            target = target.copy_set_param(self._token_param, self._token)
        response, content = self._within_timeout(lambda deadline: self._exchange(target, body, deadline))
        text = self.mask(_decode(content, response.charset_encoding))
        data = _parsed(text)
        headers = response.headers
        if self._token:
            headers = httpx.Headers([(k, self.mask(v)) for k, v in headers.items()], encoding="utf-8")
        return Reply(url, response.status_code, headers, text, data)

    def _within_timeout(self, exchange: Callable[[float], T]) -> T:
        """httpx times each read, so headers that drip would never end. A thread can be left behind."""
        result: Future[T] = Future()

        def run() -> None:
            try:
                result.set_result(exchange(time.monotonic() + self.timeout))
            except BaseException as error:
                result.set_exception(error)

        threading.Thread(target=run, daemon=True).start()
        try:
            return result.result(self.timeout + _GRACE)
        except TimeoutError:
            raise httpx.ReadTimeout("the reply came too slowly") from None

    def _exchange(self, url: httpx.URL, body: Any, deadline: float) -> tuple[httpx.Response, bytearray]:
        with self._http.stream(
            "GET" if body is None else "POST", url, json=body, timeout=self.timeout
        ) as response:
            return response, self._read(response, deadline)

    def _read(self, response: httpx.Response, deadline: float) -> bytearray:
        """Unpack here, not in httpx, so that a small compressed body cannot swell past the limit."""
        packed = response.headers.get("content-encoding", "").lower() in ("gzip", "deflate")
        unpacker, body, received = zlib.decompressobj(zlib.MAX_WBITS | 32), bytearray(), 0
        for chunk in response.iter_raw():
            received += len(chunk)
            try:
                body += unpacker.decompress(chunk, self.max_bytes + 1 - len(body)) if packed else chunk
            except zlib.error:
                raise httpx.DecodingError("damaged compression") from None
            if max(len(body), received) > self.max_bytes:
                raise Unavailable("failed", f"a reply is above source.max_reply_bytes ({self.max_bytes:,})")
            if time.monotonic() > deadline:
                raise httpx.ReadTimeout("the reply came too slowly")
        return body

    def close(self) -> None:
        logging.getLogger("httpx").removeFilter(self._is_free_of_token)
        self._http.close()
