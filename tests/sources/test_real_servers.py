"""Crawls of a real MediaWiki and a real Datasette, compared with the graph that was loaded into them."""

import os
import socket
import sqlite3
import subprocess
import time
from contextlib import closing, contextmanager
from pathlib import Path
from xml.sax.saxutils import escape

import httpx
import networkx as nx
import pytest

from nolt.sources.json_api import JsonApi
from nolt.sources.pacer import Pacer
from nolt.sources.wikipedia import Wikipedia
from tests.crawl.kit import driver, edges, karate
from tests.sources.kit import read_list


def installed(path):
    folder = os.environ.get("NOLT_SERVERS")
    if not folder:
        pytest.skip("needs a real server: run .ci/install-servers FOLDER, and set NOLT_SERVERS=FOLDER")
    return Path(folder, path).resolve(strict=True)


@contextmanager
def running(command, log, **options):
    """Start a server with a free port in the place of PORT, and yield its address once it answers."""
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    command = [str(word).replace("PORT", str(port)) for word in command]
    with (
        log.open("w") as output,
        subprocess.Popen(command, stdout=output, stderr=output, **options) as server,
    ):
        try:
            deadline = time.monotonic() + 120
            while not is_listening(port):
                assert server.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.05)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def crawl(source, seed):
    return driver(source).run([seed], None)


def title(node):
    return f"Café & Co/{node}?"


def wiki_pages():
    """The club as articles. Links lead there directly, by one redirect or by two, and also nowhere."""
    pages = {"Circle A": "#REDIRECT [[Circle B]]", "Circle B": "#REDIRECT [[Circle A]]", "Help:Tips": "Tips."}
    pages |= {"Tips": "#REDIRECT [[Help:Tips]]", "Broken": "#REDIRECT [[Unwritten]]", "Lonely": "No links."}
    graph = karate()
    for node in graph:
        names = [[title(x), f"Alias {x}", f"Old alias {x}"][(node + x) % 3] for x in graph.successors(node)]
        names += [f"Unwritten {node}", "Broken", "Circle A", "Tips", "Help:Tips"]
        names += [f"A red link {number}" for number in range(520 * (node == 2))]  # More than a reply holds.
        pages[title(node)] = " ".join(f"[[{name}]]" for name in names)
        pages[f"Alias {node}"] = f"#REDIRECT [[{title(node)}#Life]]"
        pages[f"Old alias {node}"] = f"#REDIRECT [[Alias {node}]]"
    return pages


@pytest.fixture(scope="module")
def wiki(tmp_path_factory):
    code, folder = installed("mediawiki"), tmp_path_factory.mktemp("wiki")
    settings = folder / "LocalSettings.php"

    def maintain(script, *arguments, env=None):
        command = ["php", code / "maintenance" / script, *arguments]
        done = subprocess.run(command, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    place = ["--dbpath", folder, "--confpath", folder, "--server", "http://127.0.0.1", "--scriptpath", ""]
    maintain("install.php", "--dbtype", "sqlite", *place, "--pass", "only-for-this-test", "Test", "Admin")
    settings.write_text(settings.read_text() + f"\n$wgJobRunRate = 0; $wgCacheDirectory = '{folder}';\n")
    dump = "".join(
        f"<page><title>{escape(name)}</title><revision><text>{escape(text)}</text></revision></page>"
        for name, text in wiki_pages().items()
    )
    (folder / "dump.xml").write_text(f'<mediawiki version="0.11">{dump}</mediawiki>', encoding="utf-8")
    env = os.environ | {"MW_CONFIG_FILE": str(settings)}
    maintain("importDump.php", folder / "dump.xml", env=env)
    with running(["php", "-S", "127.0.0.1:PORT", "-t", code], folder / "log", env=env) as address:
        yield f"{address}/api.php"


def test_a_wiki_is_crawled_as_its_articles(wiki):
    """One test, so that parallel workers do not each set up a wiki."""
    graph = nx.relabel_nodes(karate(), title)
    for direction in ("out", "in"):
        found = crawl(Wikipedia(wiki, direction, interval=0), "old_alias_0")
        assert set(found.ids) == set(graph) and set(found.status) == {"probed"}
        assert edges(found) == set(graph.edges)

    source, pacer = Wikipedia(wiki, interval=0), Pacer()
    source.open(pacer)
    with closing(source):
        for first, whole in ((3, 31), (0, 2)):  # The 520 links of article 2 crowd out those that follow it.
            lists = source.page(title(1), "out", None, [title(node) for node in range(first, 34)]).lists
            assert len(lists) == whole
            assert all({x.id for x in each.records} == set(graph[each.node]) for each in lists)
        assert pacer.requests == 6

        old = {"action": "query", "format": "json", "prop": "links", "titles": title(2), "pllimit": "max"}
        stored_by_version_1 = httpx.get(wiki, params=old, trust_env=False).json()["continue"]
        rest, cut = read_list(source, title(2), cursor=stored_by_version_1)
        assert {record.id for record in rest} == set(graph[title(2)]) and not cut
        shown = httpx.get(source.link(title(2), {}) + "&action=raw", trust_env=False)
        assert shown.text == wiki_pages()[title(2)]

    found = driver(Wikipedia(wiki, interval=0), budget=9).run(["Lonely", "Broken"], None)
    assert dict(zip(found.ids, found.status, strict=True)) == {"Lonely": "probed", "Broken": "missing"}


@pytest.fixture(scope="module")
def datasette(tmp_path_factory):
    program, folder = installed("datasette/bin/datasette"), tmp_path_factory.mktemp("datasette")
    with closing(sqlite3.connect(folder / "net.db")) as database, database:
        database.execute("CREATE TABLE edges (source INTEGER, target INTEGER)")
        database.executemany("INSERT INTO edges VALUES (?, ?)", karate().edges)
    command = [program, "serve", folder / "net.db", "-h", "127.0.0.1", "-p", "PORT"]
    with running([*command, "--setting", "suggest_facets", "off"], folder / "log") as address:
        yield address


CLUB = {(str(a), str(b)) for a, b in karate().edges}
TABLE = "/net/edges.json?_size=4&_shape="
SQL = "/net.json?_shape=array&node={id}&sql=select+rowid,*+from+edges+where+"


@pytest.mark.parametrize(
    "settings",
    [
        {"url": TABLE + "array&source={id}", "id": "target"},
        {"url": TABLE + "arrays&source={id}", "id": "2", "neighbors": "rows", "next": "next_url"},
        {
            "url": TABLE + "objects&source={id}",
            "neighbors": "rows",
            "cursor": "next",
            "cursor_param": "_next",
        },
        {"url": TABLE + "array&source={id}", "in_url": TABLE + "array&target={id}", "id": "target"},
        {"url": TABLE + "array&source={id}&rowid__gt={last.rowid}"},
        {"url": SQL + "source=:node+limit+4+offset+:skip&skip={offset}"},
    ],
    ids=["link", "next", "cursor", "both_lists", "last_id", "offset"],
)
def test_datasette_is_crawled_by_each_way_of_paging(datasette, settings):
    addresses = {key: datasette + value for key, value in settings.items() if key.endswith("url")}
    seed = next(str(node) for node, links in karate().out_degree if links == 4)  # One page, and a full one.
    found = crawl(JsonApi(**settings | addresses), seed)
    assert edges(found) == CLUB and set(found.status) == {"probed"}


def test_datasette_rows_with_the_node_at_either_end(datasette):
    url = datasette + SQL + "source=:node+or+target=:node"
    found = crawl(JsonApi(url, id="target", direction="undirected"), "0")
    assert set(map(frozenset, edges(found))) == set(map(frozenset, CLUB))
    assert edges(crawl(JsonApi(url, in_url=url), "0")) == CLUB
