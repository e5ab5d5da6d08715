"""A real HTTP server on loopback, with a rate limit and faults on demand. Services fill in the rest."""

import json
import socket
import struct
import sys
import threading
import time
from dataclasses import dataclass, field
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit


class Clock:
    """Time that passes only when somebody sleeps. Server and client share one."""

    def __init__(self):
        self.now = 1_800_000_000.0
        self.sleeps = []

    def __call__(self):
        return self.now

    def sleep(self, seconds):
        assert seconds > 0
        self.sleeps.append(seconds)
        self.now += seconds


@dataclass
class Request:
    target: str
    path: str
    query: dict
    headers: object
    time: float
    status: int | None = None
    body: object = None  # The JSON of a POST.


@dataclass
class Response:
    """``mode``: ``reset`` drops the connection, ``cut`` ends the body early, ``slow`` and ``drip`` dawdle."""

    status: int = 200
    body: object = None
    headers: dict = field(default_factory=dict)
    mode: str = ""


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        service, parts = self.server.service, urlsplit(self.path)
        request = Request(self.path, parts.path, dict(parse_qsl(parts.query)), self.headers, service.clock())
        if self.command == "POST":
            request.body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        response = service.answer(request)
        body = response.body if isinstance(response.body, bytes) else json.dumps(response.body).encode()
        self.close_connection = bool(response.mode)
        if response.mode == "reset":
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.connection.close()
        elif response.mode == "slow":
            self.rfile.read(1)  # Returns when the client gives up.
        elif response.mode == "drip headers":
            self.wfile.write(b"HTTP/1.1 200 OK\r\nX-Slow: ")
            for _ in range(500):
                self.wfile.write(b"a")
                time.sleep(0.02)
        else:
            self.send_response_only(response.status)
            standard = {"Date": formatdate(service.clock(), usegmt=True), "Content-Length": len(body)}
            for name, value in (standard | response.headers).items():
                self.send_header(name, str(value))
            self.end_headers()
            while response.mode == "drip" and body:
                self.wfile.write(body[:1])
                body = body[1:]
                time.sleep(0.02)
            self.wfile.write(body[: len(body) // 2] if response.mode == "cut" else body)

    do_POST = do_GET


class Server(ThreadingHTTPServer):
    request_queue_size = 64  # Many clients may connect at once.


class Service:
    """Serves a ``networkx.DiGraph`` on whole numbers.

    Attributes:
        page_size: caps the page below the documented size, so that small graphs page too.
        limit: requests allowed in each ``window`` of seconds.
        gone: nodes that others list but that do not exist.
        tamper: called with each request and its response; returns a response to send instead, or ``None``.
    """

    window = 300
    token = None

    def __init__(self, graph, page_size=1000, limit=10**9, clock=None):
        self.graph, self.page_size, self.limit = graph, page_size, limit
        self.clock = clock or Clock()
        self.gone, self.log, self.refusals = set(), [], 0
        self.tamper = lambda request, response: None
        self._used, self._reset, self._counting = 0, 0.0, threading.Lock()
        self._server = Server(("127.0.0.1", 0), Handler)
        self._server.service, self._server.handle_error = self, self._note_error
        self.errors = []
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def _note_error(self, *_):
        if not isinstance(sys.exception(), OSError | ValueError):  # Those come from clients that hang up.
            self.errors.append(sys.exception())

    def close(self):
        self._server.shutdown()
        self._server.server_close()
        assert not self.errors

    def answer(self, request):
        with self._counting:
            self.log.append(request)
            if request.time >= self._reset:
                self._used, self._reset = 0, int(request.time) + self.window
            self._used += 1
            used = self._used
        if self.token and request.headers.get("Authorization") != f"Bearer {self.token}":
            response = self.unauthorized()
        elif used > self.limit:
            self.refusals += 1
            response = self.refusal(self._reset)
        else:
            response = self.route(request)
        response.headers = self.limit_headers(max(self.limit - used, 0), self._reset) | response.headers
        response = self.tamper(request, response) or response
        request.status = response.status
        return response

    def number(self, name):
        """The node with this id, or ``None``."""
        if not hasattr(self, "_numbers"):
            self._numbers = {self.name(node): node for node in self.graph}
        return None if self._numbers.get(name) in self.gone else self._numbers.get(name)

    def cut(self, node, out, start, size):
        """A page of neighbours, and where the next starts, if there is one."""
        everyone = sorted(self.graph.successors(node) if out else self.graph.predecessors(node))
        end = start + min(int(size), self.page_size)
        return everyone[start:end], end if end < len(everyone) else None

    def edges(self):
        return {(self.name(a), self.name(b)) for a, b in self.graph.edges}

    def name(self, node):
        raise NotImplementedError

    def route(self, request):
        raise NotImplementedError

    def limit_headers(self, remaining, reset):
        return {}

    def refusal(self, reset):
        return Response(429, {"error": "Too many requests"}, {"Retry-After": int(reset - self.clock()) + 1})

    def unauthorized(self):
        return Response(401, {"error": "The access token is invalid"})
