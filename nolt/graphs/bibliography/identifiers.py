"""Identifiers of papers and authors, wherever they stand in a piece of text."""

import re
from urllib.parse import unquote

ORCID = r"\d{4}-\d{4}-\d{4}-\d{3}[\dX]"
# A semicolon belongs to a DOI only in the old ending "CO;2-X", and "</" starts an HTML tag.
_DOI = re.compile(
    r"""(?<![\d.])10\.\d{4,9}/(?:(?<=CO);(?=2)|(?!</|<br)[^\s",;|“”\uff0c\u3002\uff1b\uff09])+""",
    re.IGNORECASE,
)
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


def find_dois(text: str) -> list[str]:
    dois = []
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
