"""Seed files as people keep them."""

import csv
import gzip
import logging
from contextlib import nullcontext

import openpyxl
import pytest

from nolt.core.errors import NoltError
from nolt.io import seed_files
from nolt.io.seed_ids import clean_seed
from nolt.io.seeds import read_seed_file

A, B = "10.1234/a.1", "10.1234/b_2"
SICI = "10.1002/(SICI)1097-4571(199806)49:8<693::AID-ASI4>3.0.CO;2-0"


@pytest.fixture
def seeds(tmp_path):
    def seeds(content, kind, name="seeds.txt", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_seed_file(tmp_path / name, kind=kind, **options)

    return seeds


@pytest.mark.parametrize(
    ("typed", "seed"),
    [
        (f"{A}.", A),
        (f"(doi:{A}),", A),
        (f"\u202a{A}\u200b", A),
        (f"<https://doi.org/{SICI}>", SICI),
        (f"[link](https://doi.org/{A})", A),
        ("10.1016/S0140-6736(20)30183-5).", "10.1016/S0140-6736(20)30183-5"),
        ("https://doi.org/10.1234%2Fa.1?via=x", A),
        (f"https://www.frontiersin.org/articles/{A}/full#s2", A),
        (f"https://link.springer.com/content/pdf/{A}.pdf", A),
        (f"https://journals.plos.org/plosone/article?id={A}&type=printable", A),
        ("https://www.biorxiv.org/content/10.1101/2020.01.02.123v2.full.pdf", "10.1101/2020.01.02.123"),
        ("https://arxiv.org/abs/2001.01234v2", "10.48550/arXiv.2001.01234"),
        ("PMID: 123", "pmid:123"),
        ("https://pubmed.ncbi.nlm.nih.gov/123/", "pmid:123"),
        ("https://openalex.org/W12", "W12"),
        ("Washington, D.C.", "Washington, D.C."),
        ("007", "007"),
        ("می\u200cشود", "می\u200cشود"),
    ],
)
def test_a_pasted_seed_is_cleaned(typed, seed):
    assert clean_seed(typed) == seed


@pytest.mark.parametrize("kind", ["openalex", "http"])
def test_a_doi_keeps_a_closing_bracket_of_its_own(seeds, kind):
    assert seeds("10.5555/a(0)\n10.5555/b(1).\n", kind) == ["10.5555/a(0)", "10.5555/b(1)"]


def test_an_address_stays_whole_where_it_may_be_the_id():
    assert clean_seed(f"https://doi.org/{A}\u200e", "http") == f"https://doi.org/{A}"


@pytest.mark.parametrize(
    "content",
    [
        f"doi\n{A}\nNA\n{B}\n{A}\n",
        f"{A},{B}",
        f"{A}; {B};",
        f"References\n1. Ng, A. (2019). Web tools, W12-W19. doi:{A}. PMID: 12345678\n2. None.\n[3] ({B})",
        "Ng, A. One. https://doi.org/10.1234/\na.1\nWu, B. Two. 10.1234/b_\n2",
        f'Key,Title,DOI,Url,Notes\nK1,"On, 10.9999/x",{A},,\nK2,None,,,\nK3,T,,https://x.org/doi/{B},"a\nb"',
        f"My export;;\n;;\nTitle;DOI;References\nOne;{A};10.9999/x\nTwo;{B};10.9999/y\n",
        f"id,paper\n1234567,{A}\n1234568,{B}\n",
        f"{A},One,2019\n{B},Two,2020\n",
        f"TY  - JOUR\nAB  - See 10.9999/x\nDO  - {A}\nER  -\nTY  - BOOK\nER  -\n"
        f"TY  - JOUR\nUR  - https://doi.org/{B}",
        f'% Mine\n@misc{{k,\n DOI = {{{A}}}}}\n@book{{j, t={{10.9999/x}}}}\n@misc{{k, doi="10.1234/b\\_2"}}',
        f"FN Clarivate\nVR 1.0\nPT J\nCR X, DOI 10.9999/x\n   Y\nDI {A}\nER\n\nPT J\nDI {B}\nER\n\nEF",
        f'[{{"id": "k", "DOI": "{A}", "author": [{{}}]}}, {{"id": "j", "DOI": "{B}"}}]',
        gzip.compress(f"{A}\r{B}".encode("utf-16"), mtime=0),
    ],
    ids=lambda content: ascii(content)[:25],
)
@pytest.mark.parametrize("name", ["seeds.txt", "seeds.csv"])
def test_papers(seeds, content, name):
    assert seeds(content, "openalex", name) == [A, B]


@pytest.mark.parametrize(
    ("kind", "content", "expected"),
    [
        ("openalex", "123\n31452104\n", ["pmid:123", "pmid:31452104"]),
        ("openalex", f"PMID,Year,DOI\n12,2019,{A}\n13,2020,\n", [A, "pmid:13"]),
        ("openalex", "PMID- 12\nLID - 10.9999/x [doi]\n\nPMID- 13\n", ["pmid:12", "pmid:13"]),
        ("openalex", f"W1 {A}, 31452104\n{SICI}", ["W1", A, "pmid:31452104", SICI]),
        ("github", "GitHub usernames\nann\nbob\n", ["ann", "bob"]),
        (
            "github",
            "People to crawl\n- ann # a friend\n- https://github.com/bob/repo\nCy Lee\n",
            ["ann", "bob"],
        ),
        ("github", "ann bob, @cy\nuser1\n", ["ann", "bob", "cy", "user1"]),
        ("github", "ann, bob\ncy, di\n", ["ann", "bob", "cy", "di"]),
        ("github", "id,name,login\n1,Ann,ann\n2,Bob,bob\n3,Cy,NA\n", ["ann", "bob"]),
        ("github", '"","x"\n"1","ann"\n"2","bob"\n', ["ann", "bob"]),
        ("github", ",0\n0,ann\n1,bob\n", ["ann", "bob"]),
        ("wikipedia", "Page, Arizona\nParis, Texas\n", ["Page, Arizona", "Paris, Texas"]),
        ("wikipedia", "Rome\n1984\n2001\n", ["Rome", "1984", "2001"]),
        ("openalex", f"{A}\t{B}\nW1\tNA\n", [A, B, "W1"]),
        ("github", "ann,12\nbob,7\n", ["ann", "bob"]),
        ("github", "wer;wieviel\nann;12\nbob;7\n", ["ann", "bob"]),
        ("github", "@ann\nbob\n@cy\n", ["ann", "bob", "cy"]),
        ("github", "ann\n@bob\n@cy\n", ["ann", "bob", "cy"]),
        ("mastodon", "Account address,Show boosts,Languages\nann@a.org,true,\n", ["ann@a.org"]),
        ("mastodon", "Friends,ann@a.org\nWork,bob@b.org\n", ["ann@a.org", "bob@b.org"]),
        (
            "mastodon",
            "https://a.org/web/@ann\nhttps://a.org/deck/@b@b.org/1\n12",
            ["ann@a.org", "b@b.org", "12"],
        ),
        (
            "bluesky",
            "Wer\n\u202a@a.org\u202c\nhttps://bsky.app/profile/did:plc:b/post/1",
            ["a.org", "did:plc:b"],
        ),
        ("wikipedia", "Title\nParis, Texas\n1. FC Köln\n", ["Paris, Texas", "1. FC Köln"]),
        ("wikipedia", "Paris, Texas\nLondon, Ohio\n", ["Paris, Texas", "London, Ohio"]),
        ("wikipedia", "Graph theory\nName\nPage\n", ["Graph theory", "Name", "Page"]),
        ("http", '007\r\n\r\n# note\r\n Zoë \r"a, b"\n007'.encode("cp1252"), ["007", "Zoë", "a, b"]),
        ("http", "login;\nann;\nbob;\n", ["ann", "bob"]),
        ("github", "ann\nbob\nuser\ncy\n", ["ann", "bob", "user", "cy"]),
        ("github", "Details,,Values\nname,login,followers\nAnn Lee,ann,12\n", ["ann"]),
        ("openalex", f'"Moss, wet" by Ng, 2019, doi:{A}\n"Dry" walls, Wu, 2020, doi:{B}\n', [A, B]),
        ("http", "Nummer\n1\n2\nNA\n", ["1", "2"]),
        ("http", "1 2 3\nann,bob\nAnn Lee\n", ["1", "2", "3", "ann", "bob", "Ann Lee"]),
        ("http", "rank,id,expected\n1,'@ann,3.5\n2,007,2\n", ["@ann", "007"]),
        (None, f"id\nNA\n{A}.\na b\n@c\n1,2\n", ["NA", f"{A}.", "a b", "@c", "1,2"]),
    ],
)
def test_files_of_each_source(seeds, kind, content, expected):
    assert seeds(content, kind) == expected


def test_known_ids_settle_the_header_and_the_column(seeds):
    known = {"id", "#tag", "a", "b c"}
    assert seeds("id\n#tag\n# note\nother\n", None, known=known) == ["id", "#tag", "other"]
    assert seeds("name,key\nAnn,a\nBob,b c\n", None, known=known) == ["a", "b c"]
    assert seeds("a id", None, known=known) == ["a", "id"]


@pytest.mark.parametrize(
    ("kind", "content", "column", "expected"),
    [
        ("openalex", f"citing_doi,cited_doi\n{A},{B}\n", "cited_doi", [B]),
        ("openalex", f"doi,orcid\n{A},0000-0002-1825-0097\n", "doi", [A]),
        ("github", "follower,followee\nann,bob\ncy,di\n", "follower", ["ann", "cy"]),
        ("github", "ann,Paris\nbob,Rome\n", 1, ["ann", "bob"]),
        ("github", "ann,bob\ncy,di\n", "all", ["ann", "bob", "cy", "di"]),
    ],
)
def test_two_possible_columns_name_the_key_that_settles_it(seeds, kind, content, column, expected):
    with pytest.raises(NoltError, match=f"seeds_column={column}"):
        seeds(content, kind, "seeds.csv")
    assert seeds(content, kind, "seeds.csv", column=column) == expected


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Accounts"], [], ["Name", "ID"], ["Ann", 12], ["Bob", "007"]):
        book.active.append(row)
    book.save(tmp_path / "seeds.xlsx")
    assert read_seed_file(tmp_path / "seeds.xlsx", kind="http") == ["12", "007"]
    book = openpyxl.Workbook()
    book.active["B1"], book.active["B2"] = "ann", "bob"
    book.save(tmp_path / "seeds.xlsx")
    assert read_seed_file(tmp_path / "seeds.xlsx", kind="http") == ["ann", "bob"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no seeds"),
        ("login\n", "holds no seeds"),
        (bytes(range(256)), "binary"),
        ("%PDF-1.4", "a PDF"),
        ("<html>", "not plain text"),
        ("ann\x1b[0m\n", "control character"),
        ("id\n1.23457E+18\n", "rounded"),
        ("é\n".encode() + "é\n".encode("cp1252"), "line 2 .* Save the seeds as CSV in UTF-8"),
        ("a\n" * 101, "more than 100 entries"),
        ("a" * 1001, "more than .* MB"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_bad_file(seeds, monkeypatch, content, message):
    monkeypatch.setattr(seed_files, "MOST_SEEDS", 100)
    monkeypatch.setattr(seed_files, "MOST_BYTES", 1000)
    with pytest.raises(NoltError, match=f"seeds.txt: .*{message}"):
        seeds(content, "http")


def test_one_line_says_what_was_taken_and_skipped(seeds, caplog):
    with caplog.at_level(logging.INFO, "nolt"):
        seeds(f"Title,DOI\nOne,{A}\nTwo,\nOne,{A}\n", "openalex")
    assert caplog.messages == [
        f"Took 1 id from seeds.txt (table, 3 records), starting with '{A}'; "
        "skipped 1 without an id, such as 'Two', and 1 repeated."
    ]


@pytest.mark.parametrize("name", ["cases", "cases/exports"])
def test_collected_cases(data_dir, name):
    folder = data_dir.parent / name
    if not folder.is_dir():
        pytest.skip(f"needs {folder}")
    cases = list(csv.DictReader((folder / "cases.csv").read_text().splitlines()))
    refused = {"seeds-two-formats.ris", "seeds-doi-in-title.csv"}
    for case in (case for case in cases if case["source"]):
        with pytest.raises(NoltError) if case["file"] in refused else nullcontext():
            assert " ".join(read_seed_file(folder / case["file"], kind=case["source"])) == case["expected"]
    assert len(cases) > 10
