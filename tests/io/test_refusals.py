"""Bad files and bad options each get one message."""

import contextlib
import gzip
import random

import pytest

from nolt.core.errors import NoltError
from nolt.graphs.readers import read_graph
from nolt.io import limits, text

GRAPHML = '<graphml><graph><node id="a"/><node id="b"/><edge source="a" target="b"/></graph></graphml>'
GML = 'graph [\n node [ id 1 label "a" ]\n node [ id 2 ]\n edge [ source 1 target 2 ]\n]\n'
MTX = "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n"
PAJEK = '*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2\n'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("\n# only this\n", "empty"),
        ("source,target\n", "no edges"),
        ("1 1\n2 2\n", "no edge between two different nodes"),
        ("a\nb\nc\n", "no two columns"),
        ('a,b\n"b,c\nc,a\n', "line 2 opens a quote"),
        (bytes(range(256)), "binary"),
        ("<!DOCTYPE html><html>404</html>", "web page"),
        ("digraph G {\n a -> b\n}\n", "DOT"),
        ("version https://git-lfs.github.com/spec/v1\nsize 12\n", "LFS"),
        ("c by igraph\np edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"),
        ("LEDA.GRAPH\nstring\n", "LEDA"),
        ("1 Ann\n2 Bob\n#\n1 2\n", "TGF"),
        ("# a\nb 1\nc 2\n# b\nc 1\n", "LGL"),
        ("# GMT\n0 2\n1 {}\n2 {}\n1 0\n", "multiline"),
        ('<!DOCTYPE x [<!ENTITY a "b">]>' + GRAPHML, "entities"),
        (GRAPHML[:-9], "not valid XML"),
        (GRAPHML.replace(' target="b"', ""), "lacks its 'target'"),
        (GRAPHML.replace("</graph>", "</graph><graph/>"), "several graphs"),
        (GML[:-2], "not valid GML .*expected ']'"),
        (GML.replace("id 2", "id 1"), "not valid GML .*duplicated"),
        (MTX[:-4], "not valid Matrix Market"),
        (MTX.replace("3 3 2", "3 3 99999999999"), "holds far fewer"),
        (MTX.replace("3 3", "4000000000 4000000000"), "limit"),
        (PAJEK.replace("1 2\n", "1 9\n"), "not valid Pajek"),
        (PAJEK.replace("es 2", "es 4000000000"), "limit"),
        ('{"nodes": [', "not valid JSON"),
        ('{"name": "x"}', "holds no graph"),
        (b"PAR1\x15 cut short", "Parquet"),
        ("a," + "b" * 10_001, "10,001 characters"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_bad_file(read, content, message):
    with pytest.raises(NoltError, match=f"Cannot read .*graph.txt: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    "options",
    [
        {"format": "dot"},
        {"source": 1},
        {"source": 0, "target": 1},
        {"source": 1, "target": 9},
        {"source": 2, "target": 2},
        {"header": "yes"},
        {"header": 9},
        {"delimiter": "::"},
        {"encoding": "hex"},
        {"comments": 1},
        {"label_column": "team"},
        {"labels": "absent.csv"},
        {"largest_component": "no"},
    ],
)
def test_bad_option(read, options):
    with pytest.raises(NoltError, match=f"graph.({'|'.join(options)})"):
        read("1 2\n2 3\n", **options)


@pytest.mark.parametrize(
    "format", ["matrix", "mtx", "pajek", "gml", "gexf", "json", "parquet", "xlsx", "numpy"]
)
def test_wrong_format(read, format):
    with pytest.raises(NoltError, match="Cannot read"):
        read("a b\nb c\n", format=format)


def test_bad_path(tmp_path):
    for path, message in [(tmp_path / "absent", "does not exist"), (tmp_path, "folder"), (None, "empty")]:
        with pytest.raises(NoltError, match=message):
            read_graph(path)


def test_limits(read, monkeypatch):
    monkeypatch.setattr(limits, "UNPACK_FREE_BYTES", 1000)
    monkeypatch.setattr(limits, "LINE_BYTES", 1000)
    monkeypatch.setattr(text, "BLOCK", 100)
    with pytest.raises(NoltError, match="unpacks to more than 200 times"):
        read(gzip.compress(b"1 2\n" * 100_000))
    with pytest.raises(NoltError, match="line 3 is longer"):
        read("1 2\n2 3\n" + "4 " * 1000)
    monkeypatch.setattr(limits, "FILE_BYTES", 7)
    with pytest.raises(NoltError, match="limit for its format"):
        read("1 2\n2 3\n")


@pytest.mark.parametrize(
    "content",
    [
        GRAPHML,
        GML,
        MTX,
        PAJEK,
        'T\nfrom,to,w\n"a",b,1\n#c,a,2\n',
        "1 2 3\n2 3\n3\n",
        ",a,b,c\na,0,1,0\nb,1\nc,1\n",
    ],
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(read, content):
    rng = random.Random(0)
    for _ in range(30):
        at = rng.randrange(len(content))
        damaged = (
            content[:at] + rng.choice(['"', "\n", ",", " ", "#", "", "9"]) + content[at + rng.randrange(4) :]
        )
        with contextlib.suppress(NoltError):
            assert read(damaged).num_edges > 0
