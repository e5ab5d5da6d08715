"""Screeners who disagree leave a question, and a later stage does not."""

import pytest

from nolt.core.errors import NoltError
from nolt.io.bibliography.read import read_records


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "a.txt").write_text(content)
        return read_records(tmp_path / "a.txt")

    return read


def outcome(work):
    assert not (work.is_disputed and work.decision is not None)
    return "disputed" if work.is_disputed else work.decision


@pytest.mark.parametrize(
    "names",
    [
        "decision_reviewer1,decision_reviewer2",
        "Reviewer 1,Reviewer 2",
        "rater_a,rater_b",
        "R1,R2",
        "First screener,Second screener",
        "included_ab,included_cd",
        "decision,decision",
        "included,label_2",
        "abstract_screening_1,abstract_screening_2",
        "full_text_r1,full_text_r2",
    ],
)
@pytest.mark.parametrize(("yes", "no"), [("include", "exclude"), ("1", "0"), ("Yes", "No")])
def test_two_screeners_of_one_stage(read, names, yes, no):
    votes = [(yes, no), (no, yes), (yes, yes), (no, no), (no, ""), (no, "maybe"), ("", "")]
    works = read(f"title,{names}\n" + "".join(f"T,{a},{b}\n" for a, b in votes))
    assert list(map(outcome, works)) == ["disputed", "disputed", True, False, False, "disputed", None]
    assert not any(work.fields for work in works)


@pytest.mark.parametrize(
    ("names", "cells", "expected"),
    [
        ("AB1,CD2", "Include,Exclude", "disputed"),
        ("decision", "conflict", "disputed"),
        ("title_abstract,full_text", "include,exclude", False),
        ("title_abstract,full_text", "maybe,include", True),
        ("title_abstract,full_text", "exclude,include", "disputed"),
        ("stage1_decision,stage2_decision", "1,0", False),
        ("title_screening,abstract_screening", "1,0", False),
        ("label_abstract_screening,label_included", "1,0", False),
        ("decision,full_text_decision", "include,exclude", False),
        ("decision,exclusion_reason", "include,wrong design", False),
        ("r1,r2,exclusion_reason", "include,exclude,wrong design", "disputed"),
        ("r1,r2_exclusion_reason", "include,wrong design", "disputed"),
        ("r1,r2,exclusion_reason,final", "include,exclude,wrong design,include", True),
        ("r1,r2,consensus", "include,exclude,exclude", False),
        ("r1,r2,consensus", "include,exclude,no", "disputed"),
        ("r1,r2,final_decision", "1,0,", "disputed"),
        ("r1,r2,final_decision", "1,0,1", True),
        ("r1,r2,consensus,full_text", "include,exclude,include,exclude", False),
        ("full_text_r1,full_text_r2,final", "include,exclude,include", True),
        ("included,peer_reviewed,reviewer_id,full_text", "1,no,0,0", True),
        ("included,notes", '1,"RAYYAN-INCLUSION: {""R1""=>""Excluded""}"', "disputed"),
        ("included,asreview_label", "0,1", True),
    ],
)
def test_stages_reasons_and_final_decisions(read, names, cells, expected):
    assert outcome(read(f"title,{names}\nT,{cells}\n")[0]) == expected


@pytest.mark.parametrize(
    ("notes", "expected"),
    [
        (['RAYYAN-INCLUSION: {"R1"=>"Included", "R2"=>"Excluded"}'], "disputed"),
        (['RAYYAN-INCLUSION: {"R1"=>"Maybe"}'], None),
        (["ASReview_relevant", "ASReview_irrelevant"], "disputed"),
        (["ASReview_not_seen", 'RAYYAN-INCLUSION: {"R1"=>"Excluded"}'], False),
    ],
)
def test_marks(read, notes, expected):
    marked = "TY  - JOUR\nTI  - T\n" + "".join(f"N1  - {note}\n" for note in notes) + "ER  - \n"
    work, other = read(marked + "TY  - JOUR\nTI  - U\nER  - \n")
    assert outcome(work) == expected and "notes" not in work.fields
    assert work.from_asreview == other.from_asreview == notes[0].startswith("ASReview")


def test_a_slip_in_a_screeners_column_is_refused(read):
    with pytest.raises(NoltError, match="line 4 has 'inlcude' under AB1"):
        read("title,AB1,CD2\nT,include,exclude\nU,exclude,exclude\nV,inlcude,exclude\n")


def test_only_nolts_own_table_gives_keys(read):
    header, totals = "id,title,origin,included,chance,note", "Total,,,1,,\n```\n"
    old, bare = read(f"{header}\nW1,T,searched,,0.5,not ASReview_relevant\nrecord-1f,,searched,1,,\n{totals}")
    assert (old.key, old.decision, bare.key, bare.decision) == ("W1", None, "record-1f", True)
    [new] = read(f"{header},exported_as,exclusion_reason\nW1,T,searched,1,,,excluded,too old\n")
    assert (outcome(new), new.exported_as, new.from_asreview) == (True, "excluded", False)
    [other] = read("id,title,origin,asreview_label\n7,T,Norway,\n")
    assert not other.key and other.from_asreview
    assert other.fields == {"original_id": ["7"], "original_origin": ["Norway"]}
