"""Records are read by their fields, in every format, and a damaged file is never half understood."""

import csv
import io
import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nolt.core.errors import NoltError
from nolt.io.bibliography.read import read_records
from nolt.io.seeds import read_seed_file

A, B, CITED = "10.1234/a.1", "10.1234/b_2", "10.9999/cited"
WORDS = st.sampled_from(
    ["Moss", "wall,", "ER", "TY", "50%", '"wet"', "Zoë", "珊瑚", "a;b", "R&D", CITED, "#1", "x_y"]
)
TEXTS = st.lists(WORDS, min_size=1, max_size=9).map(" ".join)
DOIS = st.sampled_from(["", A, B, "10.1016/S0140-6736(20)30183-5", "10.1207/s1532&4_2"])
RECORDS = st.lists(
    st.fixed_dictionaries(
        {"title": TEXTS, "abstract": TEXTS, "doi": DOIS, "pmid": st.integers(1, 10**8).map(str)}
    ),
    min_size=1,
    max_size=4,
)


def tagged(records, opening, tags, closing, form, indent):
    """Each value breaks into two lines, as long ones do."""
    lines = []
    for record in records:
        lines += opening(record)
        for name, tag in tags.items():
            value = record[name].replace(" ", f"\n{indent}", 1)
            lines += [form.format(tag, value + " [doi]" * (tag == "AID"))] * bool(value)
        lines += [*closing, ""]
    return "\n".join(lines)


def table(records, delimiter):
    text = io.StringIO()
    rows = [[*map(record.get, NAMES), CITED] for record in records]
    header = ["Article Title", "Abstract", "DOI", "PubMed ID", "References"]
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


def bibtex(records):
    escapes = str.maketrans({character: "\\" + character for character in "%&#_"})
    entries = (",\n".join(f" {k} = {{{v.translate(escapes)}}}" for k, v in each.items()) for each in records)
    return "".join(f"@article{{key,\n{fields},\n note = {{See {CITED}}}\n}}\n" for fields in entries)


def openalex(records):
    ids = (
        {"id": f"https://openalex.org/W{i}", "ids": {"pmid": each["pmid"]}} for i, each in enumerate(records)
    )
    return "\n".join(json.dumps(own | each) for own, each in zip(ids, records, strict=True))


NAMES = ("title", "abstract", "doi", "pmid")
WRITERS = {
    "ris": lambda records: tagged(
        records,
        lambda _: ["DB  - PubMed", "TY  - JOUR", f"N1  - References: {CITED}"],
        dict(zip(NAMES, ("T1", "AB", "DO", "AN"), strict=True)),
        ["ER  - "],
        "{}  - {}",
        "",
    ),
    "nbib": lambda records: tagged(
        records,
        lambda record: [f"PMID- {record['pmid']}", f"CIN - J Moss. doi: {CITED}. PMID: 5"],
        dict(zip(NAMES, ("TI", "AB", "AID"), strict=False)),
        [],
        "{:4}- {}",
        "      ",
    ),
    "wos": lambda records: tagged(
        records,
        lambda _: ["PT J", f"CR Ibb U, 2001, DOI {CITED}"],
        dict(zip(NAMES, ("TI", "AB", "DI", "PM"), strict=True)),
        ["ER"],
        "{} {}",
        "   ",
    ),
    "bib": bibtex,
    "csv": lambda records: table(records, ","),
    "semicolons": lambda records: table(records, ";"),
    "tsv": lambda records: table(records, "\t"),
    "jsonl": openalex,
}
SPELLINGS = st.tuples(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]), st.sampled_from(["\n", "\r\n", "\r"])
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("records") / "export.txt"


@pytest.mark.parametrize("form", WRITERS)
@settings(max_examples=40)
@given(records=RECORDS, spelling=SPELLINGS)
def test_any_record_is_read_back_the_same(path, form, records, spelling):
    path.write_text(WRITERS[form](records), encoding=spelling[0], newline=spelling[1])
    assert [{name: getattr(work, name) for name in NAMES} for work in read_records(path)] == records
    assert CITED not in read_seed_file(path, kind="openalex")


@pytest.mark.parametrize("form", WRITERS)
@settings(max_examples=60)
@given(
    records=RECORDS,
    cuts=st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 9),
            st.binary(max_size=2) | st.sampled_from([b'"', b"{", b"}", b"\n", b"\\", b"@"]),
        ),
        max_size=4,
    ),
)
def test_a_damaged_file_gives_a_result_or_a_refusal(path, form, records, cuts):
    data = WRITERS[form](records).encode()
    for where, length, put in cuts:
        data = data[: int(where * len(data))] + put + data[int(where * len(data)) + length :]
    path.write_bytes(data)
    with suppress(NoltError):
        assert all(work.line for work in read_records(path))
    with suppress(NoltError):
        assert all(read_seed_file(path, kind="openalex"))


def ris(*records):
    return "".join("TY  - JOUR\n" + "".join(f"{line}\n" for line in lines) + "ER  - \n" for lines in records)


@pytest.mark.parametrize(
    "content",
    [
        f"doi,included\n{A},1.0\n{CITED},0.0\n10.9999/unread,-1\n{B},1.0\n",
        f"title;doi;Decision\nx;{A};Include\ny;{CITED};Excluded: "
        f"wrong design\nz;10.9999/m;Maybe\nw;{B};include\n",
        f"doi,included,asreview_label\n{A},0,1\n{CITED},1,0\n{B},,1\n",
        f"doi,label_abstract_screening,label_included\n{A},1,1\n{CITED},1,0\n{B},1,1\n",
        f"doi,Exclusion reason\n{A},\n{CITED},too old\n{B},\n",
        f"paper,relevant\n{A},yes\n{CITED},no\n{B},yes\n",
        f"Title,DOI,Notes\nx,{A},<p>ASReview_relevant</p>\ny,{CITED},<p>ASReview_irrelevant</p>\nz,{B},ASReview_relevant\n",
        ris(
            [f"DO  - {A}", 'N1  - RAYYAN-INCLUSION: {"R1"=>"Included", "R2"=>"Included"}'],
            [f"DO  - {CITED}", 'N1  - RAYYAN-INCLUSION: {"R1"=>"Included", "R2"=>"Excluded"}'],
            [f"DO  - {B}", 'N1  - Cited By: 3 | RAYYAN-INCLUSION: {"R1"=>"Included"}'],
        ),
        "".join(
            f'@misc{{k, doi={{{doi}}}, note={{RAYYAN-INCLUSION: \\{{"R"=>"{word}"\\}}}}}}\n'
            for doi, word in ((A, "Included"), (CITED, "Excluded"), (B, "Included"))
        ),
        f"Title,DOI,Inclusion criteria\n#1 of moss,{A},adults\nTwo,{B},children\n",
        f'Title,Url,Extra\nErratum to {CITED},,"Cited in {CITED}"\n'
        f'x,https://doi.org/{A},\ny,,"Pages: 3\nDOI: {B}"\n',
        f"%0 Journal Article\n%R {A}\n%X On {CITED}\n\n%0 Book\n%U https://doi.org/{B}\n",
        f"@misc{{\ndoi = {{{A}}}}}\n@misc{{k, doi = {{10.1234/b{{\\textunderscore}}2}}}}",
    ],
    ids=lambda content: ascii(content)[:40],
)
def test_only_a_records_own_id_is_a_seed_and_only_if_it_is_included(path, content):
    path.write_text(content)
    assert read_seed_file(path, kind="openalex") == [A, B]


def test_decisions_are_counted_and_leave_other_lists_alone(path, caplog):
    path.write_text(f"doi,included\n{A},1\n{CITED},0\n{B},\n")
    with caplog.at_level("INFO", "nolt"):
        assert read_seed_file(path, "doi", "openalex") == [A]
    assert "1 excluded, and 1 not decided" in caplog.text
    assert read_seed_file(path, None, "openalex", keys=("exclude", "exclude_column")) == [A, CITED, B]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"doi,included\n{A},0\n", "no included record"),
        (f"doi,included\n{A},1\n{B},2\n", "line 3 has '2' under included"),
        (f'title,doi\n"Moss,{A}\nThe "wet" wall,{B}\n', "line 2 .*opens a quote"),
        (f"title,doi\nMoss, wet,{A}\n", "line 2 has more cells"),
        (f"@misc{{k, doi={{{A}}}}}\n@misc{{j, title={{Moss, doi={{{B}}}}}\n", "line 2 is not valid BibTeX"),
        (ris([f"DO  - {A}"]) + f"{B}\n", "line 4 names a work outside any record"),
        (ris([f"DO  - {A}"]) + "PMID- 12\n", "starts as RIS, but line 4 is PubMed"),
        (f"RT Journal Article\nA1 Fenn, O.\nDO {A}\n", "RefWorks.*RIS"),
        (f"<1>\nTitle\n  Moss\nDOI\n  {A}\n", "Ovid.*RIS"),
        (f"Record #1 of 2\nID: CN-1\nDOI: {A}\n", "Cochrane.*RIS"),
        (f"<?xml version='1.0'?><records>{A}</records>", "XML.*RIS"),
    ],
)
def test_a_file_that_is_half_understood_is_refused(path, content, message):
    path.write_text(content)
    with pytest.raises(NoltError, match=message):
        read_seed_file(path, kind="openalex")


@pytest.mark.parametrize(
    ("kind", "page", "profile", "seed"),
    [
        ("github", "https://github.com/orgs/moss/people", "https://github.com/bob", "bob"),
        ("github", "https://twitter.com/ann", "https://git.example.org/bob", "bob"),
        ("github", "https://docs.github.com/en/rest", "github.com/topical", "topical"),
        ("mastodon", "https://medium.com/@ann", "https://a.example/@bob", "bob@a.example"),
        ("bluesky", "https://site.example/profile/123", "https://bsky.app/profile/b.example", "b.example"),
    ],
)
def test_an_address_that_is_no_profile_is_no_seed(path, kind, page, profile, seed):
    path.write_text(f"{page}\n{profile}\n")
    assert read_seed_file(path, kind=kind) == [seed]


def test_a_band_above_the_header_and_a_spreadsheets_numbers_hide_no_exclusion(tmp_path):
    (tmp_path / "a.csv").write_text(f"Details,,Values\ntitle,doi,included\nOne,{A},1E+00\nTwo,{B},0E+00\n")
    assert read_seed_file(tmp_path / "a.csv", kind="openalex") == [A]
    assert [work.decision for work in read_records(tmp_path / "a.csv")] == [True, False]


def test_a_row_of_totals_is_no_record(tmp_path, caplog):
    caplog.set_level("INFO")
    (tmp_path / "a.csv").write_text(f"number,title,doi,included\n1,One,{A},1\nTotal,,,1\n")
    assert len(read_records(tmp_path / "a.csv")) == 1 and "Left out 1 with no title" in caplog.text


def test_totals_under_the_titles_are_no_paper(path):
    path.write_text("title,pmid,included\nTotal war,7,1\nTwo,8,1\nTotal,15,2\n")
    assert [work.title for work in read_records(path)] == ["Total war", "Two"]


@pytest.mark.parametrize(
    "line", ["AB\xa0\xa0-\xa0Wet", "AB  \u2013 Wet", "\x1b[1mAB  - Wet\x1b[0m"], ids=ascii
)
def test_a_tag_survives_a_word_processor(path, line):
    path.write_text(ris(["TI  - Moss", line]), encoding="utf-8")
    assert [(work.title, work.abstract) for work in read_records(path)] == [("Moss", "Wet")]


def test_full_width_digits(path):
    wide = {ord(digit): ord(digit) + 0xFEE0 for digit in "0123456789"}
    path.write_text(f"doi,pmid,year,included\n{A},17,2015,1\n".translate(wide), encoding="utf-8")
    [work] = read_records(path)
    assert (work.doi, work.pmid, work.year, work.decision) == (A, "17", "2015", True)


def test_a_hash_may_start_a_title_and_a_last_column_may_lack_a_name(path):
    path.write_text("title,included,\n# of mosses,1,ask again\n")
    [work] = read_records(path)
    assert (work.title, work.decision, work.fields) == ("# of mosses", True, {"column 3": ["ask again"]})


def test_ovids_text_is_no_column_of_titles(path):
    path.write_text(f"<1>\nTitle\n  Moss\nDOI\n  {A}\n")
    with pytest.raises(NoltError, match=r"Ovid.*RIS"):
        read_records(path)


def test_abstracts_without_titles_are_read_with_a_warning(path, caplog):
    path.write_text(f"doi,abstract\n{A},Wet\n")
    assert read_records(path)[0].abstract == "Wet" and "has a title" in caplog.text


def test_a_nul_byte_is_named_as_the_cause(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"title,doi\nMo\0\0ss,10.5555/a\n")
    with pytest.raises(NoltError, match="NUL byte"):
        read_records(tmp_path / "a.csv")
