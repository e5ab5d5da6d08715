"""Delimited text as people save it."""

import csv
import io
import logging
import random
import re

import networkx as nx
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from nolt.core.errors import NoltError
from nolt.graphs.readers import read_graph
from nolt.io import parsed, text
from tests.graphs.helpers import edge_set, pairs, same

NUMBERS, NAMES = "1-2 2-3 1-3 3-4", "ann-bob bob-cy ann-cy cy-di"
KARATE = list(nx.karate_club_graph().edges)


def lines(template, edges, head=""):
    edges = [pair.split("-") for pair in edges.split()] if isinstance(edges, str) else edges
    rows = (template.format(a=a, b=b, i=i, w=i * 7 % 5 + 1) for i, (a, b) in enumerate(edges))
    return head + "".join(row + "\n" for row in rows)


LAYOUTS = [
    ("", "{a} {b}"),
    ("", "  {a} \t  {b}  "),
    ("", "{a}\t\t{b}"),
    ("", "{a}, {b}"),
    ("", "{a},\t{b}"),
    ("", "{a};{b};0,5"),
    ("", "{a} {b} 0,5"),
    ("", "{a},{b},x;y"),
    ("", "{a}|{b}"),
    ("% sym positive\n", "{a} {b}\t{w}"),
    ("", '"{a}" "{b}"'),
    ("", '"{a}" , "{b}"'),
    ("", "{a},{b},,"),
    ("", ",{a},{b}"),
    ("", "{a}\u00a0,\u00a0{b}"),
    ("", "{a} {b} {w}"),
    ("", "{a} {b} 1 12345678{i:02}"),
    ("", "{a} {b} {{'weight': {w}, 'kind': 'x'}}"),
    ("", "{a} {b} {{}}"),
    ("", "{a} {b} # seen twice"),
    ("", "{a},{b}\n\n , \n;;"),
    ("", "{a} {b}\n{b} {a}\n{a} {a}"),
    ("# a comment, with a comma\n% another\n#tight\n// third\n", "{a} {b}"),
    ("sep=;\nsource;target\n", "{a};{b}"),
    ("sep=:\n", "{a}:{b}"),
    ("SOURCE,TARGET\n", "{a},{b}"),
    ("Target,Weight,Source\n", "{b},{w},{a}"),
    ("id,when,from_user,to_user,note\n", '{i},x,{a},{b},"two\nlines, ""quoted"""'),
    ("source_name,source_id,target_name,target_id\n", "x{a},{a},x{b},{b}"),
    ("user1 user2\n", "{a} {b}"),
    ("weight,node_1,node_2\n", "{w},{a},{b}"),
    ("person,friend\n", "{a},{b}"),
    ("u,v\n", "{a},{b}"),
    ("wer,wen,wieoft\n", "{a},{b},{w}"),
    ("person,firm,from,to\n", "{a},{b},2001,200{w}"),
    (",0,1\n", "{i},{a},{b}"),
    ("#,source,target\n", "{i},{a},{b}"),
    ("# time src dst\n", "{w} {a} {b}"),
    ("Source Node  Target Node\n", "{a}  {b}"),
    ("My network\nsource,target\n", "{a},{b}"),
    ("My network,\n,\nSource,Target\n", "{a},{b}"),
    ("Friends, spring 2024\n\nsource,target\n", "{a},{b}"),
    ("Friends, spring 2024\n\nperson;friend\n", "{a};{b}"),
    ("Calls from Ann to Bob\nfrom to\n", "{a} {b}"),
    ("My network\nsource target\n", "{a} {b}"),
    ("A network of good friends\n", "{a} {b}"),
    ("Friends\n", "{a},{b}"),
    ("| from | to |\n|---|---|\n", "| {a} | {b} |"),
    ("source,target\n", "{a},{b}\nsource,target"),
    ("Title:,Friends\nAuthor:,Eve\n,\nperson,friend\n", "{a},{b}"),
    ("user,friend,kind\n", "{a},{b},friend"),
    ("Friendship network\n\n", "{a} {b}"),
    ("Network export, March 2024\n,\n", "{a},{b}"),
    ("Edges of 2024\nu v date\n", "{a} {b} 2024-03-1{i}"),
    ("V1,V2\n", "{a},{b}"),
    ("x,y\n", "{a},{b}"),
    ("", "'{a}' '{b}'"),
    ('"from" "to" "weight"\n', '"{w}{i}" "{a}" "{b}" {w}'),
    ("```csv\nsource,target\n-,-\n", "{a},{b}"),
]


@pytest.mark.parametrize("edges", [NUMBERS, NAMES], ids=["numbers", "names"])
@pytest.mark.parametrize(("head", "row"), LAYOUTS)
def test_layout(read, head, row, edges):
    assert edge_set(read(lines(row, edges, head))) == pairs(edges)


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("", "{a} {b} {w}"),
        ("", "{a} {b} {i}"),
        ("", "{a} {b} {w} {i}"),
        ("34\n", "{a} {b}"),
        ("34 78\n", "{a} {b}"),
        ("34 34 78\n", "{a} {b}"),
        ("% sym weighted\n34 34 78\n", "{a} {b} {w}"),
        ("Karate club 1977\n\n", "{a} {b}"),
        ("My network\n", "{a} {b}"),
        ("a,b\n", "{a},{b}"),
        ("", "{a},{b}.0"),
        ("", "{a} {b} 19{i:02} 19{b:02}"),
        ("", "{a}\t{b} 1 {w}"),
        (",0,1\n", "{i},{a},{b}"),
    ],
)
def test_layout_of_numbers(read, head, row):
    graph = read(lines(row, KARATE, head))
    assert graph.ids.tolist() == list(range(34))
    assert sorted(map(tuple, graph.edges().tolist())) == sorted(KARATE)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1 2", "1-2"),
        ("source,target\n'@ann,'=x\n't Hooft,'@ann\n", "@ann-=x 't_Hooft-@ann"),
        ("a,b\n", "a-b"),
        ("a b\nb c\nu v\nv a\n", "a-b b-c u-v a-v"),
        ("user1,user2\nuser2,user3\n", "user1-user2 user2-user3"),
        ("007,7\nNA,null\nnan,None\n1e5,7.0\n7,NA\n", "007-7 NA-null nan-None 1e5-7.0 7-NA"),
        ("source,target\nsource,a\na,target\n", "source-a a-target"),
        ("Jean Valjean,Cosette\nCosette,Marius de P\n", "Jean_Valjean-Cosette Cosette-Marius_de_P"),
        ("Lee, A;Wu, B\nWu, B;Ng, C\n", "Lee,_A-Wu,_B Wu,_B-Ng,_C"),
        ('"Lee, A","Wu; B"\n"Wu; B",Ng\n', "Lee,_A-Wu;_B Wu;_B-Ng"),
        ('"Lee, A" "Wu, B"\n"Wu, B" Ng\n', "Lee,_A-Wu,_B Wu,_B-Ng"),
        ('"Al" Y\t5" disk\n5" disk\tb\nb\tc\n', '"Al"_Y-5"_disk 5"_disk-b b-c'),
        ('a\tb\t"oh\nb\tc\tsaid "hi" to\n', "a-b b-c"),
        ("source,target\n#ai,#ml\n#ml,#go\n", "#ai-#ml #ml-#go"),
        ("#ai #ml\n#ml #go\n", "#ai-#ml #ml-#go"),
        ("ann,#ml\n#ml,bob\nbob,ann\n", "ann-#ml #ml-bob ann-bob"),
        ("#ai,ann\n#ml,ann\n", "#ai-ann #ml-ann"),
        ("1,2 # old\n#2,9\n2,3\n1,3\n", "1-2 2-3 1-3"),
        ("1 2 5\n1 3\n2 3 0.5\n", "1-2 1-3 2-3"),
        ("1 2\n2\t3\n3 4\n", "1-2 2-3 3-4"),
        ("1,2\n2,3\nTotal,2\n", "1-2 2-3"),
        ("a | b\n--+--\n1 | 2\n2 | 3\n(2 rows)\n", "1-2 2-3"),
        ('"from" "to"\n"1" "a" "b"\n"2" "b" "c"\n', "a-b b-c"),
        ("0704.0001 0704.0002 1\n0704.0002 0704.0010 2\n", "0704.0001-0704.0002 0704.0002-0704.0010"),
        ("10.0.0.1 10.0.0.2 80 22\n10.0.0.2 10.0.0.3 22 80\n", "10.0.0.1-10.0.0.2 10.0.0.2-10.0.0.3"),
        ("1 2 1\n2 3 1\n3 1 1\n", "1-2 2-3 1-3"),
        ("0 1\n1 0\n", "0-1"),
        ("% bip unweighted\n1 1\n1 2\n", "row:1-column:1 row:1-column:2"),
        ("0 1 2 3\n1 2\n2\n3\n", "0-1 0-2 0-3 1-2"),
        ("ann bob cy di\nbob cy\ncy\ndi\n", "ann-bob ann-cy ann-di bob-cy"),
        ("a: b c\nb: c\n", "a-b a-c b-c"),
        ("a: b, c\nb: c, d\n", "a-b a-c b-c b-d"),
        ('node,neighbors\n1,"[2, 3]"\n2,"[3]"\n3,[]\n', "1-2 1-3 2-3"),
        ("0 1 0\n1 0 1\n0 1 0\n", "0-1 1-2"),
        ("0,2.5,0\n2.5,0,4\n0,4,0\n", "0-1 1-2"),
        (",a,b,c\na,0,1,0\nb,1,0,2\nc,0,2,0\n", "a-b b-c"),
        ("Ties\n;a;b;c\na;;1;\nb;1;;2\nc;;2;\n", "a-b b-c"),
        (",0,1,2\n0,0,1,0\n1,1,0,1\n2,0,1,0\n", "0-1 1-2"),
        ("0,1,2\n0,1,0\n1,0,1\n0,1,0\n", "0-1 1-2"),
        ("a b c\na 0 1 0\nb 1 0 1\nc 0 1 0\n", "a-b b-c"),
        ("a,b,c\n0,1,0\n1,0,1\n0,1,0\n", "a-b b-c"),
        (";a;b;c\na;0,0;1,5;0,0\nb;1,5;0,0;2,0\nc;0,0;2,0;0,0\n", "a-b b-c"),
        (",V1,V2,V3,V4\n1,0,2,0,0\n2,2,0,3,0\n3,0,3,0,1\n4,0,0,1,0\n", "1-2 2-3 3-4"),
        (",X7,A.B,c,d\n7,0,2,0,0\nA B,2,0,3,0\nc,0,3,0,1\nd,0,0,1,0\n", "7-A_B A_B-c c-d"),
        ("user_a,user_b\nN/A,b\nb,Zoë\n", "N/A-b b-Zoë"),
        ("Ann bob\n\nbob Cy\nCy Di\n", "Ann-bob bob-Cy Cy-Di"),
        ("a b\nb c\nc d\nd e;f\n", "a-b b-c c-d d-e;f"),
        ("0,1\nann,bob\nbob,cy\n", "ann-bob bob-cy"),
        ("0,1\n1,2\n2,3\n", "0-1 1-2 2-3"),
        ("0,1\n0,2\n1,7\n", "0-1 0-2 1-7"),
        ("0,1\n5,0\n0,1\n", "0-1 0-5"),
        ("'Al Wu' 'Lee, B'\n'Lee, B' 'Ng'\n", "Al_Wu-Lee,_B Lee,_B-Ng"),
        ("from,to,n\na,b,1\nb,c,2\n,,3\n", "a-b b-c"),
        ("from,to\na,b\nb,c\nTotal,2\n", "a-b b-c"),
        ("from,to\na,b\nb,c\nSource: our survey,\n", "a-b b-c"),
        ("% sym\n1 7 7\n2 8 9\n3 9 8\n", "1-7 2-8 3-9"),
        ("x,y,z\n1,2,1\n2,3,1\n3,4,2\n", "1-2 2-3 3-4"),
    ],
)
def test_file(read, content, expected):
    assert edge_set(read(content)) == pairs(expected)


RING = [(i, (i + 1) % 12) for i in range(12)]


@pytest.mark.parametrize(
    ("content", "message", "options", "edges"),
    [
        ("wer,wen\na,b\nb,c\n", "line 1 .* graph.header=false .* graph.header=1", {"header": 1}, 2),
        ("wer,wen\na,b\nb,c\n", "line 1", {"header": True}, 2),
        ("wer,wen\na,b\nwer,wen\nb,c\n", "line 1", {"header": True}, 2),
        ("wer,wen\na,b\n", "line 1", {"header": True, "source": 1, "target": 2}, 1),
        ("user1,user2\nuser3,user4\nuser4,user5\n", "graph.header=false", {"header": False}, 3),
        ("NA,null\n1,2\n2,3\n", "graph.header=false", {"header": False}, 3),
        ("Ann Lee,Bob Ray\n\nCy A,Di B\nDi B,Ed C\n", "graph.header=false", {"header": False}, 3),
        ("3 3\n1 2\n2 3\n3 1\n", "numbers of nodes.*graph.header=1", {"header": 1}, 3),
        ("source,target\n1,2,9\n2,3,9\n3,1,8\n", "else graph.source=1", {"source": 1, "target": 2}, 3),
        ("wer\twen\n10\ta\tb\n11\ta\tc\n", "Set graph.source=2", {"source": 2, "target": 3}, 2),
        ("0 1 2\n1 2 3\n2 3 4\n", "number of its row", {"source": 1, "target": 2}, 3),
        ("ann,red\nbob,blue\ncy,red\n", "describe a node", {"source": 1, "target": 2}, 3),
        ("from\tto\nann\t\tbob\nalexander\tbob\n", "graph.delimiter=space", {"delimiter": "space"}, 2),
        ("root,1\n1,2\n2,3\n", "line 1 .* graph.header=false", {"header": False}, 3),
        ("Version 2\n1 2\n2 3\n", "line 1 .* graph.header=1", {"header": 1}, 2),
        ("0,1\n5,7\n7,0\n0,5\n", "line 1 .* pandas.* graph.header=1", {"header": 1}, 3),
        ("0,1\n1,2\n1,3\n2,3\n", "line 1 .* pandas.* graph.header=false", {"header": False}, 4),
        ("0,1\n0,5\n0,7\n1,5\n", "line 1 .* pandas", {"header": 1}, 3),
        ("1.001E+03,1002\n1002,1001\n", "last digits", {"source": 1, "target": 2}, 2),
        ('"1,001",1002\n1002,1001\n', "plain digits", {"source": 1, "target": 2}, 2),
        ("0,1,2\n0,5,1\n0,7,1\n5,7,2\n", "line 1 .* pandas", {"header": 1}, 3),
        ("a,b\n#b,c\nc,a\n", "line 2 .*graph.comments", {"comments": "#"}, 2),
        ("wer,wen\na,b\nb,c\n", "line 1", {"header": False}, 3),
        ("1,2\n3\n2,4\n1,4\n", "line 2 .* graph.skip_incomplete", {"skip_incomplete": True}, 3),
        ("from,to\na,b\n,c\n", "line 3 .* graph.skip_incomplete", {"skip_incomplete": True}, 1),
        ("a,b\nb,c\nLee, A,d\na,c\n", "line 3 .* graph.source=1", {"source": 1, "target": 2}, 4),
        ("Jean V Cosette\nCosette Marius\nCosette Javert\n", "line 1", {"header": 1}, 2),
        ("a,b;c\nb,c;c\n", "'b,c;c' .* graph.delimiter", {"delimiter": "semicolon"}, 2),
        ("1 2 3\n2 3\n3 1 2\n4 1\n", "line 1 .* graph.format=adjlist", {"format": "adjlist"}, 4),
        ("1 2 3\n2 3\n3 1 2\n4 1\n", "graph.format=edgelist", {"format": "edgelist"}, 4),
        (lines("{i} {a} {b}", RING[3:] + RING[:3]), "line 1 .* graph.source", {"source": 2, "target": 3}, 12),
        ("12 12\n" + lines("{a} {b}", RING), "line 1 .* numbers of nodes", {"header": 1}, 12),
        ("a,b\n#c,a\nb,d\n", "line 2 .*graph.comments", {"comments": ""}, 3),
        ("from,to\n#c,x\nb,d\n", "line 2 .*graph.comments", {"comments": ""}, 2),
        ("1,2\n#N/A,3\n2,3\n", "line 2 .*graph.comments", {"comments": "#"}, 2),
        ("user1,user2\n", "no edges.*graph.header=false", {"header": False}, 1),
        ("a,b\n#c,a\nb,d\n", "line 2 .*graph.comments", {"comments": "#"}, 2),
        ("a,0,1,0,1\nb,1,1,0,0\nc,0,0,0,1\n", "line 1 .* not square", {"source": 1, "target": 2}, 3),
        ("3 1 2\n3 1 3\n2 2 3\n1 3 4\n5 4 5\n4 5 6\n5 4 6\n", "line 1 ", {"source": 2, "target": 3}, 7),
        ("Al Wu Bo Li\nBo Li Cy Ng\nCy Ng Al Wu\n", "line 1 .* graph.source", {"source": 2, "target": 4}, 3),
        ("from,to\nWu, Al,Li, Bo\nLi, Bo,Wu, Al\n", "line 2 .* quotes", {"source": 1, "target": 3}, 1),
        ("from to\nAl Wu x\nBo Li x\n", "line 2 .* quotes", {"source": 1, "target": 3}, 2),
        ("(1, 2)\n(2, 3)\n", "line 1 .* graph.source", {"source": 1, "target": 2}, 2),
        ("1.23457E+18,5\n5,6\n", "lost its last digits", {"source": 1, "target": 2}, 2),
        ("\t1\n1\t2\n2\t3\n", "line 1 .* lacks one end", {"skip_incomplete": True}, 2),
        ("1 2 3 4 5\n2 3\n1 4 2\n4 5 1 2\n", "line 1 .* graph.format=adjlist", {"format": "adjlist"}, 7),
        (
            ",p,q,r\na,0,2,0\nb,3,0,0\nc,0,0,1\nd,1,0,0\n",
            "line 2 .* not square",
            {"source": 1, "target": 2},
            4,
        ),
        ("0 0 1 1 2\n1 2 2 3 3\n", "graph.format=edge_index", {"format": "edge_index"}, 5),
        ("a:b\nb:c\n", "graph.delimiter", {"delimiter": ":"}, 2),
        (b"a,b\nb,\x81\n", "line 2 .* graph.encoding", {"encoding": "cp437"}, 2),
        ("é,b\n".encode() + "b,é\n".encode("cp1252"), "line 2 .* graph.encoding", {"encoding": "cp1252"}, 2),
    ],
)
def test_ambiguous_file_names_the_line_and_the_option_that_settles_it(read, content, message, options, edges):
    with pytest.raises(NoltError, match=message):
        read(content)
    assert read(content, **options).num_edges == edges


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(read, encoding, newline):
    content = newline.join(["Source,Target", "Zoë,Œil", "Œil,José"]).encode(encoding)
    assert edge_set(read(content)) == pairs("Zoë-Œil Œil-José")


def test_ends_that_share_no_id_are_not_mistaken_for_extras(read):
    for edges in ([(0, k) for k in range(1, 40)], [(1000 + k % 20, k % 23) for k in range(60)]):
        assert edge_set(read(lines("{a} {b} {w}", edges))) == edge_set(read(lines("{a} {b}", edges)))


@pytest.mark.parametrize("seed", range(10))
def test_weights_that_look_like_ids_are_never_read_as_an_end(read, seed):
    rng = random.Random(seed)
    edges = list(nx.barabasi_albert_graph(15, 2, seed=seed).edges)
    ratings = sorted({(rng.randrange(15), 15 + rng.randrange(9)) for _ in range(50)})
    for ends in (edges, ratings):
        graph = read("".join(f"{a} {b} {rng.randint(1, 9)}\n" for a, b in ends))
        assert edge_set(graph) == edge_set(read(lines("{a} {b}", ends)))


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("", "{i},{a},{b}"),
        ("", "{w} {a} {b}"),
        ("", "{a} {w} {b}"),
        ("", "1 {a} {b}"),
        ("", "201{w} {a} {b}"),
        ("", "{i} {w} {a} {b}"),
        ("from\tto\n", "{i}1\t{a}\t{b}"),
        ("", "e {a} {b}"),
        ("", "{a},kind{w},{b},kind{w}"),
    ],
)
def test_numbers_that_may_have_their_ends_elsewhere_are_refused_with_those_columns(read, head, row):
    content = lines(row, KARATE, head)
    with pytest.raises(NoltError, match=r"graph.source") as refusal:
        read(content)
    source, target = re.search(r"source=(\d) graph.target=(\d)", str(refusal.value)).groups()
    assert sorted(map(tuple, read(content, source=source, target=target).edges().tolist())) == sorted(KARATE)


@pytest.mark.parametrize("edges", [NUMBERS, NAMES], ids=["numbers", "names"])
@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("", "1{i},{a},{b}"),
        ("", "12345678{i:02} {a} {b}"),
        ("", "2024-01-02 10:00:{i:02},{a},{b}"),
        ("", "0.{w},{a},{b}"),
        ("", "e{i},{a},{b}"),
        ("", "TRUE,{a},{b}"),
        ("", "{a} -> {b}"),
        ("", "{a}\tknows\t{b}"),
        ("id,user,friend\n", "{i},{a},{b}"),
    ],
)
def test_a_small_table_with_its_ends_elsewhere_is_refused_with_those_columns(read, head, row, edges):
    content = lines(row, edges, head)
    with pytest.raises(NoltError) as refusal:
        read(content)
    source, target = re.search(r"source=(\d) graph.target=(\d)", str(refusal.value)).groups()
    assert edge_set(read(content, source=source, target=target)) == pairs(edges)


@pytest.mark.parametrize("rest", ["0-2 0-3 1-2", "1-2 2-3", "0-2 1-2 1-3"])
def test_what_may_be_pandas_header_is_never_an_edge_in_silence(read, caplog, rest):
    content = lines("{a},{b}", rest, "0,1\n")
    assert edge_set(read(content, header=True)) == pairs(rest)
    assert edge_set(read(content, header=False)) == edge_set(read("# edges\n" + content))
    assert "graph.header" not in caplog.text
    assert edge_set(read(content)) == pairs(f"0-1 {rest}")
    assert "graph.header=true" in caplog.text


def test_a_header_is_no_list_of_neighbours(read):
    content = "wer,wen\nann,bob;cy\nbob,cy\n"
    with pytest.raises(NoltError, match=r"graph.header=1"):
        read(content, format="adjlist")
    assert edge_set(read(content, format="adjlist", header=1)) == pairs("ann-bob ann-cy bob-cy")


def test_long_ids_keep_every_digit(read):
    ids = ["1234567890123456788", "1234567890123456789", "9999999999999999999"]
    for count in (2, 3):
        graph = read(lines("{a},{b}", [(ids[0], other) for other in ids[1:count]]))
        assert list(map(str, graph.ids.tolist())) == ids[:count]


def test_columns_by_name(read):
    content = lines("{i},{a},{w},{b}", NAMES, "Title\nsource,Wer,target,Wen\n")
    assert edge_set(read(content, source="wer", target="WEN")) == pairs(NAMES)
    with pytest.raises(NoltError, match=r"graph.source=who is not a column.*'Wer'"):
        read(content, source="who", target="Wen")


def test_adjacency_list_keeps_lone_nodes(read):
    graph = nx.Graph()
    graph.add_node(99)
    graph.add_edges_from(KARATE)
    got = read("\n".join(nx.generate_adjlist(graph)))
    assert (got.num_nodes, got.num_edges) == (35, 78)


def test_a_hub_whose_line_fills_a_block(read, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 100)
    assert read(" ".join(map(str, range(500))) + "\n1 2\n2\n3\n", "a.adjlist").num_edges == 500


def test_a_long_adjacency_list_must_list_every_node(read, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 100)
    content = "\n".join(nx.generate_adjlist(nx.barabasi_albert_graph(300, 2, seed=0)))
    assert read(content).num_edges == 596
    with pytest.raises(NoltError, match=r"graph.format=adjlist"):
        read(content + " 300")


def test_order_and_direction_of_rows_do_not_change_the_graph(read):
    assert same(read(lines("n{a} n{b}", KARATE)), read(lines("n{b} n{a}", KARATE[::-1])))


def test_one_line_says_what_was_read_and_dropped(read, caplog):
    with caplog.at_level(logging.INFO, "nolt"):
        read("Title\nfrom,to\n# note\na,b\nb,a\nb,b\nb,c\na,b\n")
    assert caplog.messages == [
        "Read 3 nodes and 2 edges from graph.txt (edge list, comma-separated, header on line 2, ends in "
        "columns 1 (from) and 2 (to)); dropped 1 comment line, 1 title line, 1 self-loop, "
        "2 repeated or reversed edges."
    ]


@pytest.mark.parametrize(
    ("row", "note"),
    [
        ("n/a,1", "whole numbers but for 1, such as 'n/a'"),
        ("007,1", "whole numbers but for 1, such as '007'"),
    ],
)
def test_odd_ids_are_kept_and_pointed_out(read, caplog, row, note):
    with caplog.at_level(logging.INFO, "nolt"):
        assert read(lines("{a},{b}", KARATE) + row).num_nodes == 35 + row.count("\n")
    assert note in caplog.text


@pytest.mark.parametrize("row", ['"n\n{a}","n\n{b}",{i}', "n{a} n{b} {w}", "{a} {b} e{i}"])
def test_a_file_of_many_blocks_reads_like_a_file_of_one(read, monkeypatch, row):
    content = lines(row, KARATE)
    whole = read(content)
    monkeypatch.setattr(text, "BLOCK", 101)
    monkeypatch.setattr(parsed, "_PENDING_BYTES", 300)
    assert whole.num_edges == 78 and edge_set(read(content)) == edge_set(whole)
    with pytest.raises(NoltError, match=f"line {content.count(chr(10)) + 1} "):
        read(content + "x\n")


IDS = st.builds(str.__add__, st.sampled_from("ab07é@"), st.text('a7#%,;|" \t\n', max_size=4).map(str.rstrip))


@settings(max_examples=60)
@given(st.lists(st.tuples(IDS, IDS).filter(lambda edge: edge[0] != edge[1]), min_size=1, max_size=6))
@example([("0", "0 %"), ("7", "100 # a")])
@example([("7", "7;7"), ("0", "7;0")])
@example([("a\n7", "b"), ("a", "a\n#")])
def test_a_crawls_own_export_reads_back(tmp_path_factory, edges):
    out = io.StringIO()
    csv.writer(out).writerows([("source", "target"), *edges])
    folder = tmp_path_factory.mktemp("crawl")
    (folder / "edges.csv").write_bytes(out.getvalue().encode())
    assert edge_set(read_graph(folder)) == {tuple(sorted(edge)) for edge in edges}


def test_a_name_that_starts_with_a_number_keeps_its_percent_sign(read):
    assert edge_set(read("Ann,100 % Pure\nAnn,Bob\nBob,Cy\nCy,Ann\n")) >= {("100 % Pure", "Ann")}
