"""The one reader of tables, apart from what any table means."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nolt.io import delimited
from nolt.io.options import Options
from nolt.io.table import read_table

CELLS = st.text('a7é,;|" \t\n', max_size=4).map(lambda cell: f"x{cell}x")


@pytest.mark.parametrize("separator", ",;|")
@settings(max_examples=40)
@given(rows=st.lists(st.lists(CELLS, min_size=1, max_size=4), min_size=1, max_size=6))
def test_any_cells_read_back_as_typed(tmp_path_factory, separator, rows):
    out, path = io.StringIO(), tmp_path_factory.mktemp("table") / "a.csv"
    csv.writer(out, delimiter=separator).writerows([["name", "note"], *rows])
    path.write_bytes(out.getvalue().encode())
    table = read_table(path, Options(comments=""), lambda cells: cells == ["name", "note"])
    assert (table.names, [cells for _, cells in table.rows()]) == (["name", "note"], rows)


@pytest.mark.parametrize("separator", ", \t")
@settings(max_examples=150)
@given(data=st.data())
def test_arrow_splits_a_block_as_the_csv_module_does(separator, data):
    cell = st.sampled_from(["a", "7", "", " b", '"c"', '"d,e f"', '"g""h"', '5"', '"i', "#j", "--", "k # l"])
    row = st.lists(cell, min_size=1, max_size=3).map(separator.join) | st.just("")
    text = "".join(f"{line}\n" for line in data.draw(st.lists(row, min_size=1, max_size=3)))
    syntax = delimited.Syntax(separator, '"', None, 1)
    first, later = (
        next(delimited.split(iter([text]), syntax)),
        list(delimited.split(iter(["a\n" * 200, text]), syntax))[1],
    )
    assert later.tolist() == first.tolist()
    assert (
        later.lines - 200
    ).tolist() == first.lines.tolist() and later.kinds.tolist() == first.kinds.tolist()


def test_web_of_science_leaves_its_quotes_bare(write):
    table = read_table(write('TI\tPY\n"Moss\t2020\nThe "green" roof\t2021\n5" disks"\t2022\n'))
    assert table.rows() == [
        (2, ['"Moss', "2020"]),
        (3, ['The "green" roof', "2021"]),
        (4, ['5" disks"', "2022"]),
    ]


def test_a_header_keeps_its_last_empty_cells(write):
    assert read_table(write("name,year,,\nAnn,2020,,x\n")).names == ["name", "year", "", ""]


def test_a_list_under_one_name_is_not_split(write):
    table = read_table(write("title\nMoss, wet\nRoofs, dry\n"), None, ["title"].__eq__, may_be_list=True)
    assert table.rows() == [(2, ["Moss, wet"]), (3, ["Roofs, dry"])]
