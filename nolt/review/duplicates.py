"""Find the records that are the same paper, and merge their attributes.

When in doubt they stay two, since one decision would cover both.
"""

import html
import json
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property, lru_cache
from itertools import combinations
from urllib.parse import quote

from nolt.core.pages import Attributes, NodeId
from nolt.crawl.export import ris
from nolt.crawl.export.ris import DOI_ADDRESS, OPENALEX_ADDRESS, fields_of, one_line
from nolt.crawl.store.exclusions import is_paper, name_key
from nolt.crawl.store.review_records import StoredRecord
from nolt.io.bibliography.cleaning import is_placeholder
from nolt.io.bibliography.fields import field_name
from nolt.io.bibliography.work import Work

_CACHED_KEYS = 1 << 17  # Opening a review groups its records several times.
_AMERICAN = {"is": "iz", "ys": "yz", "ou": "o", "ae": "e", "oe": "e", "ll": "l", "&": " and "}
_GREEK = {
    ord(unicodedata.lookup(f"GREEK SMALL LETTER {name}")): name
    for name in ("alpha", "beta", "gamma", "delta", "kappa")
}
_BRITISH = re.compile("|".join(_AMERICAN))
_SUBTITLE = re.compile(r"[:.?!]\s|\s[-\u2013\u2014]\s|\s[(\[]")
# Words that say what kind of piece a record is, and not which one.
_COMMON = """a an and at by for from in of on the this to with
    abstract abstracts acknowledgements announcement
    author authors board book books chapter comment commentary comments conclusion contents correction
    correspondence corrigendum discussion editor editorial editors erratum foreword guest index introduction
    issue letter letters news note notes preface reply response review reviews s special summary table"""


def words_of(text: object) -> list[str]:
    """Without markup, accents, letter case and the differences of British spelling.

    >>> words_of("A <i>Randomised</i> Café Trial.") == words_of("a randomized cafe trial")
    True
    """
    plain = re.sub("</?[a-z]+>", "", html.unescape(str(text)).casefold())
    if not plain.isascii():
        plain = "".join(c for c in unicodedata.normalize("NFKD", plain) if not unicodedata.combining(c))
        plain = plain.translate(_GREEK)
    return re.findall(r"[^\W_]+", _BRITISH.sub(lambda match: _AMERICAN[match[0]], plain))


_COMMON_WORDS = set(words_of(_COMMON))


@lru_cache(_CACHED_KEYS)
def _title_key(title: str) -> str:
    return "".join(words_of(title))


@lru_cache(_CACHED_KEYS)
def identifier_of(name: object) -> str:
    """An OpenAlex id, a DOI or ``pmid:123`` in its one form; empty for any other name.

    >>> [identifier_of(name) for name in ("https://doi.org/10.1000/AB", "https://openalex.org/W1", "u7")]
    ['10.1000/ab', 'W1', '']
    """
    key = name_key(name)
    return key.upper() if re.fullmatch(r"w\d+", key) else key if is_paper(key) else ""


class Paper:
    """A record, with its identifiers, title and abstract in the forms in which they are compared."""

    def __init__(self, id: NodeId, attributes: Attributes, is_searched: bool = True) -> None:
        self.id, self.attributes, self.is_searched = id, attributes, is_searched
        pmid = attributes.get("pmid")
        names = (id, attributes.get("openalex"), attributes.get("doi"), pmid and f"pmid:{pmid}")
        self.identifiers = [key for key in dict.fromkeys(map(identifier_of, filter(None, names))) if key]

    def text(self, name: str) -> str:
        """Empty for a placeholder, which earlier releases stored as if it were text."""
        text = str(self.attributes.get(name, ""))
        return "" if name in ("abstract", "authors", "journal") and is_placeholder(text) else text

    @cached_property
    def title(self) -> str:
        title = self.text("title")
        return "" if self.identifiers and is_placeholder(title) else _title_key(title)

    @cached_property
    def abstract(self) -> str:
        return "".join(words_of(self.text("abstract")))

    @cached_property
    def distinctive_words(self) -> int:
        """How many words of its title are not generic. Two Chinese characters count as one word."""
        words = [word for word in words_of(self.text("title")) if word not in _COMMON_WORDS]
        return sum(len(word) // 2 if word[0] >= "\u2e80" else 1 for word in words)


def titles_agree(one: Paper, other: Paper) -> bool:
    """Whether they are the same but for a subtitle or a cut, or one is missing."""
    if one.title == other.title or not (one.title and other.title):
        return True
    short, long = sorted((one, other), key=lambda paper: len(paper.title))
    if short.distinctive_words < 2 or not long.title.startswith(short.title):
        return False
    full = long.text("title")
    starts = ("".join(words_of(full[: mark.start()])) for mark in _SUBTITLE.finditer(full))
    return short.text("title").endswith(("...", "…")) or short.title in starts


def same_by_identifier(one: Paper, other: Paper) -> bool:
    """For two records that share an identifier, as a supplement's abstracts or a book's chapters may.

    If they have the same distinctive title, either their first authors or their abstracts may differ. The
    same goes for an OpenAlex id, since no two works share one.
    """
    is_one_work = any(key[0] == "W" and key in other.identifiers for key in one.identifiers)
    if not (is_one_work or titles_agree(one, other)):
        return False
    is_sure = is_one_work or (one.title == other.title and one.distinctive_words >= 3)
    if _same_author(one, other) is False:
        return is_sure and _same_abstract(one, other) is not False
    return is_sure or _same_abstract(one, other) is not False


def same_by_content(one: Paper, other: Paper) -> bool:
    """For two records with the same title, of which one has no identifier."""
    agreements = [_same_year(one, other), _same_author(one, other), _same_abstract(one, other)]
    if False in agreements or _same_journal(one, other) is False:
        return False
    if not (one.identifiers or other.identifiers) and all(
        words_of(one.text(name)) == words_of(other.text(name))
        for name in ("abstract", "year", "authors", "journal")
    ):
        return True
    return (
        one.distinctive_words >= 4
        or (one.distinctive_words >= 2 and True in agreements)
        or agreements[1:] == [True, True]
    )


def is_fuller_reading(row: Paper, record: Paper) -> bool:
    """Whether an earlier release, which read less of each row, may have made the record from this row.

    For a pair with the same title or, if the record lacks one, the same abstract.
    """
    is_cut = any(whole.startswith(part) for whole in row.identifiers for part in record.identifiers)
    agreements = (
        compare(row, record) for compare in (_same_year, _same_author, _same_abstract, _same_journal)
    )
    return (is_cut or not record.identifiers) and False not in agreements


# Each of these gives None where a record lacks what would be compared.


def _same_year(one: Paper, other: Paper) -> bool | None:
    """A paper may appear online in one year and in print in the next."""
    years = one.text("year"), other.text("year")
    if not all(map(str.isdecimal, years)):
        return None
    gap = abs(int(years[0]) - int(years[1]))
    return None if gap == 1 and one.distinctive_words >= 4 else gap == 0


def _same_author(one: Paper, other: Paper) -> bool | None:
    names = [
        {word for word in words_of(paper.text("authors").partition(";")[0]) if len(word) > 1}
        for paper in (one, other)
    ]
    return bool(names[0] & names[1]) if all(names) else None


def _same_abstract(one: Paper, other: Paper) -> bool | None:
    short, long = sorted((set(words_of(paper.text("abstract"))) for paper in (one, other)), key=len)
    return 2 * len(short & long) > len(short) if len(short) > 3 or (short and short == long) else None


def _same_journal(one: Paper, other: Paper) -> bool | None:
    """One name may abbreviate the other, word by word or by initials."""
    names = [words_of(paper.text("journal").partition(":")[0]) for paper in (one, other)]
    short, long = sorted(names, key=lambda words: len("".join(words)))
    if not short:
        return None
    long = [word for word in long if word not in ("of", "the", "and", "for", "in", "on") or word in short]
    if "".join(short) == "".join(word[0] for word in long):
        return True
    return len(short) == len(long) and all(map(str.startswith, long, short))


def _is_one_of(paper: Paper, group: list[Paper]) -> bool:
    """Whether it matches every record of the group, or matches one and has exactly its title."""
    same = [member for member in group if same_by_identifier(paper, member)]
    return len(same) == len(group) or any(member.title == paper.title != "" for member in same)


class Duplicates:
    """Records in groups, each of which is one paper.

    Records are grouped if they share an identifier and nothing speaks against it. A searched record
    without an identifier also joins the one chased record that has its content.
    """

    def __init__(self, records: Iterable[StoredRecord] = ()) -> None:
        self.papers: dict[NodeId, Paper] = {}
        self.groups: dict[NodeId, list[Paper]] = {}
        self.by_identifier: dict[str, list[Paper]] = defaultdict(list)
        self.by_title: dict[str, list[Paper]] = defaultdict(list)
        for record in records:
            self.add(Paper(record.id, record.attributes, record.is_searched))

    def add(self, paper: Paper) -> None:
        joined = self.sharing_an_identifier(paper) or self._twins(paper)
        group = [*(member for group in joined for member in group), paper]
        self.groups.update((member.id, group) for member in group)
        self.papers[paper.id] = paper
        self.index(paper)

    def distinct_groups(self) -> list[list[Paper]]:
        """Each group once, in the order of their first records."""
        return list({id(group): group for group in self.groups.values()}.values())

    def index(self, paper: Paper) -> None:
        """Let the paper be found by its identifiers and its title."""
        for key in paper.identifiers:
            self.by_identifier[key].append(paper)
        self.by_title[paper.title or paper.abstract].append(paper)

    def sharing_an_identifier(self, paper: Paper) -> list[list[Paper]]:
        """The groups that are this paper. One without a title cannot say which of several it is."""
        others = (other for key in paper.identifiers for other in self.by_identifier.get(key, ()))
        groups = {id(group): group for other in others if (group := self.groups[other.id])}.values()
        agreeing = [group for group in groups if _is_one_of(paper, group)]
        if all(same_by_identifier(group[0], other[0]) for group, other in combinations(agreeing, 2)):
            return agreeing
        return [group for group in agreeing if group[0].title == paper.title][:1]

    def with_same_content(self, paper: Paper) -> list[Paper]:
        """Only for pairs of which one has no identifier. Identifiers tell the others apart."""
        others = self.by_title.get(paper.title or paper.abstract, ()) if paper.title or paper.abstract else ()
        return [
            other
            for other in others
            if not (paper.identifiers and any(member.identifiers for member in self.groups[other.id]))
            and same_by_content(paper, other)
        ]

    def _twins(self, paper: Paper) -> list[list[Paper]]:
        """For a chased record, the one searched record without an identifier that has its content."""
        if paper.is_searched or not paper.title:
            return []
        twins = [
            self.groups[other.id]
            for other in self.by_title.get(paper.title, ())
            if other.is_searched and not other.identifiers and same_by_content(paper, other)
        ]
        return twins if len(twins) == 1 and len(twins[0]) == 1 else []


def merged(known: Attributes, new: Attributes) -> Attributes:
    """The ``known`` attributes, with the empty ones filled from ``new`` and the further fields of both.

    A value that an export of ``known`` would hold is not new, so importing an export adds nothing.
    """
    if not known:
        return dict(new)
    fields, added = fields_of(known), fields_of(new)
    links = {*ris.addresses_of(known), doi_address(known)}
    addresses = [
        address
        for address in (str(new.get("url", "")), *added.pop("other_urls", ()))
        if address and one_line(address) not in links and not address.startswith(OPENALEX_ADDRESS)
    ]
    new = {name: value for name, value in new.items() if name not in ("url", "fields")}
    if addresses and not known.get("url"):
        new["url"] = addresses.pop(0)
    unseen = [
        (name, value)
        for name, values in (added | {"other_urls": addresses}).items()
        for value in values
        if value not in fields.get(name, ())
    ]
    exported = _exported_values(known) if unseen else set()  # It is slow, and most rows bring nothing new.
    for name, value in unseen:
        if (name, one_line(value)) not in exported:
            fields.setdefault(name, []).append(value)
    result = known | {name: value for name, value in new.items() if known.get(name, "") == ""}
    if fields != fields_of(known):
        result["fields"] = json.dumps(fields, ensure_ascii=False)
    return result


def doi_address(attributes: Attributes) -> str:
    """The record's DOI as a web address; empty if it has none."""
    doi = str(attributes.get("doi", "")).removeprefix(DOI_ADDRESS)
    return doi and DOI_ADDRESS + quote(doi, safe=":/();")


def _exported_values(attributes: Attributes) -> set[tuple[str, str]]:
    """Each further field's name and value, also as they are read back from the table and from RIS."""
    fields, read_back = fields_of(attributes), Work()
    for name, values in fields.items():
        read_back.keep(name, "; ".join(values))
    for tag, text in ris.tags_of(attributes, is_excluded=True):
        read_back.keep(field_name("ris", tag), text)
    pairs = [*fields.items(), *read_back.fields.items()]
    return {(name, one_line(value)) for name, values in pairs for value in values}
