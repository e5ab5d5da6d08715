"""A file of those who must be left out loses nobody."""

import pytest

from nolt.io.seeds import read_names

ODD = ["login", "NA", "#tag", "user", "-", "None", "nan", "id", "?", "name", "007", "#"]


@pytest.fixture
def read(tmp_path):
    def read(content, *arguments, name="names.txt", **options):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return read_names(tmp_path / name, *arguments, **options)

    return read


@pytest.mark.parametrize("kind", [None, "http", "github", "mastodon", "bluesky", "wikipedia", "openalex"])
@pytest.mark.parametrize("first", range(len(ODD)))
def test_every_line_and_every_cell_counts(read, kind, first):
    names = ODD[first:] + ODD[:first]
    assert set(read("# asked by mail\n\n" + "\n".join(names), kind=kind)) >= set(names)
    assert names[0] in read(names[0], kind=kind)
    table = "who,since\n" + "".join(f"{name},2020-01-01\n" for name in names)
    assert read(table, "who", kind, name="names.csv") == names


def test_a_table_gives_the_column_that_suits_the_source(read):
    names = read("reason,login\nasked,NA\nmail,-\n", kind="github", name="a.csv")
    assert names == ["login", "NA", "-"]
    assert "bob" in read("login,page\nann,\n,https://github.com/bob\n", kind="github", name="a.csv")


def test_a_name_is_given_as_typed_and_as_the_source_writes_it(read):
    assert read("https://a.example/@ann\n", kind="mastodon") == ["https://a.example/@ann", "ann@a.example"]
    assert {"ann", "bob", "cy"} <= set(read("ann, @bob\ncy  # asked in May\n", kind="github"))
    assert read("Paris, Texas, USA\nOslo\n") == ["Paris, Texas, USA", "Oslo"]
    assert "@ann" in read("id,status\n'@ann,probed\n", name="nodes.csv")


@pytest.mark.parametrize("content", ["", "\n\n", "\ufeff", "# nobody yet\n"])
def test_an_empty_file_names_nobody(read, content):
    assert read(content, kind="github") == []


@pytest.mark.parametrize("kind", [None, "openalex"])
@pytest.mark.parametrize(
    "content",
    [
        "title,doi,pmid,url,included\nOne,10.5555/a,7,https://openalex.org/W12,0\nTwo,,,,\n",
        "TY  - JOUR\nID  - 1\nDO  - 10.5555/a\nPM  - 7\nUR  - https://openalex.org/W12\n"
        "N1  - ASReview_irrelevant\nER  - \nTY  - JOUR\nTI  - Two\nER  - \n",
    ],
)
def test_a_record_counts_with_all_its_identifiers(read, content, kind):
    assert read(content, kind=kind) == ["10.5555/a", "pmid:7", "W12", "Two"]


def test_a_record_of_nolts_own_export_is_named_by_its_id(read):
    assert read("id,title,doi,origin,included,chance\nrecord-1f,One,,searched,,\n") == ["record-1f"]
