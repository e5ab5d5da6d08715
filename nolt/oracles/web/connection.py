"""Single requests to one origin, with a token that goes nowhere else."""

import hashlib
import ipaddress
import json
import logging
import os
import ssl
import time
import zlib
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any
from urllib.parse import quote, quote_plus

import httpx

from nolt.core.errors import NoltError
from nolt.core.pages import Unavailable
from nolt.oracles.web.records import ABSENT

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
        self._spellings = {token, quote(token, safe=""), quote_plus(token), token.replace("/", r"\/")}
        self._spellings = self._spellings if len(token) >= 8 else set()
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
        for spelling in self._spellings:
            text = text.replace(spelling, _MASK)
        return text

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
        deadline = time.monotonic() + self.timeout
        method = "GET" if body is None else "POST"
        with self._http.stream(method, target, json=body, timeout=self.timeout) as response:
            text = self.mask(_decode(self._read(response, deadline), response.charset_encoding))
        try:
            data = json.loads(text)
        except (ValueError, RecursionError):
            data = ABSENT
        headers = response.headers
        if self._token:
            headers = httpx.Headers([(k, self.mask(v)) for k, v in headers.items()], encoding="utf-8")
        return Reply(url, response.status_code, headers, text, data)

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
