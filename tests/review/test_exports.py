"""A record leaves with all that it came with, in files that other programs read."""

import json
from dataclasses import replace

import pytest
import rispy

from nolt import Review
from nolt.core.errors import NoltError
from nolt.crawl.store.reader import ANY_ID
from nolt.io.bibliography.read import read_records
from nolt.review.duplicates import merged
from nolt.review.exports import Exported, write_records
from nolt.review.searches import attributes_of
from tests.cli.command import rows
from tests.review.kit import papers, unlabelled

WORKS = unlabelled([replace(papers()[0], title="=1+1 <b>", doi="", pmid="", openalex=""), *papers()[1:4]])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with Review(WORKS) as review:
        review.decide(
            next(iter({card.id for card in review.upcoming()} - {"W1001", "W1002", "W1003"})),
            True,
            "@a\nER  - ",
        )
        review.decide("W1001", False, "ASReview_relevant, but no controls")
        review.decide("W1002", None)
        review.export(folder := tmp_path_factory.mktemp("export"))
    return folder


@pytest.mark.parametrize("name", ["records.csv", "records.ris"])
def test_whole_records_are_read_back(folder, name):
    back = sorted(read_records(folder / name), key=lambda work: work.title)
    fields = ("title", "abstract", "authors", "journal", "year", "doi", "pmid", "openalex")
    assert [[getattr(w, key) for key in fields] for w in back] == [
        [getattr(w, key) for key in fields] for w in WORKS
    ]
    assert [work.decision for work in back] == [True, False, None, None]
    assert back[1].note == "ASReview_relevant, but no controls" and back[0].note.startswith("@a")


@pytest.mark.parametrize("name", ["records.csv", "records.ris"])
def test_asreview_reads_them_with_their_decisions(folder, name):
    with pytest.importorskip("asreview").load_dataset(folder / name) as database:
        table = database.input.get_df().sort_values("title")
    assert table["included"].fillna(-1).tolist() == [1, 0, -1, -1]
    assert table["doi"].tolist()[1:] == [work.doi for work in WORKS[1:]]
    assert (
        table["abstract"].tolist() == [work.abstract for work in WORKS]
        and len(json.loads(table["authors"].iloc[0])) == 2
    )


def test_a_spreadsheet_runs_no_title_or_note(folder):
    for name in ("records.csv", "decisions.csv"):
        assert (rows(folder / name)[0]["title"], rows(folder / name)[0]["note"][:3]) == ("'=1+1 <b>", "'@a")


def test_exported_cards_replace_only_earlier_cards(tmp_path):
    (mine := tmp_path / "mine.ris").write_text("my own file")
    with Review(WORKS) as review:
        cards = review.upcoming()
        for name, count in (("batch.1", 1), ("batch.2", 3), ("batch.1.csv", 2)):
            review.export_cards(cards[:count], tmp_path / name)
        assert [len(rows(tmp_path / f"batch.{number}.csv")) for number in (1, 2)] == [2, 3]
        (tmp_path / "batch.2.csv").write_text("my decisions")
        for name, fault in (("mine", "is not a result of this work"), ("batch.2", "has been edited")):
            with pytest.raises(NoltError, match=fault):
                review.export_cards(cards, tmp_path / name)
        assert mine.read_text() == "my own file" and not (tmp_path / "mine.csv").exists()
        review.export_cards(cards, tmp_path / "mine", overwrite=True)
    assert len(read_records(mine)) == len(WORKS)


OFFLINE = {"link": "", "source": {"name": "records"}}
ONLINE = {"link": f"https://openalex.org/{ANY_ID}", "source": {"name": "openalex"}}
STATES = ["included", "excluded", "skipped", "disputed", "unread"]
FILES = {
    "ris": "TY  - CONF\nID  - 77\nTI  - Moss\nAU  - Author, A.\nPY  - 2020/05/01/\nJF  - Notes\nJO  - Not.\n"
    "VL  - 12\nIS  - 3\nSP  - 45\nEP  - 67\nKW  - wall\nKW  - rain\nN1  - odd one\nN1  - ASReview_relevant\n"
    "AN  - X9\nUR  - https://a.example/1\nUR  - https://b.example/2\nC1  - custom\nZZ  - unknown\n"
    "DO  - 10.5555/a\nER  - \n",
    "bib": "@inproceedings{k1, title={Moss}, volume={12}, number={3}, pages={45--67},\n"
    'keywords={wall, rain}, note={odd one | RAYYAN-INCLUSION: {"R"=>"Included"}},\n'
    "accession_number={X9}, site={custom}, doi={10.5555/a}}",
    "nbib": "PMID- 5\nTI  - Moss\nVI  - 12\nIP  - 3\nPG  - 45-67\nOT  - wall\nMH  - rain\n"
    "GN  - odd\n      one\nPT  - Conference Paper\nPT  - Review\nOWN - custom\nSI  - X9\nDP  - 2020 May\n",
    "wos": "PT C\nTI Moss\nDT Proceedings Paper\nVL 12\nIS 3\nBP 45\nEP 67\nDE wall; rain\nUT X9\nC1 custom\n"
    "FX odd one\nER\n",
    "enw": "%0 Conference Paper\n%T Moss\n%V 12\n%N 3\n%P 45-67\n%K wall\nrain\n%Z odd one\n"
    "%M X9\n%1 custom\n",
    "csv": "ID,Title,Document Type,Volume,Issue,Page start,Page end,Author Keywords,Notes,UT,=Site,"
    'decision,Sum\n4,Moss,Conference paper,12,3,45,67,wall; rain,odd one,X9,custom,include,"=1+1\nER  - "\n',
}


def read(folder, content):
    (folder / "in.txt").write_text(content)
    return attributes_of(read_records(folder / "in.txt")[0])


def export(folder, attributes, state="unread", node="record-1f", info=OFFLINE, note=""):
    write_records([Exported(node, attributes, "searched", 0.5, state, note)], info, folder / "out")
    [row], [entry] = rows(folder / "out.csv"), rispy.loads((folder / "out.ris").read_text())
    return row, entry


def read_back(folder):
    return [read_records(folder / name)[0] for name in ("out.csv", "out.ris")]


@pytest.mark.parametrize("form", FILES)
def test_nothing_is_lost_in_either_file_or_on_the_way_back(tmp_path, form):
    row, entry = export(tmp_path, read(tmp_path, FILES[form]), "excluded")
    assert [row[name] for name in ("volume", "issue", "pages", "keywords")] == [
        "12",
        "3",
        "45-67",
        "wall; rain",
    ]
    for own in [entry] + [export(tmp_path, attributes_of(work))[1] for work in read_back(tmp_path)]:
        tags = ("volume", "number", "start_page", "end_page", "keywords")
        assert [own[tag] for tag in tags] == ["12", "3", "45", "67", ["wall", "rain"]]
        assert own["type_of_reference"] == "CONF"
        for text in json.dumps(own), json.dumps(row):
            assert all(word in text for word in ("odd one", "X9", "custom"))
            assert "ASReview_relevant" not in text and "RAYYAN" not in text and '"include"' not in text
    assert not any(cell.startswith("=") for cell in [*row, *row.values()])


def test_ris_keeps_its_own_tags(tmp_path):
    export(tmp_path, read(tmp_path, FILES["ris"]))
    lost = set(FILES["ris"].splitlines()) - set((tmp_path / "out.ris").read_text().splitlines())
    assert lost == {"ID  - 77", "PY  - 2020/05/01/", "JF  - Notes", "N1  - ASReview_relevant"}
    fields = read_back(tmp_path)[1].fields
    assert fields["date"] == ["2020/05/01"] and "original_id: 77" in fields["notes"]


CHASED = {
    "title": "T",
    "type": "book",
    "language": "en",
    "retracted": True,
    "pmid": "5",
    "referenced_works": "",
}


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("form", [*FILES, "chased", "bare"])
def test_merging_an_export_back_changes_nothing(tmp_path, form, state):
    known = (
        read(tmp_path, FILES[form])
        if form in FILES
        else CHASED
        if form == "chased"
        else {"referenced_works": ""}
    )
    export(tmp_path, known, state, "W1001", ONLINE, note="" if state == "unread" else "see ASReview_relevant")
    for work in read_back(tmp_path):
        assert merged(known, attributes_of(work)) == known
        decision = {"included": True, "excluded": False}.get(state)
        assert (work.key, work.exported_as, work.decision, work.is_disputed) == (
            "W1001",
            state,
            decision,
            False,
        )


def test_merging_keeps_what_is_known_and_unites_the_rest(tmp_path):
    known = read(tmp_path, "title,url,volume,keywords\nOne,https://a.example,3,wall\n")
    new = read(tmp_path, "title,abstract,url,issue,keywords\nUno,Text,https://b.example,3,rain; wall\n")
    both = merged(known, new)
    assert (both["title"], both["abstract"], both["url"]) == ("One", "Text", "https://a.example")
    united = {
        "volume": ["3"],
        "issue": ["3"],
        "keywords": ["wall", "rain"],
        "other_urls": ["https://b.example"],
    }
    assert json.loads(both["fields"]) == united and merged(both, new) == both


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize(
    "content",
    [
        "title,Reason for exclusion\nT,too old\n",
        'TY  - JOUR\nTI  - T\nN1  - RAYYAN-INCLUSION: {"R"=>"Excluded"}'
        " | RAYYAN-EXCLUSION-REASONS: too old\nER  - \n",
    ],
)
def test_a_reason_for_exclusion_leaves_only_with_an_exclusion(tmp_path, content, state):
    for written in export(tmp_path, read(tmp_path, content), state):
        assert ("too old" in json.dumps(written)) == (state == "excluded")


def test_a_shared_export_makes_no_title_or_address_of_an_id(tmp_path):
    row, entry = export(tmp_path, {"year": 2020}, node="W1234", info=ONLINE | {"link": ""})
    assert row["title"] == row["url"] == "" and not entry.keys() & {"title", "urls", "doi"}


@pytest.mark.parametrize("name", ["out.csv", "out.ris"])
def test_asreview_gets_an_address_or_a_doi_for_each_record(tmp_path, name):
    attributes = {"W1001": {}, "pmid:5": {"pmid": "5"}, "10.5555/a": {"doi": "https://doi.org/10.5555/a"}}
    records = [
        Exported(node, own | {"title": "T"}, "chased", None, "unread", "") for node, own in attributes.items()
    ]
    records.append(Exported("record-1f", read(tmp_path, FILES["ris"]), "searched", None, "excluded", ""))
    write_records(records, ONLINE, tmp_path / "plain")
    assert "DO  - http" not in (tmp_path / "plain.ris").read_text()
    write_records(records, ONLINE | {"for_asreview": True}, tmp_path / "out")
    with pytest.importorskip("asreview").load_dataset(tmp_path / name) as database:
        table = database.input.get_df()
    expected = ["https://openalex.org/W1001", "https://pubmed.ncbi.nlm.nih.gov/5/", "10.5555/a", "10.5555/a"]
    assert table["doi"].fillna(table["url"]).tolist() == expected
    assert table["included"].fillna(-1).tolist() == [-1, -1, -1, 0]
    assert all(row["url"] for row in rows(tmp_path / "out.csv"))


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("&lt;p&gt;Fell (p &lt; 0.05).&lt;/p&gt;&lt;p&gt;Rose&lt;br/&gt;", "Fell (p < 0.05). Rose"),
        ("&amp;lt;jats:p&amp;gt;In &amp;lt;i&amp;gt;E. coli", "In E. coli"),
        ("<h4>Aim</h4>CO<sub>2</sub>", "Aim CO2"),
        ("p < 0.05 and a<b or c>d in R&D &notes <T>", "p < 0.05 and a<b or c>d in R&D &notes <T>"),
    ],
)
def test_markup_reaches_no_title_or_abstract(tmp_path, text, plain):
    from nolt.sources.openalex import OpenAlex

    item = {"id": "https://openalex.org/W1", "display_name": text, "abstract_inverted_index": {text: [0]}}
    listed = OpenAlex("http://127.0.0.1:9").record(item).attributes
    for own in listed, read(tmp_path, f'title,abstract\n"{text}","{text}"\n'):
        assert own["title"] == own["abstract"] == plain
