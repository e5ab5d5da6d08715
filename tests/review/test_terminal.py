import unicodedata

from hypothesis import given
from hypothesis import strategies as st

from nolt.review.review import Card
from nolt.review.terminal import HELP, PROMPT, render

TEXT = st.builds(str.__mul__, st.text("ab 珊瑚-😀é", max_size=30), st.sampled_from([1, 7, 300]))


def columns(line):
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in line)


@given(st.lists(TEXT, min_size=8, max_size=8), st.sampled_from([None, True]))
def test_every_card_fits_80_by_24(texts, decision):
    card = Card(*texts[:5], "2020", texts[5], "chased", 0.5, texts[6], decision, texts[7])
    lines = [*render(card, [True] * 12_345 + [False] * 12_345 + [None] * 1000, 80, 24).split("\n"), PROMPT]
    assert len(lines) <= 24 and max(map(columns, [*lines, *HELP.split("\n")])) <= 80


def test_a_cut_abstract_says_so_and_can_be_shown_whole():
    card = Card("W1", "Moss", "word " * 900 + "end", "", "", "", "", "searched", None, "", None, "")
    assert "m shows all" in render(card, [], 80, 24) and "word end" in render(card, [], 80, None)
