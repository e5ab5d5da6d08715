"""Identifiers of papers and authors, wherever they stand in a piece of text."""

import html
import re
import unicodedata
from decimal import Decimal
from urllib.parse import unquote

from nolt.core.errors import NoltError

ORCID = r"\d{4}-\d{4}-\d{4}-\d{3}[\dX]"
# A semicolon belongs to a DOI only in the old ending "CO;2-X", and "</" starts an HTML tag.
_DOI = re.compile(
    r"""(?<![\d.])10\.\d{4,9}/(?:(?<=CO);(?=2)|(?!</|<br)[^\s",;|“”\uff0c\u3002\uff1b\uff09])+""",
    re.IGNORECASE,
)
# Such an old DOI has a known end, so the blanks that databases leave in it can be removed in any text.
_SICI = re.compile(r"(?i)10\.\d{4,9}/(?:(?!\s10\.\d{4,9}/)[^,;]){1,120}?\d\. ?0\. ?CO; ?2(?: ?- ?[\dX#]\b)?")
# What may follow a DOI in its field, and is no part of it.
_REMARK = re.compile(
    r"(?i)[(\[]?([^\W\d]{3,}[)\]:,]?|(19|20)\d\d[)\].,;]*)$|\W?(pmid|pmc|doi|pii|http|www|10\.\d{4,9}/)"
)
_GROUPED_DIGITS = re.compile(r"(?<![\d.,])\d{1,3}([\s,.'\u2019])(?:\d{2,3}\1)*\d{3}(?!\d)")
_DASHES = dict.fromkeys([*range(0x2010, 0x2016), 0x2212], "-")
_BRACKETS = {")": "(", "]": "[", "}": "{", ">": "<"}
# What publishers put after the DOI in an article's address.
_VIEW = re.compile(
    r"([/.](full(-?text)?|abstract|abs|short|long|summary|meta|e?pdf|epub|html?|xml|references|citedby"
    r"|metrics|figures(/\d+)?|tables(/\d+)?|supplementary-material)(\+html)?|/)+$",
    re.IGNORECASE,
)
_VERSION_OR_PAGE = re.compile(r"^(10\.1101/[\d.]+)v\d+$|^(10\.1093/[a-z]+/[a-z]\w+)/\d{6,}$")
# Without a DOI, the first of these that occurs names the work.
_OTHERS = {
    r"(?:openalex\.org/(?:works/|authors/)?|^)([WA]\d+)(?:$|(?<=\d{4})(?=[/?#\s.,)]))": "{}",
    r"(?:\bPMID\W{0,3}|\bPubMed ID\W{0,3}|pubmed\.ncbi\.nlm\.nih\.gov/|/pubmed/)(\d{1,9})\b": "pmid:{}",
    r"(?:\barXiv: ?|arxiv\.org/(?:abs|pdf)/)(\d{4}\.\d{4,5}|[a-z-]+/\d{7})": "10.48550/arXiv.{}",
    r"nature\.com/articles/([a-z][\w-]+(?:\.\d+)*)": "10.1038/{}",
    rf"\b({ORCID})\b": "{}",
}


def find_works(text: str) -> list[str]:
    """The DOIs in a reference. If it has none, its OpenAlex ids, PMIDs (as ``pmid:123``) or ORCIDs.

    >>> find_works("Roe R. (2020). Second (doi:10.5555/b(2)3). PMID: 17")
    ['10.5555/b(2)3']
    """
    if dois := find_dois(text):
        return dois
    for pattern, form in _OTHERS.items():
        if found := re.findall(pattern, text, re.IGNORECASE):
            return [form.format(value) for value in found]
    return []


def plain_digits(text: str) -> str:
    """With ASCII in the place of the full-width digits and signs that East Asian keyboards type."""
    return re.sub("[\uff01-\uff5e]+", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)


def doi_in(field: str) -> str:
    """The DOI in a field that is meant for one, where a blank or a line break does not end it.

    >>> doi_in("10.5555/j. moss.2020.01 [doi]"), doi_in("10.5555/moss.1 (accessed 3 May)")
    ('10.5555/j.moss.2020.01', '10.5555/moss.1')
    """
    field = re.sub(r"&(lt|gt);", lambda entity: html.unescape(entity[0]), plain_digits(field))
    field = re.sub(r"(?<!\S)\S+ \[pii\]", "", field)  # PubMed's second kind of id.
    field = re.sub(r"(?<![\d.])10\.\s*(\d{4,9})\s*/\s*", r"10.\1/", field, count=1)
    words = field.split()
    start = next((place for place, word in enumerate(words) if find_dois(word)), len(words))
    end = next((place for place in range(start + 1, len(words)) if _REMARK.match(words[place])), len(words))
    readings = find_dois("".join(words[start:end]))[:1] + find_dois(field)[:1]
    return max(readings, key=len, default="")


def pmid_in(field: str) -> str:
    """The PMID in a field that is meant for one, however a spreadsheet wrote it. Some tools write 0 for none.

    >>> [pmid_in(field) for field in ("99 100 001", "PUBMED 7", "7.0", "1.2345678E+07", "0")]
    ['99100001', '7', '7', '12345678', '']
    """
    field = plain_digits(field).strip().lstrip("'")
    if number := re.fullmatch(r"(\d[.,]?\d*)[eE]\+?0?(\d)", field):
        exact = Decimal(field.replace(",", "."))
        if len(re.sub(r"\D", "", number[1])) <= int(number[2]):
            raise NoltError(f"a spreadsheet has rounded the PMID {field}. Export the column again as text.")
        field = f"{exact:f}"
    field = _GROUPED_DIGITS.sub(lambda digits: digits[0].replace(digits[1], ""), field)
    pmid = re.fullmatch(r"(?:\D*[\s:/])?([1-9]\d{0,8})(?:[.,]0+|/)?(?:\s.*)?", field)
    return pmid[1] if pmid else ""


def find_dois(text: str) -> list[str]:
    """Every DOI in the text, without the address or the punctuation around it."""
    dois = []
    if "co;" in text.lower():
        text = _SICI.sub(lambda doi: "".join(doi[0].split()), text)
    for word in text.split() if "10." in text else ():
        word = unquote(word).translate(_DASHES)
        for match in _DOI.finditer(word):
            before, doi = word[max(0, match.start() - 200) : match.start()].lower(), match[0]
            in_address = bool(re.search(r"\.[a-z]{2,}/", before))
            doi = _without_tail(re.split(r"\?|&(?=amp;|[\w.-]+=|$)|(?<!;2-)#", doi)[0] if in_address else doi)
            if in_address and not before.endswith("doi.org/"):
                doi = _VERSION_OR_PAGE.sub(r"\1\2", _VIEW.sub("", doi[:500]))
            if doi.partition("/")[2]:
                dois.append(doi)
    return dois


def _without_tail(doi: str) -> str:
    """Cut at a bracket that the DOI did not open, and drop the punctuation of the sentence around it."""
    for at, character in enumerate(doi[:500]):
        if character in _BRACKETS and doi.count(_BRACKETS[character], 0, at) <= doi.count(character, 0, at):
            doi = doi[:at]
            break
    return doi.rstrip(".:!?'*`/\\([\u2019\u00bb\u2026")
