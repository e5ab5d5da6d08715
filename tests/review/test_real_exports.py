"""The habits of real databases and screening tools, from their files into a review."""

import csv
import re

import pytest

from nolt import NoltError, Review
from nolt.io.bibliography.read import read_records
from nolt.io.bibliography.work import Work
from tests.cli.command import rows

SICI = "10.5555/0012-9658(2002)083[1421:SDEOLC]2.0.CO;2"
TITLE = "Moss cover in northern bogs"


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "export.txt").write_text(content, encoding="utf-8")
        return read_records(tmp_path / "export.txt")

    return read


def ris(*lines):
    return "\n".join(["TY  - JOUR", f"TI  - {TITLE}", *lines, "ER  - \n"])


def table(header, *lines):
    return "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in (header.split(";"), *lines))


def exported(files, folder):
    """The rows of a review's ``records.csv``, and its counts."""
    with Review(files, folder / "review.db") as review:
        review.export(folder / "out", overwrite=True)
        return rows(folder / "out/records.csv"), review.counts()["searched"]


@pytest.mark.parametrize(
    ("field", "doi"),
    [
        (SICI.replace("[", " [ "), SICI),
        (SICI.replace(":", ": ").replace(";", "; "), SICI),
        ("https://doi.org/" + SICI.replace("]", "] "), SICI),
        (
            "10.5555/(SICI)1097(1998)17:15 &lt;16::AID-S9&gt;3.0.CO;2-#",
            "10.5555/(SICI)1097(1998)17:15<16::AID-S9>3.0.CO;2-#",
        ),
        ("10.5555/j. moss.2010. 01.001", "10.5555/j.moss.2010.01.001"),
        ("10.5555/ s00442-\n   011-2", "10.5555/s00442-011-2"),
        ("10. 5555/moss\u00a017", "10.5555/moss17"),
        ("10.5555/a1. Epub 2020 Jan 5", "10.5555/a1"),
        ("10.5555/a1 (2020)", "10.5555/a1"),
        ("10.5555/a1 (accessed 3 May)", "10.5555/a1"),
        ("10.5555/a1 PMID:17", "10.5555/a1"),
        ("10.5555/a1 10.5555/b2", "10.5555/a1"),
        ("10.5555/a1 S0140-6736(05)1 [pii]", "10.5555/a1"),
    ],
)
def test_a_blank_inside_a_doi_does_not_cut_it(read, field, doi):
    forms = ris(f"DO  - {field}"), f"PT J\nTI T\nDI {field}\nER\n", table("title;doi", ("T", field))
    for content in (*forms, f"@misc{{k, doi={{{field}}}}}"):
        assert read(content)[0].doi == doi


@pytest.mark.parametrize(
    "cell",
    ["99 100 001", "99\u202f100\u202f001", "99,100,001", "99.100.001,00", "99'100'001", "9.9100001E+07"],
)
def test_a_pmid_as_a_spreadsheet_writes_it(read, cell):
    [work] = read(table("title;pmid;year", ("T", cell, "2,015")))
    assert (work.pmid, work.year, work.fields) == ("99100001", "2015", {})


def test_a_rounded_pmid_is_refused(read):
    with pytest.raises(NoltError, match=r"rounded the PMID 9\.91E\+07"):
        read("title,pmid\nT,9.91E+07\n")


@pytest.mark.parametrize(
    ("lines", "pmid"),
    [
        (["AN  - CN-01", "C3  - EMBASE 5,PUBMED 17"], "17"),
        (["AN  - CN-01", "C3  - EMBASE 5"], ""),
        (["DB  - Medline", "U2  - L5", "AN  - 5", "C5  - 17"], "17"),
        (["DB  - Embase", "AN  - 5"], ""),
        (["DB  - Scopus", "C2  - 17"], "17"),
        (["C2  - 17", "C5  - 17"], ""),
        (["AN  - MEDLINE:17"], "17"),
        (["N1  - PMID: 17"], "17"),
        (["N1  - Comment in: Notes on Moss; PMID: 17"], ""),
    ],
)
def test_where_each_database_puts_the_pmid(read, lines, pmid):
    assert read(ris(*lines))[0].pmid == pmid


@pytest.mark.parametrize(
    "header",
    [
        "Title Primary;Authors, Primary;Periodical Full;Pub Year;Title Secondary",
        "Title;Authors;Journal;Published Year;Covidence #",
        "display_name;authorships.author.display_name;primary_location.source.display_name;publication_year;id",
        "Title;Author;Source;Year;Work ID",
        "Title;Author(s);Source;Year;CENTRAL ID",
        "Title;Author Names;Source title;Publication Year;Source",
    ],
)
def test_what_each_tool_calls_its_columns(read, header):
    [work] = read(table(header, (TITLE, "Author, A.;Author, B.", "Notes on Moss", "2015", "x")))
    assert (work.title, len(work.authors), work.journal, work.year) == (TITLE, 2, "Notes on Moss", "2015")


def test_a_field_may_stand_in_either_of_two_columns(read):
    works = read("title,primary_title,abstract,notes_abstract\nOne,,First,\n,Two,N/A,Second\n")
    assert [(work.title, work.abstract) for work in works] == [("One", "First"), ("Two", "Second")]


def test_titles_under_an_unknown_name_are_refused(read):
    for header in ("doi;Name of work;abstract", "doi;Título;x"):
        with pytest.raises(NoltError, match=r"no record has a title, but (Name of work|Título)"):
            read(table(header, ("10.5555/a", TITLE, "Wet")))
    assert read(table("doi;why", ("10.5555/a", "found by a friend")))[0].doi == "10.5555/a"


@pytest.mark.parametrize(
    ("cell", "count"),
    [
        ("Author, A. and Author, B. and Centre for Moss", 3),
        ("First Author and Second Author", 2),
        ("Author A|Author B", 2),
        ("Author A, Author BC, Author D.", 3),
        ("Author A.B., Author C.", 2),
        ("Author, A. B., Author, C., & Author, D.", 3),
        ("['Author, A.', 'Author, B.']", 2),
        ("Van Author, A. B.", 1),
        ("Van Author, First Second", 1),
        ("Centre for Moss and Peat", 1),
        ("[No author name available]", 0),
    ],
)
def test_lists_of_authors(read, cell, count):
    assert len(read(table("title;authors", ("T", cell)))[0].authors) == count


def test_openalexs_table_brings_the_references(read):
    cited = "https://openalex.org/W2|https://openalex.org/W3"
    for header in ("id;title;referenced_works;ids.pmid", "Work ID;Title;Cites;PMID"):
        [work] = read(
            table(header, ("https://openalex.org/W1", "T", cited, "https://pubmed.ncbi.nlm.nih.gov/17"))
        )
        assert (work.openalex, work.references, work.pmid) == ("W1", ["W2", "W3"], "17")
    assert read("Cites,Title\n12,T\n")[0].references is None


@pytest.mark.parametrize(
    "text", ["[No abstract available]", "Abstract not available.", "No abstract.", "N/A", "NA", "-"]
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_placeholder_gives_way_to_an_abstract(tmp_path, text, order):
    (tmp_path / "a.csv").write_text(table("title;doi;abstract", (TITLE, "10.5555/a", text)))
    (tmp_path / "b.ris").write_text(ris("DO  - 10.5555/a", "AB  - No abstract art was found."))
    [record], _ = exported([tmp_path / "a.csv", tmp_path / "b.ris"][::order], tmp_path)
    assert record["abstract"] == "No abstract art was found."


@pytest.mark.parametrize("time", ["", ",labeled_at"])
def test_abstrackrs_decisions(read, time, caplog):
    votes = ["o 1 o", "o -1 o", "-1 -1 -1", "x 1 -1", "1 1 -1", "o 0 o"]
    stamp = ",2020-01-01" if time else ""
    content = (
        f"(internal) id,(source) id,pubmed id,title,consensus{time},a_draft{time},b{time},general notes (b)\n"
    )
    for number, row in enumerate(votes):
        content += f"{number},{number},none,T" + "".join(f",{vote}{stamp}" for vote in row.split()) + ",\n"
    works = read(content + "citations that are not yet labeled by anyone\n9,9,none,T\n")
    assert [work.decision for work in works] == [True, False, False, None, True, None, None]
    assert [work.line for work in works if work.is_disputed] == [5] and "Left out" not in caplog.text


@pytest.mark.parametrize("form", ["N1  - {}", "N1  - <p>{}</p>", "{}"])
def test_asreviews_note(read, form):
    note = form.format(r'asreview_note: "not \"ASReview_irrelevant\",\ncaf\u00e9"')
    [work] = read(ris("N1  - ASReview_relevant", note))
    assert (work.decision, work.note) == (True, 'not "ASReview_irrelevant",\ncafé')
    assert "notes" not in work.fields


def misread(works, **attributes):
    """The records as an earlier release understood them."""
    for work in works:
        vars(work).update(attributes)
    return works


@pytest.mark.parametrize(
    "before",
    [
        {"doi": SICI.partition("[")[0], "pmid": ""},
        {"doi": "", "pmid": "99"},
        {"doi": "", "pmid": "", "year": "", "authors": []},
        {"doi": "", "pmid": "", "title": ""},
        {"abstract": "[No abstract available]"},
    ],
    ids=str,
)
def test_a_search_that_was_misread_is_mended_and_not_doubled(tmp_path, before):
    def works():
        return [
            Work(0, title, f"On {title}", ["Author A"], "", "2015", SICI.replace("14", str(n)), f"9910000{n}")
            for n, title in enumerate(["Editorial", TITLE, "Rye bread"])
        ]

    with Review(misread(works(), **before), tmp_path / "review.db") as review:
        review.decide(review.next().id, True)
    for _ in range(2):
        records, counts = exported(works(), tmp_path)
        assert (counts["identified"], counts["duplicates"], counts["included"]) == (3, 0, 1)
        assert {(row["title"], row["abstract"], row["doi"], row["pmid"]) for row in records} == {
            (work.title, work.abstract, work.doi, work.pmid) for work in works()
        }


def column(records, name):
    return sorted(row[name] for row in records)


def have_two_authors(records):
    return [len(row["authors"].split("; ")) for row in records] == [2] * 3


def have_journals(records):
    return all(row["journal"] for row in records)


#: What each case must show, beside three records with three titles.
CASES = {
    "doi-with-blank.ris": lambda records: all(row["doi"].endswith("CO;2") for row in records),
    "shared-doi.ris": lambda records: column(records, "exported_as") == ["excluded", "unread", "unread"],
    "placeholder-abstract.csv": lambda records: all(row["abstract"].startswith("We ") for row in records),
    "refworks-tabs.tsv": lambda records: have_two_authors(records) and have_journals(records),
    "openalex-web.csv": lambda records: (
        have_two_authors(records) and have_journals(records) and all(column(records, "pmid"))
    ),
    "covidence-year.csv": lambda records: column(records, "year") == ["2015", "2016", "2017"],
    "rayyan-authors.csv": have_two_authors,
    "pmid-embase-cochrane.ris": lambda records: column(records, "pmid") == [f"9910000{n}" for n in "012"],
    "abstrackr-decisions.csv": lambda records: column(records, "included") == ["0", "0", "1"],
    "two-reviewers.csv": lambda records: (
        column(records, "exported_as") == ["disputed", "excluded", "included"]
    ),
    "asreview-note.ris": lambda records: (
        [row["note"] for row in records if row["included"]] == ["has a control plot"]
    ),
    "pmid-thousands.csv": lambda records: column(records, "pmid") == [f"9910000{n}" for n in "123"],
}


def test_every_real_case(data_dir, tmp_path):
    folder = data_dir.parent / "cases/real"
    if not folder.is_dir():
        pytest.skip("needs cases/real beside NOLT_DATA_DIR")
    with (folder / "cases.csv").open(encoding="utf-8") as file:
        cases = [case for case in csv.DictReader(file) if case["read_as"] == "records"]
    assert {case["file"] for case in cases} == set(CASES)
    for case in cases:
        names = re.findall(r"[\w-]+\.\w+", case["settings"]) or [case["file"]]
        (tmp_path / case["file"]).mkdir()
        records, counts = exported([folder / name for name in names], tmp_path / case["file"])
        assert len(set(filter(None, column(records, "title")))) == len(records) == 3, case
        assert counts["duplicates"] == 3 * (len(names) - 1), case
        assert CASES[case["file"]](records), case
    assert [len(work.references) for work in read_records(folder / "openalex-web.csv")] == [2] * 3
