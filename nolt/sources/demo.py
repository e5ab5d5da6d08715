"""A small JSON API on this machine, so that a crawl can be tried offline."""

import json
import random
import re
import threading
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from nolt.core.errors import check_int
from nolt.core.pages import NodeId, Page
from nolt.graphs.graph import Graph
from nolt.sources.json_api import JsonApi
from nolt.sources.pacer import Pacer

ROUTE = "/users/{id}/friends"


# A topic's subject, and then words that go with it.
_SUBJECTS = (
    "coral reefs: bleaching, lagoons, polyps",
    "solar cells: perovskite, photons, efficiency",
    "sleep: insomnia, dreams, melatonin",
    "honey bees: hives, pollen, foraging",
    "glaciers: meltwater, moraines, crevasses",
    "sign languages: gesture, deafness, grammar",
    "city traffic: congestion, tolls, commuting",
    "wheat: drought, yields, rust",
    "black holes: horizons, accretion, gravity",
    "vaccines: antibodies, doses, immunity",
    "medieval trade: guilds, ports, coinage",
    "earthquakes: faults, aftershocks, tremors",
    "inflation: prices, wages, expectations",
    "robot hands: grasping, touch, actuators",
    "birdsong: dialects, mimicry, courtship",
    "batteries: lithium, anodes, charging",
    "elections: turnout, polls, ballots",
)
_STUDIES = ("A survey of", "A model of", "New evidence on", "Measuring", "Long-term trends in", "Rethinking")
_METHODS = ("field data", "simulations", "a new archive", "three experiments", "interviews")


def _profile(node: int, topic: str) -> dict[str, str]:
    """A made-up paper. One title in four hides its subject. The year is text, so that it is no count."""
    subject, _, words = _SUBJECTS[zlib.crc32(topic.encode()) % len(_SUBJECTS)].partition(": ")
    draw = random.Random(node)
    first, second = draw.sample(words.split(", "), 2)
    title = f"{draw.choice(_STUDIES)} {first}"
    if draw.random() < 0.75:
        title += f" in research on {subject}"
    abstract = f"This made-up paper uses {draw.choice(_METHODS)} to relate {first} to {second}."
    return {"topic": topic, "title": title, "year": str(draw.randrange(1995, 2025)), "abstract": abstract}


def _reply(graph: Graph, path: str, size: int) -> tuple[int, Any]:
    match = re.fullmatch(r"/users/u(\d{1,9})/friends(?:\?page=(\d{1,9}))?", path)
    if match is None or int(match[1]) >= graph.num_nodes:
        return 404, {"error": "No such user."}
    friends, page = graph.neighbors(int(match[1])), int(match[2] or 0)
    listed = [
        {"id": f"u{node}", "friends": len(graph.neighbors(node))}
        | ({} if graph.labels is None else _profile(node, str(graph.labels[node])))
        for node in friends[page * size : (page + 1) * size].tolist()
    ]
    return 200, {"friends": listed, "next": f"?page={page + 1}" if (page + 1) * size < len(friends) else None}


@contextmanager
def serving(graph: Graph, page_size: int, asked: Callable[[str], None] = lambda path: None) -> Iterator[int]:
    """Serve ``graph`` at ``ROUTE`` on a free loopback port, and yield that. ``asked`` hears requests."""

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def do_GET(self) -> None:
            asked(self.path)
            status, data = _reply(graph, self.path, page_size)
            body = json.dumps(data).encode()
            self.send_response_only(status)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.handle_error = lambda *_: None  # type: ignore[method-assign]  # Clients may hang up.
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


class Demo(JsonApi):
    """Serves a graph for as long as it is open, and reads it like any other JSON API.

    Users are ``u0``, ``u1``, ... A listing tells each one's number of ``friends`` and ``topic``, and the
    ``title``, ``year`` and ``abstract`` of a made-up paper on it.

    Args:
        n: the size of the generated graph, whose planted communities are the topics.
        graph: a graph to serve in its place.
    """

    name = "demo"

    def __init__(self, n: int = 20_000, graph: Graph | None = None, page_size: int = 50, **options: Any):
        if graph is None:
            from nolt.graphs.generators import lfr

            graph = lfr(check_int("source.n", n, 200))
        self.graph = graph
        self.page_size: int = page_size
        url = f"http://127.0.0.1{ROUTE}"
        super().__init__(url, "friends", "next", direction="undirected", token_env=None, **options)

    @property
    def identity(self) -> dict[str, Any]:
        return {"name": self.name, "n": self.graph.num_nodes, "edge count": self.graph.num_edges}

    def open(self, pacer: Pacer) -> None:
        self._server = ExitStack()
        port = self._server.enter_context(serving(self.graph, self.page_size))
        self.origin, self._home = self.origin.copy_with(port=port), f"http://127.0.0.1:{port}"
        self.url = self._home + ROUTE
        super().open(pacer)

    def page(self, node: str, side: str, cursor: Any, others: Sequence[NodeId] = ()) -> Page:
        """Cursors are stored without the port, which differs from run to run."""
        page = super().page(node, side, cursor and self._home + cursor)
        page.next = page.next and page.next.removeprefix(self._home)
        return page

    def close(self) -> None:
        super().close()
        self._server.close()
